"""Counting the pairs of levels in windows or regions, with sums that follow each change."""

from collections.abc import Sequence

import numpy as np

from .._core.areas import Areas, Grid, make_grid, neighbours
from .._core.jit import kernel, subkernel
from .statistics import (
    FIRST,
    GAP,
    SECOND,
    SUM,
    Detail,
    Statistics,
    fill_statistics,
    gap_weights,
    log,
    mean_and_variance,
)

_ABSENT = 2**32 - 1


def pair_grids(
    grey: np.ndarray, levels: int, steps: np.ndarray, symmetric: bool, labels: np.ndarray | None
) -> list[Grid]:
    """Return a grid for each offset, with a pair's two levels in the halves of its number.

    A symmetric matrix is counted in its upper triangle alone.
    """
    grids = []
    for down, right in steps.tolist():
        first, second, pixels = neighbours(grey, down, right)
        if symmetric:
            first, second = np.minimum(first, second), np.maximum(first, second)
        numbers = first.astype(np.uint32) << 16 | second
        numbers[np.maximum(first, second).astype(np.uint16) == levels] = _ABSENT
        grids.append(make_grid(numbers, pixels, labels, _ABSENT))
    return grids


def area_statistics(
    grids: Sequence[Grid], areas: Areas, levels: int, symmetric: bool, detail: Detail
) -> Statistics:
    out, weights = np.empty((len(grids), areas.n_areas, detail)), gap_weights(levels)
    follow = _follow_sums if detail == Detail.BASIC else _follow_histograms
    for grid, rows in zip(grids, out, strict=True):
        # Floats would drift, so they are summed as integers, in the finest unit that is safe.
        unit = 2.0 ** (56 - (2 * grid.numbers.size).bit_length())
        table = np.zeros(levels**2, np.uint32)
        follow(grid.numbers, *areas.changes(grid), symmetric, unit, weights, table, rows)
    return Statistics(*np.ascontiguousarray(out.T))


@kernel
def _follow_sums(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    symmetric: bool,
    unit: float,
    weights: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """`_follow_histograms` for `Detail.BASIC`, whose few sums fit in registers: twice as fast."""
    levels, closeness = weights.shape[1], np.empty(weights.shape[1], np.int64)
    for gap in range(levels):
        closeness[gap] = weights[0, gap] * unit
    sums, squares, diagonal = np.zeros(8, np.int64), 0, 0
    for area in range(len(out)):
        for at in range(starts[area], starts[area + 1]):
            sign, left, right = changes[at, 4], np.uint64(changes[at, 2]), np.uint64(changes[at, 3])
            for row in range(np.uint64(changes[at, 0]), np.uint64(changes[at, 1])):
                n = firsts = first_squares = seconds = second_squares = gaps = products = 0
                for column in range(left, right):  # apart from the next loop, so that it vectorises
                    is_pair = numbers[row, column] != _ABSENT
                    number = int(np.int64(numbers[row, column])) if is_pair else 0
                    i, j = number >> 16, number & 0xFFFF
                    n = n + is_pair
                    firsts = firsts + i
                    seconds = seconds + j
                    gaps = gaps + abs(i - j)
                    first_squares = first_squares + i * i
                    second_squares = second_squares + j * j
                    products = products + i * j
                close = before = 0
                for column in range(left, right):
                    if numbers[row, column] != _ABSENT:
                        i = int(np.int64(numbers[row, column] >> 16))
                        j = int(np.int64(numbers[row, column] & 0xFFFF))
                        cell = np.uint64(i * levels + j)
                        count = int(np.int64(table[cell]))
                        table[cell] = count + sign
                        close, before = close + closeness[np.uint64(abs(i - j))], before + count
                squares += 2 * sign * before + n
                for which, each in enumerate(
                    (n, firsts, first_squares, seconds, second_squares, gaps, products, close)
                ):
                    sums[which] += sign * each
        n, firsts, first_squares, seconds = sums[0], sums[1], sums[2], sums[3]
        second_squares, gaps, products, close = sums[4], sums[5], sums[6], sums[7]
        gap_squares, diagonal = first_squares + second_squares - 2 * products, 0
        for level in range(levels if symmetric else 0):
            diagonal += int(np.int64(table[level * (levels + 1)])) ** 2
        # The mirror image repeats each cell, doubles the diagonal, and swaps i and j.
        n_pairs = n * (1 + symmetric)
        of_i = firsts + symmetric * seconds, first_squares + symmetric * second_squares
        of_j = seconds + symmetric * firsts, second_squares + symmetric * first_squares
        out[area, 1], out[area, 2] = mean_and_variance(n_pairs, *of_i)
        out[area, 3], out[area, 4] = mean_and_variance(n_pairs, *of_j)
        out[area, 5], out[area, 6] = mean_and_variance(n, gaps, gap_squares)
        out[area, 0], out[area, 7] = n_pairs, close / unit / n
        out[area, 8] = (2 * (squares + diagonal) if symmetric else squares) / float(n_pairs) ** 2


@kernel
def _follow_histograms(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    symmetric: bool,
    unit: float,
    weights: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Make each area's changes to the matrix and its histograms, and describe them."""
    levels, has_maximum = weights.shape[1], out.shape[1] > Detail.ENTROPIES
    histograms, squares, logs, top = np.zeros((4, 2 * levels), np.uint32), 0, 0, 0
    n_cells = np.zeros(2 * numbers.size + 2 if has_maximum else 0, np.int32)  # by their count
    for area in range(len(out)):
        for at in range(starts[area], starts[area + 1]):
            sign = changes[at, 4]
            for row in range(np.uint64(changes[at, 0]), np.uint64(changes[at, 1])):
                for column in range(np.uint64(changes[at, 2]), np.uint64(changes[at, 3])):
                    number = numbers[row, column]
                    if number == _ABSENT:
                        continue
                    i, j = np.uint16(number >> 16), np.uint16(number)
                    histograms[FIRST, i] += sign
                    histograms[SECOND, j] += sign
                    histograms[GAP, np.uint16(max(i, j) - min(i, j))] += sign
                    histograms[SUM, np.uint16(i + j)] += sign
                    step, copies, cell = sign, 1, np.uint64(i * levels + j)
                    if symmetric:
                        histograms[FIRST, j] += sign
                        histograms[SECOND, i] += sign
                        step, copies = sign * (1 + (i == j)), 2 - (i == j)
                    old = int(np.int64(table[cell]))
                    table[cell] = new = old + step
                    squares += copies * step * (old + new)
                    logs += copies * (_times_log(new, unit) - _times_log(old, unit))
                    if has_maximum:
                        n_cells[old] -= 1
                        n_cells[new] += 1
                        top = max(top, new)
                        while top and not n_cells[top]:
                            top -= 1
        fill_statistics(
            histograms, levels, float(squares), logs / unit, float(top), weights, out[area]
        )


@subkernel
def _times_log(count: int, unit: float) -> int:
    return int(count * log(count) * unit)
