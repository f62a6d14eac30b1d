"""CSV files with a row for each image."""

import codecs
import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .images import EXTENSIONS, path_of
from .output import replacing
from .sheets import is_number

WriteRow = Callable[[Any, Sequence[Any]], None]  # of an image's file, and its values


@contextmanager
def writing_table(path: Path, has_pages: bool, names: Sequence[str]) -> Iterator[WriteRow]:
    """Rows begin with an image's path and, if there are pages, its page."""
    if path.suffix.lower() in EXTENSIONS | {".xls", ".xlsx", ".npz", ".mat"}:
        raise ValueError(f"'{path}' is named like an image or a workbook; use FILE.csv.")

    def write(image: Any, values: Sequence[Any]) -> None:
        path = path_of(image)
        # A spreadsheet would read such a name as a formula. This prefix keeps it a path.
        name = f"./{path}" if _is_formula(path) else path
        writer.writerow([name, *([image.page] if has_pages else []), *values])

    with replacing(path) as draft:
        writer = csv.writer(codecs.getwriter("utf-8")(draft, "surrogateescape"))
        writer.writerow(["path", *["page"] * has_pages, *names])
        yield write


def as_text(label: Any) -> Any:
    """Put an apostrophe before a label that a spreadsheet would take for a formula."""
    is_risky = isinstance(label, str) and _is_formula(label) and not is_number(label)
    return f"'{label}" if is_risky else label


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))
