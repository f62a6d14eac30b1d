"""A label image once it is read: a whole number for each pixel."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

BLACK, GREY, WHITE = 0, 0x010101, 0xFFFFFF

_BAND_PIXELS = 2**22


class LabelImage(NamedTuple):
    numbers: np.ndarray
    blank: np.ndarray | None  # True where a pixel has no label, whatever its number
    form: str = "numbers"  # or how a file of bytes showed them: "grey", "palette" or "colour"
    palette: tuple[int, ...] = ()  # 0xRRGGBB for each number
    is_recovered: bool = False  # from blends, so that its colours are only about right

    def masking(self, masked: np.ndarray | None) -> "LabelImage":
        if masked is None:
            return self
        return self._replace(blank=masked if self.blank is None else masked | self.blank)

    def counts(self) -> Counter[int]:
        found = Counter[int]()
        for rows in self._bands():
            numbers = self.numbers[rows]
            valid = numbers if self.blank is None else numbers[~self.blank[rows]]
            values, counts = np.unique(valid, return_counts=True)
            found.update(dict(zip(map(int, values), counts.tolist(), strict=True)))
        return found

    def translated(self, table: dict[int, int], default: int, dtype: Any) -> np.ndarray:
        """Look each number up. Those that are blank or not in the table get the default."""
        keys = np.array(sorted(table) or [0], np.int64)
        values = np.array([table.get(key, default) for key in keys.tolist()], dtype)
        out = np.empty(self.numbers.shape, dtype)
        for rows in self._bands():
            places = np.searchsorted(keys[:-1], self.numbers[rows])
            out[rows] = np.where(keys[places] == self.numbers[rows], values[places], default)
        if self.blank is not None:
            out[self.blank] = default
        return out

    def renumbered(self, table: dict[int, int]) -> "LabelImage":
        if all(old == new for old, new in table.items()):
            return self
        return self._replace(numbers=self.translated(table, 0, np.int32))

    def colour_of(self, number: int) -> int:
        if self.form == "palette":
            return self.palette[number]
        return number * GREY if self.form == "grey" else number

    def _bands(self) -> Iterator[slice]:
        """Sorting or indexing a large image at once would take eight bytes a pixel."""
        step = 1 + _BAND_PIXELS // self.numbers.shape[1]
        return (slice(top, top + step) for top in range(0, len(self.numbers), step))
