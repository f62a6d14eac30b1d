"""Counting the pairs at two offsets with one increment a pixel."""

import numpy as np

from .jit import subkernel

_BLOCK = 2048


@subkernel
def count_triples(
    line: np.ndarray, length: int, hop: int, other_hop: int, table: np.ndarray, other: np.ndarray
) -> None:
    """Add the pairs that begin in ``line[:length]`` to a square table for each hop.

    The increments go to a cube of (own value, one neighbour, the other), which is then summed both
    ways. Its cells are numbered in 16 bits, so a table's side is at most 40.
    """
    side, cells = np.uint16(len(table)), np.empty(_BLOCK, np.uint16)
    cube = np.zeros(len(table) ** 3, table.dtype)
    for start in range(0, length, _BLOCK):
        own, second, third = line[start:], line[start + hop :], line[start + other_hop :]
        block = cells[: min(_BLOCK, length - start)]
        for at in range(len(block)):
            block[at] = np.uint16(np.uint16(own[at] * side + second[at]) * side) + third[at]
        _increment(cube, block)
    for first in range(np.uint64(side)):
        sums = other[first]
        for middle in range(np.uint64(side)):
            total, row = np.int64(0), np.uint64((first * side + middle) * side)
            for at in range(np.uint64(side)):
                sums[at] += cube[row + at]
                total += np.int64(cube[row + at])
            table[first, middle] += total


@subkernel
def _increment(cube: np.ndarray, cells: np.ndarray) -> None:
    # Increments of one cell must wait for each other, so a flat region is counted in one step.
    common, repeats = cells[0], np.uint16(0)
    for at in range(len(cells)):
        repeats = np.uint16(repeats + (cells[at] == common))
    if repeats > len(cells) * 7 // 8:
        cube[common] += repeats
        for at in range(len(cells)):
            if cells[at] != common:
                cube[cells[at]] += 1
    else:
        for at in range(len(cells)):
            cube[cells[at]] += 1
