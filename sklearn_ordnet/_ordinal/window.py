"""The window: which pixels make a pattern, and where its neighbours lie."""

import math
from dataclasses import dataclass
from typing import Any

from .._core.checks import TooSmall, check_flag, check_integer, check_option
from .._core.messages import advice, option

MAX_WINDOW_PIXELS = 16  # a pattern is packed into 64 bits, four for each pixel
DIRECTIONS = ("horizontal", "vertical")
CONNECTIONS = ("all", *DIRECTIONS)


@dataclass(frozen=True)
class Window:
    dx: int = 2
    dy: int = 2
    taux: int = 1
    tauy: int = 1
    overlapping: bool = True
    ties: str = "position"

    @classmethod
    def checked(cls, **settings: Any) -> "Window":
        """Make a window from a user's values."""
        given = cls(**settings)
        window = cls(
            check_integer("dx", given.dx),
            check_integer("dy", given.dy),
            check_integer("taux", given.taux),
            check_integer("tauy", given.tauy),
            check_flag("overlapping", given.overlapping),
            check_option("ties", given.ties, ("position", "equal")),
        )
        if not 2 <= window.size <= MAX_WINDOW_PIXELS:
            raise ValueError(
                f"A window must hold 2 to {MAX_WINDOW_PIXELS} pixels, but dx={window.dx} and "
                f"dy={window.dy} give {window.size}. To reach further, use taux, tauy or scales."
            )
        return window

    @property
    def size(self) -> int:
        return self.dx * self.dy

    @property
    def keeps_ties(self) -> bool:
        return self.ties == "equal"

    @property
    def n_patterns(self) -> int:
        return count_orderings(self.size, self.keeps_ties)

    def offsets(self, scale: int) -> list[tuple[int, int]]:
        """Return the (row, column) of each pixel from the window's corner, in reading order."""
        return [
            (row * self.tauy * scale, column * self.taux * scale)
            for row in range(self.dy)
            for column in range(self.dx)
        ]

    def reach(self, scale: int) -> tuple[int, int]:
        """Return the offset of the last pixel."""
        return (self.dy - 1) * self.tauy * scale, (self.dx - 1) * self.taux * scale

    def hops(self, scale: int) -> tuple[int, int]:
        """Return how many rows down, and how many columns right, the neighbouring windows lie."""
        rows, columns = (0, 0) if self.overlapping else self.reach(1)
        return (rows + 1) * scale, (columns + 1) * scale

    def shared_pixels(self, direction: str) -> tuple[list[int], list[int]]:
        """Return the pixels that neighbours share, as numbered in the first and in the second."""
        down, right = self.hops(1)
        down, right = (0, right) if direction == "horizontal" else (down, 0)
        offsets = self.offsets(1)
        moved = [(row + down, column + right) for row, column in offsets]
        shared = [offset for offset in offsets if offset in moved]
        return [offsets.index(pixel) for pixel in shared], [moved.index(pixel) for pixel in shared]

    def too_small(self, image: str, lacking: str, scale: int) -> ValueError:
        rows, columns = self.reach(scale)
        down, right = self.hops(scale)
        neighbours = f", and its neighbours lie {down} down and {right} across" * (
            "edge" in lacking
        )
        return TooSmall(
            f"{image} is too small to hold one {lacking}: a window has height {rows + 1} and width "
            f"{columns + 1}{neighbours}. Use larger images"
            + advice(", or smaller ", option("dx"), ", dy, taux, tauy or scales")
            + "."
        )


def directions_of(connections: str) -> tuple[str, ...]:
    return DIRECTIONS if connections == "all" else (connections,)


def count_orderings(n_pixels: int, keeps_ties: bool) -> int:
    """Count the ways to order some pixels: a factorial or, with ties, an ordered Bell number."""
    if not keeps_ties:
        return math.factorial(n_pixels)
    counts = [1]
    for size in range(1, n_pixels + 1):
        counts.append(sum(math.comb(size, higher) * counts[higher] for higher in range(size)))
    return counts[-1]
