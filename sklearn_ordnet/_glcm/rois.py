"""Counting the pairs of levels in windows or regions, with sums that follow each change."""

from collections.abc import Sequence

import numpy as np

from .._core.jit import kernel
from .._core.rois import Grids, ROIs, make_grid, neighbours, times_log
from .statistics import (
    DIFFERENCE,
    FIRST,
    SECOND,
    SUM,
    Detail,
    Statistics,
    difference_weights,
    fill_statistics,
    log,
    mean_and_variance,
)

_ABSENT = 2**32 - 1
_N_SUMS = 9  # of 1, i, j, their squares and product, the difference, its closeness, and its being 0


def pair_grids(
    grey: np.ndarray, levels: int, steps: np.ndarray, symmetric: bool, labels: np.ndarray | None
) -> list[Grids]:
    """Return the grids of each matrix, with a pair's two levels in the halves of its number.

    A symmetric matrix is counted in its upper triangle alone.
    """
    grids = []
    for down, right in steps.reshape(-1, 2).tolist():
        first, second, pixels = neighbours(grey, down, right)
        if symmetric:
            first, second = np.minimum(first, second), np.maximum(first, second)
        numbers = first.astype(np.uint32) << 16 | second
        numbers[np.maximum(first, second).astype(np.uint16) == levels] = _ABSENT
        grids.append(make_grid(numbers, pixels, labels, _ABSENT))
    return [
        Grids.of(grids[at : at + steps.shape[1]]) for at in range(0, len(grids), steps.shape[1])
    ]


def roi_statistics(
    grids: Sequence[Grids], rois: ROIs, levels: int, symmetric: bool, detail: Detail
) -> Statistics:
    out, weights = np.empty((len(grids), rois.n_rois, detail)), difference_weights(levels)
    follow = _follow_sums if detail <= Detail.JOINT_ENTROPY else _follow_histograms
    logs, unit = times_log(2 * rois.largest(grids[0]))
    for each, rows in zip(grids, out, strict=True):
        table = np.zeros(levels**2, np.uint32)
        follow(*rois.changes_in(each), symmetric, logs, unit, weights, table, rows)
    return Statistics(*np.ascontiguousarray(out.T))


