"""A CSV, TSV or xlsx file as rows of text, in each way that it can be read."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..text import decode_unicode
from .workbook import SAVE_AS, worksheets

_DELIMITERS = ",;\t|"
_CODE_PAGES = [f"cp{each}" for each in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932)]
_CODE_PAGES += ["gb18030", "cp949", "cp950", "cp874"]
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\x1a"))


class Cells(NamedTuple):
    rows: list[list[str]]  # the first is row 1 of a spreadsheet program
    delimiter: str | None = None
    code_page: str | None = None  # if the encoding had to be guessed
    worksheet: str | None = None


def readings(path: Path) -> Iterator[Cells]:
    """Yield each visible worksheet, or the text in each encoding and delimiter, likeliest first."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no such sheet: '{path}'.")
    data = path.read_bytes()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"'{path}' is an old .xls workbook, or has a password. {SAVE_AS}")
    if data.startswith(b"PK\x03\x04"):
        yield from (
            Cells([list(map(tidy, row)) for row in rows], worksheet=title)
            for title, rows in worksheets(data, path)
        )
        return
    for code_page, text in _decodings(data):
        if "\0" in text:
            raise ValueError(f"'{path}' is not a CSV, TSV or xlsx sheet.")
        for delimiter in sorted(_DELIMITERS, key=text.count, reverse=True):
            yield Cells(_split(text, delimiter, path), delimiter, code_page)


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def _decodings(data: bytes) -> Iterator[tuple[str | None, str]]:
    if (text := decode_unicode(data)) is not None:
        yield None, text
        return
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_CODE_PAGES)
    ranked = [name for match in matches for name in match.could_be_from_charset]
    # Short texts fit several pages. Western words have few accents in a row, and are commonest.
    is_western = not re.search(rb"[\x80-\xff]{3}", data)
    for name in dict.fromkeys(["cp1252"] * is_western + ranked + _CODE_PAGES + ["latin-1"]):
        try:
            yield name, data.decode(name)
        except UnicodeDecodeError:
            continue


def _split(text: str, delimiter: str, path: Path) -> list[list[str]]:
    lines = io.StringIO(text, newline="")
    try:
        return [
            list(map(tidy, row))
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise ValueError(f"'{path}' cannot be read as a sheet: {error}.") from None
