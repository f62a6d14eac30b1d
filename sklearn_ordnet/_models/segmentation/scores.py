"""Intersection over union, from a table of true classes (rows) against found ones."""

from typing import Any

import numpy as np


def confusion(true: np.ndarray, found: np.ndarray, n: int, weights: Any = None) -> np.ndarray:
    pairs = true.astype(np.intp).ravel() * n + found.ravel()
    return np.bincount(pairs, weights, n * n).reshape(n, n)


def labelled_confusion(true: np.ndarray, found: np.ndarray, n: int) -> np.ndarray:
    """Count the pixels that have a true class, a few rows at a time to spare memory."""
    bands = ((true[top:][:256], found[top:][:256]) for top in range(0, len(true), 256))
    return np.sum([confusion(a[a >= 0], b[a >= 0], n) for a, b in bands], axis=0)


def overlaps(table: np.ndarray) -> np.ndarray:
    """Return each class's IoU, which is NaN if it is neither there nor found."""
    both = table.diagonal()
    either = table.sum(axis=0) + table.sum(axis=1) - both
    return np.divide(both, either, out=np.full(len(both), np.nan), where=either > 0)


def mean_overlap(table: np.ndarray) -> float:
    return float(np.nanmean(overlaps(table)))
