"""CSV files with a row for each image."""

import codecs
import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .formats import EXTENSIONS
from .images import path_of
from .output import replacing
from .sheets import is_number

WriteRow = Callable[[Any, Sequence[Any]], None]  # of an image's file, and its values


@contextmanager
def writing_table(
    path: Path, has_pages: bool, names: Sequence[str], has_masks: bool = False
) -> Iterator[WriteRow]:
    """Rows begin with an image's path, and then its mask and its page if those tell rows apart."""
    if path.suffix.lower() in EXTENSIONS | {".xls", ".xlsx", ".npz", ".mat"}:
        raise ValueError(f"'{path}' is named like an image or a workbook; use FILE.csv.")

    def write(image: Any, values: Sequence[Any]) -> None:
        paths = [path_of(image), *([image.mask] if has_masks else [])]
        # A spreadsheet would read such a name as a formula. This prefix keeps it a path.
        files = [f"./{each}" if _is_formula(each) else each for each in paths]
        writer.writerow([*files, *([image.page] if has_pages else []), *values])

    with replacing(path) as draft:
        writer = csv.writer(codecs.getwriter("utf-8")(draft, "surrogateescape"))
        writer.writerow(["path", *["mask"] * has_masks, *["page"] * has_pages, *names])
        yield write


def as_text(label: Any) -> Any:
    """Put an apostrophe before a label that a spreadsheet would take for a formula."""
    is_risky = isinstance(label, str) and _is_formula(label) and not is_number(label)
    return f"'{label}" if is_risky else label


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))
