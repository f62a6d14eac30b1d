"""The average shortest path, with weights as lengths."""

import numpy as np

from ..._jit import kernel
from ..networks import NetworkCounts

EXACT_NODES = 1024
SAMPLED_SOURCES = 256
_LANES = 64  # sources that are searched from together


def average_shortest_path(networks: NetworkCounts) -> np.ndarray:
    edges, totals = networks.edges, networks.totals
    origins = networks.occurrences > 0
    if origins.shape[1] > EXACT_NODES:  # only large windows, whose networks come one by one
        origins = _sample(edges.starts)[np.newaxis]
    # No shortest path is longer than all edges together, so that length marks "not reached".
    far = int(totals.max()) + 1
    lanes = min(_LANES, -(-edges.n_nodes // 32) * 32)
    distances = np.empty((edges.n_nodes, lanes), np.int32 if far < 2**30 else np.int64)
    out = np.zeros(len(totals))
    _mean_distances(edges.starts, edges.targets, networks.counts, origins, far, distances, out)
    return out / totals


def _sample(starts: np.ndarray) -> np.ndarray:
    """Choose sources evenly through the lexicographic order of the nodes that an edge leaves."""
    nodes = np.flatnonzero(np.diff(starts))
    middles = (2 * np.arange(SAMPLED_SOURCES) + 1) * len(nodes) // (2 * SAMPLED_SOURCES)
    chosen = np.zeros(len(starts) - 1, bool)
    chosen[nodes[middles]] = True
    return chosen


@kernel
def _mean_distances(
    starts: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    origins: np.ndarray,
    far: int,
    distances: np.ndarray,
    out: np.ndarray,
) -> None:
    n_nodes, lanes = distances.shape
    line = distances.ravel()
    for image in range(len(counts)):
        total, n_paths, node = 0.0, 0, 0
        while node < n_nodes:
            line[:] = far
            waiting, lane = np.zeros(n_nodes, np.bool_), 0
            while node < n_nodes and lane < lanes:
                if origins[image, node]:
                    distances[node, lane], waiting[node] = 0, True
                    lane += 1
                node += 1
            _relax(starts, targets, counts[image], waiting, distances)
            length = 0
            for at in range(len(line)):
                length += line[at] if line[at] < far else 0
                n_paths += line[at] < far
            total, n_paths = total + length, n_paths - lane
        out[image] = total / max(n_paths, 1)


@kernel
def _relax(
    starts: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    waiting: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Bellman-Ford with a queue. Each column is one source, so an edge relaxes all at once."""
    n_nodes, lanes = distances.shape
    length = distances.dtype.type
    queue, head, tail = np.empty(n_nodes + 1, np.uint64), 0, 0
    for start in range(n_nodes):
        if waiting[start]:
            queue[tail] = start
            tail += 1
    while head != tail:
        node = queue[head]
        head = head + 1 if head < n_nodes else 0
        waiting[node] = False
        for edge in range(starts[node], starts[node + np.uint64(1)]):
            target, count, improved = np.uint64(targets[edge]), counts[edge], False
            if count == 0 or target == node:
                continue
            for lane in range(lanes):
                old, new = distances[target, lane], length(distances[node, lane] + count)
                improved |= new < old
                distances[target, lane] = min(old, new)
            if improved and not waiting[target]:
                queue[tail], waiting[target] = target, True
                tail = tail + 1 if tail < n_nodes else 0
