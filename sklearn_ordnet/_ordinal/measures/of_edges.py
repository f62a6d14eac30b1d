"""Measures of the weighted edges. Each returns one value for each network."""

import numpy as np

from ..._jit import kernel
from ..allowed import count_allowed
from ..networks import NetworkCounts

_TIMES_LOG = np.arange(512) * np.log2(np.arange(512).clip(1))  # most counts are small


def global_node_entropy(networks: NetworkCounts) -> np.ndarray:
    entropies = np.zeros(networks.in_counts.shape)
    _node_entropies(networks.edges.starts, networks.counts, entropies)
    return (entropies * networks.in_counts).sum(axis=1) / np.maximum(networks.totals, 1)


def gini(networks: NetworkCounts) -> np.ndarray:
    counts, totals = np.sort(networks.counts, axis=1), networks.totals
    n_edges = np.count_nonzero(counts, axis=1)
    # Counted from the heaviest edge, ranks are the same however many zeros come first.
    ranked = counts @ np.arange(counts.shape[1])[::-1]
    return ((n_edges - 1) * totals - 2 * ranked) / (n_edges * totals)


def strength_variance(networks: NetworkCounts) -> np.ndarray:
    return _strength_moments(networks)[0]


def strength_kurtosis(networks: NetworkCounts) -> np.ndarray:
    second, fourth = _strength_moments(networks)
    return np.divide(fourth, second**2, out=np.full(len(second), 3.0), where=second > 0) - 3


def weighted_transitivity(networks: NetworkCounts) -> np.ndarray:
    pairs, places = networks.edges.undirected
    out = np.zeros(len(networks.counts))
    roots = np.cbrt(networks.counts)
    _transitivity(pairs.starts, pairs.sources, pairs.targets, places, roots, out)
    return out / networks.totals


def missing_links(networks: NetworkCounts) -> np.ndarray:
    allowed = count_allowed(networks.window, networks.connections)
    return 1 - np.count_nonzero(networks.counts, axis=1) / allowed


def _strength_moments(networks: NetworkCounts) -> tuple[np.ndarray, np.ndarray]:
    """Return the second and fourth central moments of the in-strengths."""
    is_node, totals = networks.occurrences > 0, networks.totals[:, np.newaxis]
    n_nodes = is_node.sum(axis=1, keepdims=True)
    # The difference is taken in integers, so equal strengths have a variance of exactly 0.
    squares = (is_node * (networks.in_counts * n_nodes - totals) / (n_nodes * totals)) ** 2
    return (squares / n_nodes).sum(axis=1), (squares**2 / n_nodes).sum(axis=1)


@kernel
def _node_entropies(starts: np.ndarray, counts: np.ndarray, out: np.ndarray) -> None:
    for image in range(len(counts)):
        for node in range(len(starts) - 1):
            leaving, total, logs = counts[image, starts[node] : starts[node + 1]], 0, 0.0
            for count in leaving:
                total += count
                logs += _times_log(count)
            out[image, node] = (_times_log(total) - logs) / max(total, 1)


@kernel
def _times_log(count: int) -> float:
    return _TIMES_LOG[count] if count < len(_TIMES_LOG) else count * np.log2(count)


@kernel
def _transitivity(
    starts: np.ndarray,
    highs: np.ndarray,
    lows: np.ndarray,
    places: np.ndarray,
    roots: np.ndarray,
    out: np.ndarray,
) -> None:
    """Rubinov and Sporns' ratio, over pairs of nodes (high, low) that an edge joins either way."""
    n_nodes = len(starts) - 1
    for image in range(len(roots)):
        sides, n_edges = np.zeros(len(lows)), np.zeros(len(lows), np.int64)
        for edge, pair in enumerate(places):
            if highs[pair] != lows[pair]:
                sides[pair] += roots[image, edge]
                n_edges[pair] += roots[image, edge] > 0

        degrees, triples = np.zeros(n_nodes, np.int64), 0
        for pair in range(len(lows)):
            # Each new edge makes a triple, in both orders, with those that its ends already have.
            triples += 2 * n_edges[pair] * (degrees[highs[pair]] + degrees[lows[pair]])
            degrees[highs[pair]] += n_edges[pair]
            degrees[lows[pair]] += n_edges[pair]

        # Each triangle is met once: from its highest node, through its middle one.
        from_top, triangles = np.zeros(n_nodes), 0.0
        for top in range(n_nodes):
            for pair in range(starts[top], starts[top + 1]):
                from_top[lows[pair]] = sides[pair]
            for pair in range(starts[top], starts[top + 1]):
                closing = 0.0
                for last in range(np.uint64(starts[lows[pair]]), np.uint64(starts[lows[pair] + 1])):
                    closing += sides[last] * from_top[np.uint64(lows[last])]
                triangles += sides[pair] * closing
            for pair in range(starts[top], starts[top + 1]):
                from_top[lows[pair]] = 0.0
        out[image] = 3 * triangles / max(triples, 1)
