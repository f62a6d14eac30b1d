"""``ordnet extract``: image files to a table of features."""

import argparse
import csv
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from sklearn.base import clone
from tqdm import tqdm

from .._images import EXTENSIONS, as_batch, find_images
from .._parallel import count_workers
from .._transformers.base import ImageTransformer
from .._transformers.rows import warn_once
from .console import on_terminal, tell
from .features import add_feature_arguments, make_transformers, reword
from .output import output_path, replacing

SUMMARY = "Write one row of features for each image to a CSV file."
_FILES_PER_WORKER = 64  # rows are written, and forgotten, in chunks of this size
_SOME_SKIPPED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="image files, or folders of them")
    parser.add_argument("-o", "--output", required=True, type=output_path, metavar="FILE.csv")
    parser.add_argument(
        "--skip-errors", action="store_true", help="list bad files, go on, and exit with status 1"
    )
    add_feature_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output.suffix.lower() in EXTENSIONS | {".xls", ".xlsx"}:
        raise ValueError(
            f"'{arguments.output}' is named like an image or a workbook; use FILE.csv."
        )
    transformers = make_transformers(arguments)
    chunk = _FILES_PER_WORKER * count_workers(arguments.jobs)
    found = [file for path in arguments.paths for file in _files_at(path, arguments.skip_errors)]
    with replacing(arguments.output) as draft:
        paths = _usable(found, transformers, chunk) if arguments.skip_errors else found
        for transformer in transformers:
            transformer.set_params(verbose=on_terminal())._fit(paths, read_all=False)
            transformer.set_params(verbose=False)
        with draft.open("a", encoding="utf-8", errors="surrogateescape", newline="") as file:
            _write(file, paths, transformers, chunk)
    if len(paths) == len(found):
        return 0
    tell(f"wrote {len(paths)} of {len(found)} images, and skipped the rest")
    return _SOME_SKIPPED


def _files_at(path: str, may_be_missing: bool) -> list[str]:
    if path and Path(path).is_dir():
        if files := find_images(Path(path)):
            return [str(file) for file in files]
        raise ValueError(f"There are no image files in '{path}'.")
    if may_be_missing or Path(path).exists():
        return [path]
    raise FileNotFoundError(f"There is no such file or folder: '{path}'.")


def _chunks(paths: list[str], size: int, title: str) -> Iterator[list[str]]:
    with tqdm(
        desc=title, total=len(paths), unit="image", leave=False, disable=not on_terminal()
    ) as bar:
        for start in range(0, len(paths), size):
            yield paths[start : start + size]
            bar.update(min(size, len(paths) - start))


def _usable(paths: list[str], transformers: list[ImageTransformer], chunk: int) -> list[str]:
    """Try every file first, so that a bad one has no say in the columns or the grey range."""
    probes: list[ImageTransformer] = []

    def sift(files: list[str]) -> list[str]:
        failure = _failure(probes, files) if probes else None
        if probes and failure is None:
            return files
        if len(files) > 1:
            return sift(files[: len(files) // 2]) + sift(files[len(files) // 2 :])
        alone = [clone(transformer) for transformer in transformers]
        if own_failure := _failure(alone, files, fit=True):
            tell(f"skipped: {reword(str(own_failure))}")
            return []
        if failure:  # the file is sound, but its channels are not those of the others
            raise failure
        probes.extend(alone)
        return files

    with warnings.catch_warnings(action="ignore"):  # the probes know one image's grey range only
        usable = [file for files in _chunks(paths, chunk, "checking") for file in sift(files)]
    if not usable:
        raise ValueError("No image could be used, so nothing was written.")
    return usable


def _failure(
    probes: list[ImageTransformer], files: list[str], fit: bool = False
) -> Exception | None:
    try:
        for probe in probes:
            (probe.fit_transform if fit else probe.transform)(files)
    except (ValueError, TypeError, OSError) as error:
        return error
    return None


def _write(
    file: TextIO, paths: list[str], transformers: list[ImageTransformer], chunk: int
) -> None:
    table = csv.writer(file)
    names = [name for transformer in transformers for name in transformer.get_feature_names_out()]
    table.writerow(["path", *names])
    image_warnings = []
    for files in _chunks(paths, chunk, "extracting"):
        blocks = [transformer._extract(as_batch(files)) for transformer in transformers]
        image_warnings += [each for rows in blocks for each in rows.warnings]
        for path, row in zip(files, np.hstack([rows.values for rows in blocks]), strict=True):
            table.writerow([_as_text(path), *row.tolist()])
    warn_once(image_warnings, len(paths))


def _as_text(path: str) -> str:
    """Keep a spreadsheet from reading a name as a formula, with a prefix that keeps the path."""
    return f"./{path}" if path.lstrip().startswith(("=", "+", "-", "@")) else path
