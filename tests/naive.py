"""The definitions written out slowly, sharing nothing with the package."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
from scipy import ndimage, stats


def pattern(values, ties="position"):
    if ties == "equal":
        return tuple(sorted(set(values)).index(value) for value in values)
    return tuple(sorted(range(len(values)), key=values.__getitem__))


def windows(image, dx=2, dy=2, taux=1, tauy=1, overlapping=True):
    """Map each window's place in the grid to its values. Masked pixels are None."""
    height, width = (dy - 1) * tauy + 1, (dx - 1) * taux + 1
    tops = range(0, image.shape[0] - height + 1, 1 if overlapping else height)
    lefts = range(0, image.shape[1] - width + 1, 1 if overlapping else width)
    rows = image.tolist()
    return {
        (row, column): [rows[top + y * tauy][left + x * taux] for y in range(dy) for x in range(dx)]
        for row, top in enumerate(tops)
        for column, left in enumerate(lefts)
    }


def rotations_and_flips(image):
    return [np.rot90(each, turns) for each in (image, image[::-1]) for turns in range(4)]


def count(image, connections="all", ties="position", scale=1, smoothing=0, symmetry=None, **window):
    """Return counts of patterns and of edges, and the variance summed for each pattern."""
    nodes, edges, variances = Counter(), Counter(), Counter()
    steps = {"horizontal": [(0, 1)], "vertical": [(1, 0)], "all": [(0, 1), (1, 0)]}[connections]
    for view in rotations_and_flips(image) if symmetry else [image]:
        if smoothing and scale > 1:
            view = ndimage.gaussian_filter(view.astype(float), smoothing * scale)
        for top, left in itertools.product(range(scale), repeat=2):
            grid = {}
            for place, values in windows(view[top::scale, left::scale], **window).items():
                if None not in values:
                    grid[place] = pattern(values, ties)
                    variances[grid[place]] += np.var([float(each - values[0]) for each in values])
            nodes.update(grid.values())
            for (row, column), (down, right) in itertools.product(grid, steps):
                if (row + down, column + right) in grid:
                    edges[grid[row, column], grid[row + down, column + right]] += 1
    return nodes, edges, variances


def adjacency(nodes, edges):
    order = {node: index for index, node in enumerate(sorted(nodes))}
    weights = np.zeros((len(order), len(order)))
    for (source, target), number in edges.items():
        weights[order[source], order[target]] = number
    return weights / weights.sum()


def global_node_entropy(weights):
    strengths = weights.sum(axis=0)
    return sum(
        s * stats.entropy(row, base=2)
        for s, row in zip(strengths, weights, strict=True)
        if row.any()
    )


def gini(weights):
    edges = weights[weights > 0]
    return np.abs(edges[:, None] - edges).mean() / (2 * edges.mean())


def average_shortest_path(weights):
    graph = nx.from_numpy_array(weights, create_using=nx.DiGraph)
    lengths = [
        length
        for source, reached in nx.all_pairs_dijkstra_path_length(graph)
        for target, length in reached.items()
        if target != source
    ]
    return np.mean(lengths) if lengths else 0


def strength_kurtosis(weights):
    strengths = weights.sum(axis=0)
    return stats.kurtosis(strengths) if np.ptp(strengths) > 1e-13 else 0


def weighted_transitivity(weights):
    weights = weights - np.diag(np.diag(weights))
    links, sides = (weights > 0).astype(float), np.cbrt(weights) + np.cbrt(weights.T)
    degrees = (links + links.T).sum(axis=1)
    triples = (degrees * (degrees - 1) - 2 * np.diag(links @ links)).sum()
    return np.trace(sides @ sides @ sides) / 2 / triples if triples else 0


def paper_measures(weights):
    return [
        global_node_entropy(weights),
        gini(weights),
        average_shortest_path(weights),
        weights.sum(axis=0).var(),
        strength_kurtosis(weights),
        weighted_transitivity(weights),
    ]


def all_patterns(size, ties):
    if ties == "position":
        return list(itertools.permutations(range(size)))
    return sorted({pattern(each, ties) for each in itertools.product(range(size), repeat=size)})


def pattern_measures(nodes, variances, ties, order=2):
    patterns = all_patterns(len(next(iter(nodes))), ties)
    shares = np.array([nodes[each] for each in patterns]) / nodes.total()
    uniform, greatest = np.full(len(shares), 1 / len(shares)), math.log(len(shares))

    def divergence(shares):
        return stats.entropy(shares + uniform) - (stats.entropy(shares) + greatest) / 2

    entropy, powers = stats.entropy(shares) / greatest, (shares[shares > 0] ** order).sum()
    weights = list(variances.values())
    return {
        "permutation_entropy": entropy,
        "statistical_complexity": entropy
        * divergence(shares)
        / divergence(np.eye(1, len(shares))[0]),
        "fisher_information": 1 if len(nodes) == 1 else (np.diff(shares**0.5) ** 2).sum() / 2,
        "weighted_permutation_entropy": stats.entropy(weights) / greatest if any(weights) else 0,
        "tsallis_entropy": (1 - powers) / (1 - len(shares) ** (1.0 - order)),
        "renyi_entropy": math.log(powers) / (1 - order) / greatest,
        "missing_patterns": np.mean(shares == 0),
    }


def name(*patterns):
    digits = ("".join(f"{entry:x}" for entry in each) for each in patterns)
    return "_".join(["pattern" if len(patterns) == 1 else "edge", *digits])


def cooccurrence(grey, levels, down, right):
    """Count pairs of levels. Masked pixels are left out."""
    matrix, rows = np.zeros((levels, levels)), grey.tolist()
    for row, column in np.ndindex(grey.shape):
        if 0 <= row + down < grey.shape[0] and 0 <= column + right < grey.shape[1]:
            pair = rows[row][column], rows[row + down][column + right]
            if None not in pair:
                matrix[pair] += 1
    return matrix
