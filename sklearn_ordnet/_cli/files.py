"""The images that a command is given, and the table that it writes about them."""

import argparse
import codecs
import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._core.parallel import count_workers
from .._io.images import EXTENSIONS, FileOptions, as_image_file, files_at, without_companions
from .._io.output import replacing
from .._io.sheets import is_number
from .console import report, tell

BAD_FILE = (ValueError, TypeError, OSError)
_FILES_PER_WORKER = 64  # rows are written, and forgotten, in chunks of this size
_SOME_SKIPPED = 1


class Inputs:
    """The images at ``arguments.paths``, and a count of those that ``--skip-errors`` left out."""

    def __init__(self, arguments: argparse.Namespace, companions: str | None = None) -> None:
        self._arguments, self.n_skipped = arguments, 0
        self.chunk_size = _FILES_PER_WORKER * count_workers(arguments.jobs)
        options = FileOptions(arguments.mask, arguments.crop, arguments.pages)
        files = [file for path in arguments.paths for file in self._files_at(path)]
        if companions:  # a pattern for the labels, which are no images to work on
            files = without_companions(files, companions)
        self.images: list[Any] = []
        for file in options.samples(files):
            try:
                self.images += options.images_of(file)
            except BAD_FILE as error:
                self.skip(error)

    def skip(self, error: Exception) -> None:
        if not getattr(self._arguments, "skip_errors", False):
            raise error
        report("skipped", error, self._arguments)
        self.n_skipped += 1

    def exit_status(self, n_written: int) -> int:
        if not self.n_skipped:
            return 0
        tell(f"wrote {n_written} of {n_written + self.n_skipped} images, and skipped the rest")
        return _SOME_SKIPPED

    def _files_at(self, path: str) -> Sequence[Any]:
        try:
            return [path] if os.path.isfile(path) else files_at(path)
        except FileNotFoundError:
            if not getattr(self._arguments, "skip_errors", False):
                raise
            return [path]  # to be skipped in its turn


class Table:
    """Rows that begin with an image's path and, under ``--pages``, its page."""

    def __init__(self, file: Any, has_pages: bool) -> None:
        self._writer = csv.writer(codecs.getwriter("utf-8")(file, "surrogateescape"))
        self._has_pages = has_pages

    def write_header(self, names: Sequence[str]) -> None:
        self._writer.writerow(["path", *["page"] * self._has_pages, *names])

    def write(self, image: Any, values: Sequence[Any]) -> None:
        file: Any = as_image_file(image)
        # A spreadsheet would read such a name as a formula. This prefix keeps it a path.
        path = f"./{file.path}" if is_formula(file.path) else file.path
        self._writer.writerow([path, *[file.page] * self._has_pages, *values])


def is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def as_text(label: Any) -> Any:
    """Put an apostrophe before a label that a spreadsheet would take for a formula."""
    is_risky = isinstance(label, str) and is_formula(label) and not is_number(label)
    return f"'{label}" if is_risky else label


@contextmanager
def writing_table(arguments: argparse.Namespace, *other_inputs: str) -> Iterator[Table]:
    if arguments.output.suffix.lower() in EXTENSIONS | {".xls", ".xlsx", ".npz", ".mat"}:
        raise ValueError(
            f"'{arguments.output}' is named like an image or a workbook; use FILE.csv."
        )
    if arguments.output.is_file() and any(
        os.path.isfile(path) and arguments.output.samefile(path)
        for path in [*arguments.paths, *other_inputs]
    ):
        raise ValueError(f"'{arguments.output}' is one of the inputs; write to another file.")
    with replacing(arguments.output) as file:
        yield Table(file, arguments.pages)
