"""Counting for larger windows: one image at a time, at a cost that follows its pixels."""

from itertools import product

import numpy as np

from ..._cached_property import cached_property
from ..._jit import kernel
from ..networks import EdgeList, NetworkCounts, PatternCounts
from ..patterns import pack
from ..symbols import count_symbols, patterns_of, symbol_grid
from ..window import directions_of
from .counter import PatternCounter


class LargeWindowCounter(PatternCounter):
    def count_patterns(self) -> PatternCounts:
        return PatternCounts(self.window, *self._nodes[:2])

    def count_edges(self, connections: str) -> NetworkCounts:
        codes, occurrences, grids = self._nodes
        down, right = self.window.hops(self.scale)
        steps = {"horizontal": (0, right), "vertical": (down, 0)}
        hops = [steps[direction] for direction in directions_of(connections)]
        keys, n_keys = np.empty(len(hops) * sum(grid.size for grid in grids), grids[0].dtype), 0
        for grid, hop in product(grids, hops):
            n_keys += _list_keys(grid, *hop, len(codes), keys[n_keys:])
        keys[:n_keys].sort()
        sources, targets, counts = _count_runs(keys[:n_keys], len(codes))
        edges, fitting = (
            EdgeList(len(codes), sources, targets),
            self._connections_that_fit(connections),
        )
        return NetworkCounts(self.window, codes, occurrences, edges, counts[np.newaxis], fitting)

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The nodes' codes and occurrences, and for each orientation each window's node, or -1."""
        grids = [symbol_grid(*each, self.window, self.scale)[0] for each in self.oriented_images()]
        absent = count_symbols(self.window)
        line = np.concatenate([*(grid.ravel() for grid in grids), [absent]], dtype=np.int64)
        if absent <= 8 * len(line):  # a table of all symbols is then cheaper than a sort
            symbols = np.arange(absent + 1)
        else:
            symbols, line = np.unique(line, return_inverse=True)
        tally = np.bincount(line)[:-1]
        present = np.flatnonzero(tally)
        codes = pack(patterns_of(symbols[present], self.window))
        order = np.argsort(codes)

        # Keys of 32 bits, where they suffice, sort twice as fast.
        nodes = np.full(len(symbols), -1, np.int32 if len(codes) ** 2 < 2**31 else np.int64)
        nodes[present[order]] = np.arange(len(codes))
        lines = nodes.take(line[:-1]).reshape(len(grids), -1)
        grids = [each.reshape(grid.shape) for each, grid in zip(lines, grids, strict=True)]
        return codes[order], tally[np.newaxis, present[order]], grids


@kernel
def _list_keys(grid: np.ndarray, down: int, right: int, n_nodes: int, out: np.ndarray) -> int:
    """Write ``source * n_nodes + target`` for each edge, and return how many there are."""
    n_keys = 0
    for row in range(len(grid) - down):
        sources, targets = grid[row], grid[row + down, right:]
        for at in range(len(targets)):
            out[np.uint64(n_keys)] = sources[at] * n_nodes + targets[at]
            n_keys += (sources[at] | targets[at]) >= 0
    return n_keys


@kernel
def _count_runs(keys: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the source, target and count of each run of equal keys."""
    ends, n_runs = np.empty(len(keys), np.int64), 0
    for at in range(len(keys)):  # no branch, since short runs would defeat its prediction
        ends[np.uint64(n_runs)] = at
        n_runs += at + 1 == len(keys) or keys[at] != keys[at + 1]
    edges = np.empty((3, n_runs), np.int64)
    sources, targets, counts = edges[0], edges[1], edges[2]
    source, end = 0, -1
    for run in range(n_runs):
        key = keys[ends[run]]
        while key >= (source + 1) * n_nodes:
            source += 1
        sources[run], targets[run] = source, key - source * n_nodes
        counts[run], end = ends[run] - end, ends[run]
    return sources, targets, counts
