"""Counting pairs of levels, and reducing each matrix to the few sums that properties need."""

from typing import NamedTuple

import numpy as np

from .._jit import frozen, kernel, subkernel

_CELLS_PER_PIXEL = 16  # in a larger table, listing the filled cells beats sweeping them all
_I, _J, _GAP, _SUM, _SHIFT = range(5)  # histograms of i, j, |i - j|, i + j and levels + j - i


class Statistics(NamedTuple):
    """Means over the pairs (i, j), each of shape (n_images, n_offsets). Entropies are in nats."""

    n_pairs: np.ndarray
    mean_i: np.ndarray
    variance_i: np.ndarray
    mean_j: np.ndarray
    variance_j: np.ndarray
    mean_gap: np.ndarray  # the gap is |i - j|
    variance_gap: np.ndarray
    homogeneity: np.ndarray
    square_sum: np.ndarray  # of the normalised matrix
    entropy: np.ndarray
    entropy_i: np.ndarray
    entropy_j: np.ndarray
    entropy_gap: np.ndarray
    entropy_sum: np.ndarray


def pair_statistics(
    grey: np.ndarray, levels: int, steps: np.ndarray, symmetric: bool, entropies: bool
) -> Statistics:
    """Summarise each image at each offset, leaving out the pixels whose level is ``levels``.

    The entropies, which cost a logarithm for each cell, are 0 unless they are asked for.
    """
    side, n_pixels = int(grey.max()) + 1, grey[0].size
    is_huge = n_pixels >= 2**31  # its counts pass 32 bits, and the squares of a sweep 64
    table = np.zeros((side, side), np.uint64 if is_huge else np.uint32)
    is_listed = is_huge or n_pixels * _CELLS_PER_PIXEL < levels**2
    cells = np.empty(min(n_pixels, table.size) + 1, np.uint32) if is_listed else None
    # Rounding makes some offsets the same. Each is counted once.
    distinct: dict[tuple[int, ...], int] = {}
    places = [distinct.setdefault(tuple(step), len(distinct)) for step in steps.tolist()]
    steps = np.array(list(distinct))
    out = np.zeros((len(grey), len(steps), len(Statistics._fields)))
    levels = min(levels, side)
    _summarise(frozen(grey), levels, frozen(steps), symmetric, entropies, table, cells, out)
    return Statistics(*np.ascontiguousarray(np.moveaxis(out[:, places], -1, 0)))


