"""Labelled images from a folder or a sheet, and a model's answers for them while held out."""

import argparse
import hashlib
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import Bunch
from tqdm import tqdm

from .._core.messages import warn
from .._io.images import FileOptions, as_batch, warn_once
from .._io.sheets import is_number, parse_numbers, read_sheet
from .._models.samples import Samples, number_groups
from .._transformers.texture_features import descriptions_of
from ..datasets._loaders import load_image_folder
from ..datasets._table import labelled_images
from .console import on_terminal

Split = tuple[np.ndarray, np.ndarray]


def load(arguments: argparse.Namespace, as_numbers: bool = False) -> Bunch:
    """Return ``images``, ``target`` and ``groups``. Classes are text, as they were typed."""
    source = Path(arguments.source).expanduser()
    options = {name: getattr(arguments, name) for name in ("mask", "crop", "pages")}
    if source.is_file():
        if arguments.target is None:
            raise ValueError(f"'{source}' is a file. For a sheet, name its column with --target.")
        sheet = read_sheet(source, arguments.target, arguments.file, arguments.group)
        return labelled_images(
            sheet, sheet.numbers() if as_numbers else sheet.targets, FileOptions(**options)
        )
    if given := [name for name in ("target", "file", "group") if getattr(arguments, name)]:
        found = "is a folder" if source.is_dir() else "does not exist"
        raise ValueError(f"--{given[0]} names a column of a sheet, but '{source}' {found}.")
    images, labels = load_image_folder(source, **options)
    if as_numbers:
        labels = np.array(
            parse_numbers(labels.tolist(), ["A sub-folder's name"] * len(labels), None)
        )
    return Bunch(images=images, target=labels, groups=None)


def refuse_overwriting(
    outputs: list[Path | None], arguments: argparse.Namespace, data: Bunch
) -> None:
    paths = [os.path.realpath(each) for each in outputs if each]
    if len(set(paths)) < len(paths):
        raise ValueError(f"'{outputs[0]}' is named for two outputs; give each its own file.")
    files = [
        getattr(image, "path", image) for image in data.images if not isinstance(image, np.ndarray)
    ]
    inputs = {os.path.realpath(each) for each in [arguments.source or "", *files]}
    if clash := inputs.intersection(paths):
        raise ValueError(f"'{clash.pop()}' is one of the inputs; write to another file.")


def regression_hint(labels: np.ndarray) -> str:
    classes, counts = np.unique(labels, return_counts=True)
    if (len(classes) > 10 or counts.min() == 1) and all(map(is_number, classes.tolist())):
        return (
            f" The {len(classes)} classes are all numbers. To predict a number, pass --regression."
        )
    return ""


def splits_by_group(classes: np.ndarray, groups: Any, n_folds: int) -> list[Split]:
    """Spread each class over the folds and keep groups whole. Few groups give fewer folds."""
    folds = Samples(classes, classes, number_groups(groups, len(classes))).folds(n_folds)
    if not folds.any():
        raise ValueError("There is only one group, so nothing can be held out. Leave out --group.")
    return [
        (np.flatnonzero(folds != each), np.flatnonzero(folds == each)) for each in np.unique(folds)
    ]


def check_class_groups(y: np.ndarray, splits: list[Split]) -> None:
    if any(len(set(y[train])) < 2 for train, _ in splits):
        raise ValueError(
            "Holding out a group leaves one class to learn from. Add groups, or leave out --group."
        )
    if unseen := sorted(
        {label for train, test in splits for label in set(y[test]) - set(y[train])}
    ):
        warn(
            f"{len(unseen)} class(es), first '{unseen[0]}', were held out whole, and so count as "
            "wrong. Add groups of them."
        )


@contextmanager
def extracting_once(model: Any, folder: str | None = None) -> Iterator[None]:
    """Give the model a cache: the folder, or else one that is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="ordnet-") as scratch:
        model.set_params(memory=folder or scratch)
        yield
        model.set_params(memory=None)


def extract(model: Any, data: Bunch) -> None:
    """Fill the model's cache, and warn of the images and of copies among them."""
    batch, firsts, copies = as_batch(data.images), dict[bytes, int](), []
    groups, names = number_groups(data.groups, len(batch)), batch.names()
    reader = clone(model).set_params(verbose=on_terminal())
    reader._begin_fit(data.images)
    for index, (image, levels) in enumerate(descriptions_of(batch, reader)):
        # These columns are exactly the same for a turned or mirrored copy.
        first = firsts.setdefault(
            hashlib.sha256(image.tobytes() + levels[:, :100].tobytes()).digest(), index
        )
        if groups[first] != groups[index]:
            copies.append(f"{names[index].rstrip(',')} of {names[first].rstrip(',')}")
    warn_once(batch.warnings, len(batch))
    if copies:
        warn(
            f"{len(copies)} image(s) are duplicates, first {copies[0]}. Copies flatter the score; "
            "remove them."
        )


def fit_quietly(model: Any, data: Bunch, chosen: np.ndarray | slice) -> Any:
    """Fit a copy, without the warnings that `extract` has given."""
    groups = None if data.groups is None else data.groups[chosen]
    with warnings.catch_warnings(action="ignore"):
        return clone(model).fit(data.images[chosen], data.target[chosen], groups)


def held_out_answers(
    model: Any, data: Bunch, splits: list[Split]
) -> tuple[dict[str, np.ndarray], Any]:
    """Return each image's answers from the fold that held it out, and the last fold's model."""
    parts = []
    for train, test in tqdm(splits, "folds", unit="fold", leave=False, disable=not on_terminal()):
        fitted = fit_quietly(model, data, train)
        parts.append(fitted._answers(as_batch(data.images[test])))
    order = np.argsort(np.concatenate([test for _, test in splits]))
    return {
        name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]
    }, fitted
