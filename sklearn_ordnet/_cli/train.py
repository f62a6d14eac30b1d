"""``ordnet train``: cross-validate a model, fit it on all images, and save it."""

import argparse
from contextlib import nullcontext

import numpy as np

from .._core.checks import check_integer
from .._io.images import EXTENSIONS
from .._io.output import check_outputs, replacing
from .._models.classifier import TextureClassifier
from .._models.held_out import class_splits, number_splits, summary, validate
from .._models.model_file import write_model
from .._models.regressor import TextureRegressor
from .._models.report.pages import write_page
from .inputs import common, load_labelled

_NOT_MODELS = EXTENSIONS | {".csv", ".xlsx"}


def run(arguments: argparse.Namespace) -> int:
    n_folds = check_integer("--folds", arguments.folds, low=2)
    if str(arguments.output) == "-" or arguments.output.suffix.lower() in _NOT_MODELS:
        raise ValueError(
            f"'{arguments.output}' is no name for a model; use one such as steel.model."
        )
    data = load_labelled(arguments, as_numbers=arguments.regression)
    check_outputs([arguments.output, arguments.report], [arguments.source, *data.images])
    splits = (number_splits if arguments.regression else class_splits)(data, n_folds)
    model = (TextureRegressor if arguments.regression else TextureClassifier)(
        invariant_to=arguments.invariant_to, memory=arguments.cache, **common(arguments)
    )
    with (
        replacing(arguments.output) as model_file,
        replacing(arguments.report) if arguments.report else nullcontext() as report,
    ):
        found = validate(model, data, splits)
        found.model._settings["mask"] = arguments.mask
        lines = summary(found, data, len(splits))
        _print(lines, found.scores.get("recall", {}), data.target)
        write_model(found.model, model_file)
        if report:
            write_page(report, arguments.output.name, lines, data, found.answers)
    print(f"\nsaved {arguments.output}" + (f" and {arguments.report}" if report else ""))
    return 0


def _print(lines: dict[str, str], recalls: dict[str, float], y: np.ndarray) -> None:
    for name, text in lines.items():
        print(f"{name:<12}{text}")
    if recalls:
        width = max(len("class"), *map(len, recalls))
        print(f"\n{'class':<{width}}  images  recall")
        for label, recall in recalls.items():
            shown = "".join(each if each.isprintable() else " " for each in label)
            print(f"{shown:<{width}}{np.sum(y == label):>8}{recall:>8.1%}")
