"""The grey-level run-length matrix (Galloway 1975)."""

import numpy as np

from .._core.jit import kernel
from .._core.padded import BLOCK, Padded
from .matrix import SMALL, Matrix

_VECTOR = 32  # voxels; along a shorter hop, each must wait for the one before


def run_matrices(padded: Padded, steps: np.ndarray, longest: int) -> list[Matrix]:
    """Return a matrix for each direction. No run can be longer than ``longest``."""
    lengths = np.zeros(len(padded.line), np.min_scalar_type(longest))
    tables, found = np.zeros((len(steps), padded.levels + 1, SMALL), np.int64), []
    large = np.empty((len(padded.places) // SMALL + 1, 2), np.int64)
    for hop, table in zip(padded.hops(steps).tolist(), tables, strict=True):
        n_large = _count_runs(*padded[:4], hop, lengths, table.ravel(), large)
        found.append(Matrix(table, large[:n_large].copy()))
    return found


@kernel
def _count_runs(
    line: np.ndarray,
    places: np.ndarray,
    starts: np.ndarray,
    margin: int,
    hop: int,
    lengths: np.ndarray,
    table: np.ndarray,
    large: np.ndarray,
) -> int:
    """A voxel's length is that of its run so far. Those that end no run go to column 0."""
    cells, n_large, one = np.empty(BLOCK, np.uint32), 0, lengths.dtype.type(1)
    piece = min(hop, BLOCK) if hop >= _VECTOR else BLOCK  # which then does not overlap its source
    for block in range(len(starts) - 1):
        first, valid = margin + block * BLOCK, places[starts[block] : starts[block + 1]]
        for start in range(first, first + BLOCK * (len(valid) > 0), piece):
            own, before, so_far = line[start:], line[start - hop :], lengths[start - hop :]
            done = lengths[start : min(start + piece, first + BLOCK)]
            for at in range(len(done)):
                done[at] = so_far[at] * (own[at] == before[at]) + one
        own, after, done, has_large = line[first:], line[first + hop :], lengths[first:], False
        for at in range(BLOCK):
            is_small = done[at] < SMALL
            cells[at] = own[at] * SMALL + done[at] * (is_small & (own[at] != after[at]))
            has_large |= not is_small
        for at in range(len(valid)):
            table[cells[valid[at]]] += 1
        for at in range(len(valid) if has_large else 0):
            place = valid[at]
            if done[place] >= SMALL and own[place] != after[place]:
                large[n_large, 0], large[n_large, 1], n_large = own[place], done[place], n_large + 1
    return n_large
