"""The visible worksheets of an xlsx file, with their cells as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

SAVE_AS = "Save it as CSV or xlsx."
UNCALCULATED = "=?"  # stands for a formula that has no result

Rows = list[list[str]]


def worksheets(data: bytes, path: Path) -> list[tuple[str, Rows]]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            results, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=each).worksheets
                for each in (True, False)
            )
            # A program that cannot calculate stores 0 or nothing, and asks the next one to do it.
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
                settings = b"".join(map(archive.read, books))
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            return [
                (sheet.title, _rows(sheet, other, is_stale))
                for sheet, other in zip(results, formulas, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except Exception as error:  # an archive and its XML can be damaged in many ways
        raise ValueError(f"'{path}' is not a whole xlsx workbook. {SAVE_AS}") from error


def _rows(sheet: Any, formulas: Any, is_stale: bool) -> Rows:
    for each in (sheet, formulas):
        each.reset_dimensions()  # some programs write wrong ones, which would cut rows off
    with sheet._get_source() as file:  # openpyxl lists merged cells only if it builds every cell
        source = file.read()
    cells = list(sheet.iter_rows())
    rows = [list(map(_as_text, row)) for row in cells]
    _show_zeros(rows, cells)
    for row in formulas.iter_rows() if re.search(rb"<(\w+:)?f[ >]", source) else ():
        for formula in (each for each in row if each.data_type == "f"):
            result = cells[formula.row - 1][formula.column - 1]
            if result.data_type == "n" and (
                result.value is None or (is_stale and not result.value)
            ):
                rows[formula.row - 1][formula.column - 1] = UNCALCULATED
    for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        _fill_down(rows, merged.decode())
    return rows


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _show_zeros(rows: Rows, cells: list[Any]) -> None:
    """Where a column shows one number both as 1.1 and as 1.10, keep them apart as text."""
    shown: dict[tuple[int, float], dict[int, str]] = {}
    for number, row in enumerate(cells):
        for column, cell in enumerate(row):
            if isinstance(cell.value, float):
                zeros = re.fullmatch(r"0\.(0+)", cell.number_format or "")
                text = f"{cell.value:.{len(zeros[1])}f}" if zeros else rows[number][column]
                if float(text) == cell.value:
                    shown.setdefault((column, cell.value), {})[number] = text
    for (column, _), texts in shown.items():
        for number, text in texts.items() if len(set(texts.values())) > 1 else ():
            rows[number][column] = text


def _fill_down(rows: Rows, merged: str) -> None:
    """Not across as well, which would make several columns of one title."""
    from openpyxl.utils import range_boundaries

    column, top, _, bottom = range_boundaries(merged)
    if top <= len(rows) and column <= len(rows[top - 1]):
        for row in filter(any, rows[top:bottom]):
            row += [""] * (column - len(row))
            row[column - 1] = rows[top - 1][column - 1]
