"""IBSI's matrices and features, voxel by voxel. Levels count from 1, and 0 is outside."""

from collections import Counter
from itertools import product

import numpy as np
from scipy import ndimage, stats


def around(grey, place, steps):
    for step in steps:
        other = np.add(place, step)
        if (other >= 0).all() and (other < grey.shape).all() and grey[tuple(other)]:
            yield grey[tuple(other)]


def cube(distance, is_flat):
    steps = product(range(-distance, distance + 1), repeat=3)
    return [each for each in steps if any(each) and not (is_flat and each[0])]


def directions(is_flat):
    return [each for each in cube(1, is_flat) if each > (0, 0, 0)]


def runs(grey, step):
    found = Counter()
    for place in np.argwhere(grey):
        level, length = grey[tuple(place)], 1
        if [*around(grey, place, [np.negative(step)])] != [level]:
            while [*around(grey, place, [np.multiply(step, length)])] == [level]:
                length += 1
            found[level, length] += 1
    return found


def zones(grey, is_flat):
    """Return the counts by size, and by distance."""
    touching, sideways = (ndimage.generate_binary_structure(3, each) for each in (3, 1))
    if is_flat:
        touching[::2] = sideways[::2] = False
    depths, left = np.zeros(grey.shape, int), grey > 0
    while left.any():
        depths, left = depths + left, ndimage.binary_erosion(left, sideways)
    sizes, distances = Counter(), Counter()
    for level in np.unique(grey[grey > 0]):
        labels, n = ndimage.label(grey == level, touching)
        for zone in range(1, n + 1):
            sizes[level, np.sum(labels == zone)] += 1
            distances[level, depths[labels == zone].min()] += 1
    return sizes, distances


def dependences(grey, steps, tolerance):
    return Counter(
        (i, 1 + sum(abs(each - i) <= tolerance for each in around(grey, place, steps)))
        for place, i in zip(np.argwhere(grey), grey[grey > 0], strict=True)
    )


def features(counts, n_voxels):
    (i, j), n = np.array(list(counts), float).T, sum(counts.values())
    p = np.array(list(counts.values())) / n
    powers = [(0, -2), (0, 2), (-2, 0), (2, 0), (-2, -2), (2, -2), (-2, 2), (2, 2)]
    by_i, by_j = (sum(p[each == value].sum() ** 2 for value in set(each)) for each in (i, j))
    return [
        *(p @ (i**a * j**b) for a, b in powers),
        *(n * by_i, by_i, n * by_j, by_j, n / n_voxels),
        *(p @ (each - p @ each) ** 2 for each in (i, j)),
        stats.entropy(p, base=2),
        p @ p,
    ]


def tones(grey, steps):
    counts, sums = Counter(), Counter()
    for place in np.argwhere(grey):
        if others := [*around(grey, place, steps)]:
            counts[grey[tuple(place)]] += 1
            sums[grey[tuple(place)]] += abs(grey[tuple(place)] - np.mean(others))
    i, m, s = (np.array(list(each)) for each in (counts, counts.values(), sums.values()))
    n, p, apart, column = m.sum(), m / m.sum(), i[:, None] - i, np.s_[:, None]
    uneven = np.abs((i * m)[column] - i * m).sum() / n
    return [
        1 / (p @ s) if p @ s else 1e6,
        p @ apart**2 @ p / max(len(i) * (len(i) - 1), 1) * s.sum() / n,
        p @ s / uneven if uneven else 0,
        np.sum(abs(apart) * ((p * s)[column] + p * s) / (p[column] + p)) / n,
        np.sum((p[column] + p) * apart**2) / s.sum() if s.sum() else 0,
    ]


def first_order(values, grey):
    x, p = values.astype(float), np.unique(grey, return_counts=True)[1] / len(grey)
    p10, p25, median, p75, p90 = np.percentile(x, [10, 25, 50, 75, 90])
    core, varies = x[(p10 <= x) & (x <= p90)], np.ptp(x) > 0
    return [
        *(x.mean(), x.var(), varies and stats.skew(x), varies and stats.kurtosis(x), median),
        *(x.min(), p10, p90, x.max(), p75 - p25, np.ptp(x), abs(x - x.mean()).mean()),
        abs(core - core.mean()).mean() if len(core) else 0,
        abs(x - median).mean(),
        x.std() / x.mean() if x.mean() else 0,
        (p75 - p25) / (p75 + p25) if p75 + p25 else 0,
        *(x @ x, np.sqrt(x @ x / len(x)), stats.entropy(p, base=2), p @ p),
    ]
