"""Sheets as people save them: their cells as text, the numbers in them, and the files they name."""

from .numbers import is_number, parse_numbers
from .sheet import Sheet, read_sheet
from .targets import typed_targets
