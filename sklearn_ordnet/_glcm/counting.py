"""Counting the pairs of levels in whole images."""

import numpy as np

from .._core.jit import frozen, kernel, subkernel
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
)

_CELLS_PER_PIXEL = 16  # in a larger table, listing the filled cells beats sweeping them all
_SHIFT = 4  # a fifth histogram, of levels + j - i


def pair_statistics(
    grey: np.ndarray, levels: int, steps: np.ndarray, symmetric: bool, detail: Detail
) -> Statistics:
    """Summarise each image at each offset, leaving out the pixels whose level is ``levels``."""
    side, n_pixels = int(grey.max()) + 1, grey[0].size
    is_huge = n_pixels >= 2**31  # its counts pass 32 bits, and the squares of a sweep 64
    table = np.zeros((side, side), np.uint64 if is_huge else np.uint32)
    is_listed = is_huge or n_pixels * _CELLS_PER_PIXEL < levels**2
    cells = np.empty(min(n_pixels, table.size) + 1, np.uint32) if is_listed else None
    # Rounding makes some offsets the same. Each is counted once.
    distinct: dict[tuple[int, ...], int] = {}
    places = [distinct.setdefault(tuple(step), len(distinct)) for step in steps.tolist()]
    steps, out = frozen(np.array(list(distinct))), np.zeros((len(grey), len(distinct), detail))
    _summarise(
        frozen(grey), min(levels, side), steps, symmetric, gap_weights(levels), table, cells, out
    )
    return Statistics(*np.ascontiguousarray(np.moveaxis(out[:, places], -1, 0)))


@kernel
def _summarise(
    grey: np.ndarray,
    levels: int,
    steps: np.ndarray,
    symmetric: bool,
    weights: np.ndarray,
    table: np.ndarray,
    cells: np.ndarray | None,
    out: np.ndarray,
) -> None:
    histograms, keys = np.empty((5, 2 * levels), table.dtype), np.empty(grey.shape[2], np.uint32)
    entropies = out.shape[2] > Detail.BASIC
    for image in range(len(grey)):
        for offset in range(len(steps)):
            down, right = steps[offset, 0], steps[offset, 1]
            n_cells = _count(grey[image], down, right, symmetric, table, keys, cells)
            histograms[:], diagonal, top = 0, 0.0, 0.0
            for level in range(levels if symmetric else 0):
                count = np.float64(table[level, level])
                diagonal, top = diagonal + float(count * count), max(top, 2 * float(count))
            if cells is None:
                squares, logs, most = _sweep(table, levels, symmetric, entropies, histograms)
            else:
                squares, logs, most = _drain(table, cells[:n_cells], levels, entropies, histograms)
            if symmetric:  # add the mirror image, which repeats each cell but doubles the diagonal
                squares = 2 * (squares + diagonal)
                logs = 2 * (logs + histograms[GAP, 0] * np.log(2.0))
                for level in range(levels):
                    histograms[FIRST, level] += histograms[SECOND, level]
                    histograms[SECOND, level] = histograms[FIRST, level]
            fill_statistics(
                histograms, levels, squares, logs, max(top, most), weights, out[image, offset]
            )


@subkernel
def _count(
    grey: np.ndarray,
    down: int,
    right: int,
    symmetric: bool,
    table: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray | None,
) -> int:
    """Count pairs into the table. Given ``cells``, list those that fill, and return how many.

    A symmetric matrix is counted in its upper triangle alone.
    """
    (height, width), side, flat = grey.shape, np.uint32(len(table)), table.ravel()
    n_cells, length = 0, width - abs(right)
    for row in range(max(0, -down), min(height, height - down)):
        firsts, seconds = grey[row, max(0, -right) :], grey[row + down, max(0, right) :]
        if symmetric:
            for at in range(length):
                keys[at] = min(firsts[at], seconds[at]) * side + max(firsts[at], seconds[at])
        else:
            for at in range(length):
                keys[at] = firsts[at] * side + seconds[at]
        for at in range(length):
            if cells is not None:
                cells[np.uint64(n_cells)] = keys[at]
                n_cells += flat[keys[at]] == 0
            flat[keys[at]] += 1
    return n_cells


@subkernel
def _drain(
    table: np.ndarray, cells: np.ndarray, levels: int, entropies: bool, histograms: np.ndarray
) -> tuple[float, float, float]:
    """Empty the cells into the histograms, and return three numbers for `fill_statistics`."""
    side, flat = np.uint32(len(table)), table.ravel()
    squares = logs = most = 0.0
    for cell in cells:
        first = np.uint32(cell // side)
        second = np.uint32(cell - first * side)
        count, flat[cell] = flat[cell], 0
        if max(first, second) >= levels:
            continue
        histograms[FIRST, first] += count
        histograms[SECOND, second] += count
        histograms[GAP, max(first, second) - min(first, second)] += count
        squares += float(count) ** 2
        if entropies:
            histograms[SUM, first + second] += count
            logs, most = logs + count * log(int(np.int64(count))), max(most, float(count))
    return squares, logs, most


@subkernel
def _sweep(
    table: np.ndarray, levels: int, symmetric: bool, entropies: bool, histograms: np.ndarray
) -> tuple[float, float, float]:
    """`_drain` for the whole table, in loops over a row that have no branch and so vectorise."""
    squares, logs, most = np.uint64(0), 0.0, 0
    for first in range(levels):
        start = first // 32 * 32 if symmetric else 0  # whole vectors, from the diagonal on
        counts, total = table[first, start:levels], np.uint32(0)
        for at in range(len(counts)):
            total = np.uint32(total + counts[at])
        if total:
            histograms[FIRST, first] = total
            seconds = histograms[SECOND, start:]
            shifts = histograms[_SHIFT, levels - first + start :]
            for at in range(len(counts)):
                seconds[at] += counts[at]
                shifts[at] += counts[at]
                squares += np.uint64(counts[at]) * np.uint64(counts[at])
            if entropies:
                sums = histograms[SUM, first + start :]
                for at in range(len(counts)):
                    count = int(np.int64(counts[at]))
                    sums[at] += count
                    logs, most = logs + count * log(count), max(most, count)
            counts[:] = 0
    for level in range(len(table) if len(table) > levels else 0):
        table[levels, level] = table[level, levels] = 0
    histograms[GAP, 0] = histograms[_SHIFT, levels]
    for gap in range(1, levels):
        histograms[GAP, gap] = histograms[_SHIFT, levels - gap] + histograms[_SHIFT, levels + gap]
    return float(squares), logs, float(most)
