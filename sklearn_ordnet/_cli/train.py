"""``ordnet train``: cross-validate a model, fit it on all images, and save it."""

import argparse
from contextlib import nullcontext
from typing import Any

import numpy as np
from sklearn.metrics import mean_absolute_error, r2_score
from sklearn.utils import Bunch

from .._core.checks import check_integer
from .._core.messages import warn
from .._io.images import EXTENSIONS
from .._io.output import replacing
from .._models.classifier import TextureClassifier
from .._models.model_file import write_model
from .._models.regressor import TextureRegressor
from . import labelled
from .html_report import write_report

_NOT_MODELS = EXTENSIONS | {".csv", ".xlsx"}


def run(arguments: argparse.Namespace) -> int:
    n_folds = check_integer("--folds", arguments.folds, low=2)
    if str(arguments.output) == "-" or arguments.output.suffix.lower() in _NOT_MODELS:
        raise ValueError(
            f"'{arguments.output}' is no name for a model; use one such as steel.model."
        )
    data = labelled.load(arguments, as_numbers=arguments.regression)
    labelled.refuse_overwriting([arguments.output, arguments.report], arguments, data)
    splits = (_number_splits if arguments.regression else _class_splits)(data, n_folds)
    model = (TextureRegressor if arguments.regression else TextureClassifier)(
        invariant_to=arguments.invariant_to, nan_policy=arguments.nan_policy, n_jobs=arguments.jobs
    )
    model._checked_parameters()

    with (
        replacing(arguments.output) as model_file,
        replacing(arguments.report) if arguments.report else nullcontext() as report,
        labelled.extracting_once(model, arguments.cache),
    ):
        labelled.extract(model, data)
        answers, _ = labelled.held_out_answers(model, data, splits)
        fitted = labelled.fit_quietly(model, data, slice(None)).set_params(n_jobs=None)
        fitted._settings["mask"] = arguments.mask
        scores = _scores(data, answers["prediction"], len(splits), fitted)
        _print(scores, {} if arguments.regression else _recalls(data.target, answers["prediction"]))
        write_model(fitted, model_file)
        if report:
            write_report(report, arguments.output.name, scores, data, answers)
    print(f"\nsaved {arguments.output}" + (f" and {arguments.report}" if report else ""))
    return 0


def _recalls(y: np.ndarray, predicted: np.ndarray) -> dict[str, tuple[int, float]]:
    return {
        label: (np.sum(y == label), np.mean(predicted[y == label] == label))
        for label in np.unique(y).tolist()
    }


def _class_splits(data: Bunch, n_folds: int) -> list[labelled.Split]:
    names, classes, counts = np.unique(data.target, return_inverse=True, return_counts=True)
    hint = labelled.regression_hint(data.target)
    if len(names) < 2:
        raise ValueError(f"There is only one class, '{names[0]}', and a classifier needs two.")
    if counts.min() < 2:
        raise ValueError(
            f"Class '{names[counts.argmin()]}' has one image, and needs at least two.{hint}"
        )
    if hint:
        warn(hint.strip())
    splits = labelled.splits_by_group(classes, data.groups, n_folds)
    labelled.check_class_groups(data.target, splits)
    return splits


def _number_splits(data: Bunch, n_folds: int) -> list[labelled.Split]:
    if np.ptp(data.target) == 0:
        raise ValueError(
            f"Every image has the target {data.target[0]}, so there is nothing to learn."
        )
    ranks = np.unique(data.target, return_inverse=True)[1]
    splits = labelled.splits_by_group(ranks, data.groups, n_folds)
    if min(len(train) for train, _ in splits) < 2:
        raise ValueError("There are too few images to hold some out. Add images.")
    return splits


def _scores(data: Bunch, predicted: np.ndarray, n_folds: int, model: Any) -> dict[str, str]:
    y, by = data.target, "" if data.groups is None else f", by {len(set(data.groups))} groups"
    scores = {"images": f"{len(y)}, in {n_folds} folds{by}"}
    if isinstance(model, TextureClassifier):
        scores["accuracy"] = f"{np.mean(predicted == y):.1%}"
    else:
        scores["mean error"] = f"{mean_absolute_error(y, predicted):.4g}"
        scores["R²"] = f"{r2_score(y, predicted):.3f}"
    return scores | {"ignores": ", ".join(model.invariant_to_) or "nothing"}


def _print(scores: dict[str, str], by_class: dict[str, tuple[int, float]]) -> None:
    for name, text in scores.items():
        print(f"{name:<12}{text}")
    if by_class:
        width = max(len("class"), *map(len, by_class))
        print(f"\n{'class':<{width}}  images  recall")
        for label, (count, recall) in by_class.items():
            shown = "".join(each if each.isprintable() else " " for each in label)
            print(f"{shown:<{width}}{count:>8}{recall:>8.1%}")