@kernel
def _summarise(
    grey: np.ndarray,
    levels: int,
    steps: np.ndarray,
    symmetric: bool,
    entropies: bool,
    table: np.ndarray,
    cells: np.ndarray | None,
    out: np.ndarray,
) -> None:
    histograms = np.empty((5, 2 * levels), table.dtype)
    keys, closeness = np.empty(grey.shape[2], np.uint32), np.empty(levels)
    for gap in range(levels):
        closeness[gap] = 1 / (1 + gap * gap)

    for image in range(len(grey)):
        for offset in range(len(steps)):
            down, right = steps[offset, 0], steps[offset, 1]
            n_cells = _count(grey[image], down, right, symmetric, table, keys, cells)
            histograms[:], diagonal = 0, 0.0
            for level in range(levels if symmetric else 0):
                diagonal += np.float64(table[level, level]) ** 2
            if cells is None:
                squares, logs = _sweep(table, levels, entropies, histograms)
            else:
                squares, logs = _drain(table, cells[:n_cells], levels, entropies, histograms)
            if symmetric:  # add the mirror image, which repeats each cell but doubles the diagonal
                squares = 2 * (squares + diagonal)
                logs = 2 * (logs + histograms[_GAP, 0] * np.log(2))
                for level in range(levels):
                    histograms[_I, level] += histograms[_J, level]
                    histograms[_J, level] = histograms[_I, level]
            _describe(histograms, squares, logs, closeness, entropies, out[image, offset])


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
) -> tuple[float, float]:
    """Empty the cells into the histograms. Return the sums of count**2 and count * log(count)."""
    side, flat = np.uint32(len(table)), table.ravel()
    squares = logs = 0.0
    for cell in cells:
        first = np.uint32(cell // side)
        second = np.uint32(cell - first * side)
        count, flat[cell] = flat[cell], 0
        if max(first, second) >= levels:
            continue
        histograms[_I, first] += count
        histograms[_J, second] += count
        histograms[_GAP, max(first, second) - min(first, second)] += count
        squares += np.float64(count) ** 2
        if entropies:
            histograms[_SUM, first + second] += count
            logs += count * np.log(np.float64(count))
    return squares, logs


@subkernel
def _sweep(
    table: np.ndarray, levels: int, entropies: bool, histograms: np.ndarray
) -> tuple[float, float]:
    """`_drain` for the whole table, in loops over a row that have no branch and so vectorise."""
    squares, logs = np.uint64(0), 0.0
    for first in range(levels):
        counts, total = table[first, :levels], np.uint32(0)
        for second in range(levels):
            total = np.uint32(total + counts[second])
        if total:
            histograms[_I, first] = total
            seconds, shifts = histograms[_J], histograms[_SHIFT, levels - first :]
            for second in range(levels):
                seconds[second] += counts[second]
                shifts[second] += counts[second]
                squares += np.uint64(counts[second]) * np.uint64(counts[second])
            if entropies:
                sums = histograms[_SUM, first:]
                for second in range(levels):
                    sums[second] += counts[second]
                for count in counts:
                    logs += count * np.log(np.float64(count)) if count > 1 else 0.0
            counts[:] = 0
    if len(table) > levels:
        table[levels, :] = table[:, levels] = 0
    histograms[_GAP, 0] = histograms[_SHIFT, levels]
    for gap in range(1, levels):
        histograms[_GAP, gap] = histograms[_SHIFT, levels - gap] + histograms[_SHIFT, levels + gap]
    return np.float64(squares), logs


@subkernel
def _describe(
    histograms: np.ndarray,
    squares: float,
    logs: float,
    closeness: np.ndarray,
    entropies: bool,
    out: np.ndarray,
) -> None:
    """Fill in the fields of `Statistics`. Each histogram is normalised by its own total."""
    levels = len(closeness)
    n_pairs, out[1], out[2] = _moments(histograms[_I, :levels])
    _, out[3], out[4] = _moments(histograms[_J, :levels])
    n_gaps, out[5], out[6] = _moments(histograms[_GAP, :levels])
    homogeneity = 0.0
    for gap in range(levels):
        homogeneity += histograms[_GAP, gap] * closeness[gap]
    out[0], out[7], out[8] = n_pairs, homogeneity / n_gaps, squares / n_pairs**2
    if entropies:
        out[9] = 0.0 if squares == n_pairs**2 else np.log(n_pairs) - logs / n_pairs
        for which in range(4):
            out[10 + which] = _entropy(histograms[which], n_pairs if which < _GAP else n_gaps)


@subkernel
def _moments(histogram: np.ndarray) -> tuple[float, float, float]:
    """Return the total, mean and variance. The variance of a single level is exactly 0."""
    total = first = second = 0
    for level in range(len(histogram)):
        count = int(np.int64(histogram[level]))
        total += count
        first += count * level
        second += count * level * level
    # Moving the origin to the nearest level, in integers, leaves nothing to cancel in floats.
    origin = (first + total // 2) // max(total, 1)
    second, first = second - origin * (2 * first - origin * total), first - origin * total
    return np.float64(total), origin + first / total, second / total - (first / total) ** 2


@subkernel
def _entropy(histogram: np.ndarray, total: float) -> float:
    entropy = 0.0
    for count in histogram:
        if count:
            entropy += count * np.log(total / count)
    return entropy / total
