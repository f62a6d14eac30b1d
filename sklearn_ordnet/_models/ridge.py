"""Kernel ridge regression on landmarks, in memory that does not grow with the images.

Only NumPy's linear algebra is used. SciPy's has its own threads, and the two slow each other down.
"""

import numpy as np

from .similarity import RowsAt, Similarity, squared_distances

_JITTER = 3e-5  # lets landmarks be equal, and covers the rounding of their distances


class Ridge:
    """Fits the targets of the images that gave the landmarks, and those of any that are added.

    It is exact while every row is a landmark. Further rows enter by Nystroem's method (Williams
    and Seeger 2001).
    """

    def __init__(self, similarity: Similarity, rows_at: RowsAt, targets: np.ndarray) -> None:
        self.similarity, self._landmarks = similarity, np.asarray(similarity.landmarks, np.float32)
        n = len(self._landmarks)
        self._among = self._to_landmarks(self._landmarks) + _JITTER * np.eye(n)
        self._targets = targets[np.arange(n) % len(targets)]
        self._whitening: np.ndarray | None = None
        for index, shift in enumerate(similarity.layout.shifts):
            if (start := max(n - index * len(targets), 0)) < len(targets):
                self._add(rows_at(shift)[start:], targets[start:])

    def add(self, rows_at: RowsAt, targets: np.ndarray) -> None:
        for shift in self.similarity.layout.shifts:
            self._add(rows_at(shift), targets)

    def similarities(self, rows: np.ndarray) -> np.ndarray:
        return self._to_landmarks(self.similarity.weigh(rows, np.float32))

    def solve(self, penalty: float) -> np.ndarray:
        """Return what each landmark's similarity adds to each output."""
        ridge = penalty * np.eye(len(self._among))
        if self._whitening is None:
            return np.linalg.solve(self._among + ridge, self._targets)
        return self._whitening.T @ np.linalg.solve(self._squares + ridge, self._products)

    def _to_landmarks(self, weighed: np.ndarray) -> np.ndarray:
        distances = squared_distances(weighed, self._landmarks)
        if nuisance := self.similarity.nuisance:
            distances = nuisance.removed(distances, weighed)
        return np.exp(-distances, dtype=float)

    def _add(self, rows: np.ndarray, targets: np.ndarray) -> None:
        if self._whitening is None:
            # Similarities are all near 1. Made orthonormal first, their squares lose no precision.
            root = np.linalg.cholesky(self._among)
            self._whitening = np.linalg.inv(root)
            self._squares, self._products = root.T @ root, root.T @ self._targets
        features = self._whitening @ self.similarities(rows).T
        self._squares += features @ features.T
        self._products += features @ targets
