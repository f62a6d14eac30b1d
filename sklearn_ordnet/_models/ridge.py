"""Kernel ridge regression on landmarks, in memory that does not grow with the images."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from .._texture import Description
from .kernel import Kernel, squared_distances

_JITTER = 1e-5  # lets landmarks be equal


class Ridge:
    """Fits targets to the images' similarities with the landmarks (Nystroem's method)."""

    def __init__(self, kernel: Kernel, shifts: Sequence[int], n_outputs: int) -> None:
        self._kernel, self._shifts = kernel, shifts
        self._landmarks = kernel.landmarks.astype(np.float32)
        landmarks, n = self._landmarks.astype(float), len(kernel.landmarks)
        among = np.exp(-squared_distances(landmarks, landmarks)) + _JITTER * np.eye(n)
        # Similarities are all near 1. Made orthonormal first, their squares lose no precision.
        self._root = linalg.cholesky(among, lower=True)
        self._squares, self._products = np.zeros((n, n)), np.zeros((n, n_outputs))

    def add(self, descriptions: Sequence[Description], targets: np.ndarray) -> None:
        for shift in self._shifts:
            distances = self.distances(descriptions, shift)
            features = linalg.solve_triangular(
                self._root, np.exp(-distances.T, dtype=float), lower=True, check_finite=False
            )
            self._squares += features @ features.T
            self._products += features @ targets

    def distances(self, descriptions: Sequence[Description], shift: int = 0) -> np.ndarray:
        return squared_distances(
            self._kernel.rows(descriptions, shift, np.float32), self._landmarks
        )

    def solve(self, penalty: float) -> np.ndarray:
        """Return what each landmark's similarity adds to each output."""
        factor = linalg.cho_factor(self._squares + penalty * np.eye(len(self._root)))
        return linalg.solve_triangular(
            self._root, linalg.cho_solve(factor, self._products), lower=True, trans="T"
        )
