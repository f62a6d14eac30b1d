"""Sheets as people save them: their cells as text, the numbers in them, and the files they name."""

from .numbers import is_number, parse_numbers
from .table import Table, read_table