@kernel
def _follow_sums(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    symmetric: bool,
    times_logs: np.ndarray,
    unit: float,
    weights: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """`_follow_histograms` for the statistics that need no histogram: several times as fast.

    Each row keeps its sums over the columns that it last had. The next column of windows changes
    them by two pairs, so only the table's cells cost a step for every pair that comes or goes.
    """
    levels, closeness = np.uint32(weights.shape[1]), (weights[0] * unit).astype(np.int64)
    of_rows = np.zeros((len(numbers), numbers.shape[1], _N_SUMS + 2), np.int64)
    sums, squares, diagonal, logs = np.zeros(_N_SUMS, np.int64), 0, 0, 0
    for roi in range(len(out)):
        for grid in range(np.uint64(len(numbers))):
            for at in range(np.uint64(starts[roi]), np.uint64(starts[roi + 1])):
                sign, left, right = changes[grid, at, 4], changes[grid, at, 2], changes[grid, at, 3]
                is_leaving, right = np.uint32(sign < 0), max(left, right)
                for row in range(np.uint64(changes[grid, at, 0]), np.uint64(changes[grid, at, 1])):
                    old_left, old_right = (
                        of_rows[grid, row, _N_SUMS],
                        of_rows[grid, row, _N_SUMS + 1],
                    )
                    if not old_left <= left <= old_right <= right:
                        for which in range(_N_SUMS):
                            of_rows[grid, row, which] = 0
                        old_left = old_right = left
                    n_gone = left - old_left
                    for step in range(n_gone + right - old_right):
                        column = old_left + step if step < n_gone else old_right + step - n_gone
                        number, n = numbers[grid, row, np.uint64(column)], 2 * (step >= n_gone) - 1
                        if number != _ABSENT:
                            i, j = np.int64(number >> 16), np.int64(number & 0xFFFF)
                            close = closeness[np.uint64(abs(i - j))]
                            own = 1, i, j, i * i, j * j, i * j, abs(i - j), close, np.int64(i == j)
                            for which in range(_N_SUMS):
                                of_rows[grid, row, which] += n * own[which]
                    of_rows[grid, row, _N_SUMS], of_rows[grid, row, _N_SUMS + 1] = left, right
                    for which in range(_N_SUMS):
                        sums[which] += sign * of_rows[grid, row, which]

                    lows = rises = on_diagonal = np.int64(0)
                    for column in range(np.uint64(left), np.uint64(right)):
                        number = numbers[grid, row, column]
                        if number != _ABSENT:
                            first, second = np.uint32(number >> 16), np.uint32(number & 0xFFFF)
                            cell = np.uint32(first * levels + second)
                            low = np.uint32(table[cell] - is_leaving)  # of the old and new counts
                            table[cell] += sign
                            lows += np.int64(low)
                            rises += times_logs[np.uint32(low + 1)] - times_logs[low]
                            if symmetric:
                                on_diagonal += np.int64(low) * (first == second)
                    squares += sign * (2 * lows + of_rows[grid, row, 0])
                    diagonal += sign * (2 * on_diagonal + of_rows[grid, row, 8])
                    logs += sign * rises
        n, firsts, seconds, first_squares, second_squares = (
            sums[0],
            sums[1],
            sums[2],
            sums[3],
            sums[4],
        )
        difference_squares = first_squares + second_squares - 2 * sums[5]
        # The mirror image repeats each cell, doubles the diagonal, and swaps i and j.
        n_pairs, all_squares = (
            n * (1 + symmetric),
            2 * (squares + diagonal) if symmetric else squares,
        )
        of_i = firsts + symmetric * seconds, first_squares + symmetric * second_squares
        of_j = seconds + symmetric * firsts, second_squares + symmetric * first_squares
        out[roi, 1], out[roi, 2] = mean_and_variance(n_pairs, *of_i)
        out[roi, 3], out[roi, 4] = mean_and_variance(n_pairs, *of_j)
        out[roi, 5], out[roi, 6] = mean_and_variance(n, sums[6], difference_squares)
        out[roi, 0], out[roi, 7] = n_pairs, sums[7] / (unit * n)
        out[roi, 8] = all_squares / float(n_pairs) ** 2
        if out.shape[1] > Detail.BASIC:
            mean_log = (logs + symmetric * sums[8] * (times_logs[2] // 2)) / (unit * n)
            out[roi, 9] = 0.0 if all_squares == n_pairs**2 else log(n_pairs) - mean_log


@kernel
def _follow_histograms(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    symmetric: bool,
    times_logs: np.ndarray,
    unit: float,
    weights: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Make each ROI's changes to the matrix and its histograms, and describe them."""
    levels, has_maximum = weights.shape[1], out.shape[1] > Detail.ENTROPIES
    histograms, squares, logs, top = np.zeros((4, 2 * levels), np.uint32), 0, 0, 0
    n_cells = np.zeros(len(times_logs) if has_maximum else 0, np.int32)  # by their count
    for roi in range(len(out)):
        n_boxes = starts[roi + 1] - starts[roi]
        for turn in range(len(numbers) * n_boxes):
            grid, at = turn // n_boxes, starts[roi] + turn % n_boxes
            box, sign = changes[grid, at], changes[grid, at, 4]
            for row in range(np.uint64(box[0]), np.uint64(box[1])):
                for column in range(np.uint64(box[2]), np.uint64(box[3])):
                    number = numbers[np.uint64(grid), row, column]
                    if number == _ABSENT:
                        continue
                    i, j = np.uint16(number >> 16), np.uint16(number)
                    histograms[FIRST, i] += sign
                    histograms[SECOND, j] += sign
                    histograms[DIFFERENCE, np.uint16(max(i, j) - min(i, j))] += sign
                    histograms[SUM, np.uint16(i + j)] += sign
                    step, copies, cell = sign, 1, np.uint64(i * levels + j)
                    if symmetric:
                        histograms[FIRST, j] += sign
                        histograms[SECOND, i] += sign
                        step, copies = sign * (1 + (i == j)), 2 - (i == j)
                    old = int(np.int64(table[cell]))
                    table[cell] = new = old + step
                    squares += copies * step * (old + new)
                    logs += copies * (times_logs[np.uint64(new)] - times_logs[np.uint64(old)])
                    if has_maximum:
                        n_cells[old] -= 1
                        n_cells[new] += 1
                        top = max(top, new)
                        while top and not n_cells[top]:
                            top -= 1
        fill_statistics(
            histograms, levels, float(squares), logs / unit, float(top), weights, out[roi]
        )
