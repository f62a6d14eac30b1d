"""Sums that follow each change of an ROI, for windows with too many patterns to tally them all.

Nodes and edges are numbered from 0, and the highest number marks one that is left out.
"""

import numpy as np

from ..._core.jit import kernel, subkernel
from ..._core.rois import Grids, ROIs, times_log


def entropies(rois: ROIs, grids: Grids, absent: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the entropy of each ROI's numbers, in nats, and how many it has."""
    (logs, unit), out = times_log(rois.largest(grids)), np.empty((2, rois.n_rois), np.int64)
    _follow_entropy(*rois.changes_in(grids), absent, logs, out)
    return out[0] / (unit * out[1]), out[1]


def node_entropies(
    rois: ROIs, grids: Grids, ends: np.ndarray, n_nodes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each ROI's global node entropy, in bits, and how many edges it has."""
    (logs, unit), out = times_log(rois.largest(grids)), np.empty((2, rois.n_rois), np.int64)
    inverses = 1 / np.arange(len(logs)).clip(1)
    _follow_node_entropy(*rois.changes_in(grids), ends, n_nodes, logs, inverses, out)
    return out[0] / (unit * np.log(2) * out[1].clip(1)), out[1]


def packed_counts(rois: ROIs, grids: Grids, absent: int) -> np.ndarray:
    """Return each ROI's counts in any order, in no more columns than it can fill."""
    out = np.empty((rois.n_rois, min(rois.largest(grids), absent) + 1), np.int64)
    _follow_counts(*rois.changes_in(grids), absent, out)
    return out


@kernel
def _follow_entropy(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    absent: int,
    times_logs: np.ndarray,
    out: np.ndarray,
) -> None:
    counts = np.zeros(absent, np.uint32)
    logs = total = np.int64(0)
    for roi in range(out.shape[1]):
        for grid in range(np.uint64(len(numbers))):
            for at in range(np.uint64(starts[roi]), np.uint64(starts[roi + 1])):
                sign, left, right = changes[grid, at, 4], changes[grid, at, 2], changes[grid, at, 3]
                for row in range(np.uint64(changes[grid, at, 0]), np.uint64(changes[grid, at, 1])):
                    for column in range(np.uint64(left), np.uint64(right)):
                        number = numbers[grid, row, column]
                        if number != absent:
                            old = counts[number]
                            counts[number] = new = np.uint32(old + sign)
                            logs += times_logs[new] - times_logs[old]
                            total += sign
        out[0, roi], out[1, roi] = times_logs[total] - logs, total


@kernel
def _follow_node_entropy(
    numbers: np.ndarray,
    changes: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    n_nodes: int,
    times_logs: np.ndarray,
    inverses: np.ndarray,
    out: np.ndarray,
) -> None:
    """The sum is of each node's entropy times its edges in. An edge changes two of its terms."""
    counts, absent = np.zeros(len(ends), np.uint32), np.uint32(len(ends))
    nodes = np.zeros((n_nodes, 4), np.int64)  # edges out, their sum of c log c, entropy, edges in
    weighted = total = np.int64(0)
    for roi in range(out.shape[1]):
        for grid in range(np.uint64(len(numbers))):
            for at in range(np.uint64(starts[roi]), np.uint64(starts[roi + 1])):
                sign, left, right = changes[grid, at, 4], changes[grid, at, 2], changes[grid, at, 3]
                for row in range(np.uint64(changes[grid, at, 0]), np.uint64(changes[grid, at, 1])):
                    for column in range(np.uint64(left), np.uint64(right)):
                        edge = numbers[grid, row, column]
                        if edge != absent:
                            change = _move(edge, sign, ends, counts, nodes, times_logs, inverses)
                            weighted, total = weighted + change, total + sign
        out[0, roi], out[1, roi] = weighted, total


@subkernel
def _move(
    edge: int,
    sign: int,
    ends: np.ndarray,
    counts: np.ndarray,
    nodes: np.ndarray,
    times_logs: np.ndarray,
    inverses: np.ndarray,
) -> int:
    """Add or remove one edge, and return the change of the sum."""
    source, target, old = ends[edge, 0], ends[edge, 1], counts[edge]
    counts[edge] = new = np.uint32(old + sign)
    n_out = np.uint64(nodes[source, 0] + sign)
    logs = nodes[source, 1] + times_logs[new] - times_logs[old]
    entropy = np.int64((times_logs[n_out] - logs) * inverses[n_out])
    change = nodes[source, 3] * (entropy - nodes[source, 2])
    nodes[source, 0] = n_out
    nodes[source, 1] = logs
    nodes[source, 2] = entropy
    nodes[target, 3] += sign
    return change + sign * nodes[target, 2]


@kernel
def _follow_counts(
    numbers: np.ndarray, changes: np.ndarray, starts: np.ndarray, absent: int, out: np.ndarray
) -> None:
    """A number holds a column while it is in the ROI, and hands it back when it leaves."""
    counts, free, n_free = np.zeros(out.shape[1], np.int64), np.arange(out.shape[1]), out.shape[1]
    columns = np.full(absent, -1, np.int32)
    for roi in range(len(out)):
        for grid in range(len(numbers)):
            for top, bottom, left, right, sign in changes[grid, starts[roi] : starts[roi + 1]]:
                for row in range(top, bottom):
                    for number in numbers[grid, row, left:right]:
                        if number == absent:
                            continue
                        if columns[number] < 0:
                            columns[number], n_free = free[n_free - 1], n_free - 1
                        counts[columns[number]] += sign
                        if not counts[columns[number]]:
                            free[n_free], columns[number], n_free = columns[number], -1, n_free + 1
        for at in range(len(counts)):
            out[roi, at] = counts[at]
