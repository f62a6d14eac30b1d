"""Counting two offsets with one increment a pixel, where a cube of the levels is small enough."""

import numpy as np

from .._core.jit import kernel
from .._core.triples import count_triples

_MOST_LEVELS = 32
_LEAST_PIXELS = 2**15  # from which emptying the cube costs less than it saves


def pays(shape: tuple[int, ...], levels: int, steps: np.ndarray) -> bool:
    """``shape`` is (depth, height, width), and ``steps`` has a row for each offset."""
    size, padded = int(np.prod(shape)), int(np.prod(shape + np.abs(steps).max(axis=0)))
    return levels <= _MOST_LEVELS and len(steps) > 1 and _LEAST_PIXELS <= size > 0.7 * padded


def matrices(grey: np.ndarray, levels: int, steps: np.ndarray, symmetric: bool) -> np.ndarray:
    """Return tables of shape (n_images, n_offsets, levels + 1, levels + 1), as `_count` would."""
    # An image is read as one line. Its margins have the masked level, and take what wraps round.
    shape = grey.shape[1:] + np.abs(steps).max(axis=0)
    hops = steps @ [shape[1] * shape[2], shape[2], 1]
    line = np.full(shape.prod() + np.abs(hops).max(), levels, np.uint8)
    out = np.zeros((len(grey), len(hops) + len(hops) % 2, levels + 1, levels + 1), np.uint32)
    inner = line[: shape.prod()].reshape(shape)[tuple(map(slice, grey.shape[1:]))]
    lengths, length = np.resize(np.abs(hops), out.shape[1]), len(inner) * shape[1] * shape[2]
    for image, tables in zip(grey, out, strict=True):
        inner[...] = image
        _count_in_twos(line, length, lengths, tables)
    out = out[:, : len(hops)]
    if symmetric:
        return np.triu(out) + np.triu(out.swapaxes(2, 3), 1)
    return np.where(hops[:, np.newaxis, np.newaxis] < 0, out.swapaxes(2, 3), out)


@kernel
def _count_in_twos(line: np.ndarray, length: int, hops: np.ndarray, out: np.ndarray) -> None:
    for at in range(0, len(hops), 2):
        count_triples(line, length, hops[at], hops[at + 1], out[at], out[at + 1])
