"""Kernel ridge regression on landmarks, in memory that does not grow with the images.

Only NumPy's linear algebra is used. SciPy's has its own threads, and the two slow each other down.
"""

from collections.abc import Sequence

import numpy as np

from .._texture import Description, Layout
from .samples import Samples
from .similarity import Similarity, squared_distances

_JITTER = 1e-5  # lets landmarks be equal
_AT_ONCE = 500  # rows whose similarities are held


class Ridge:
    """Learns a similarity from some images, and fits their targets and those of any that are added.

    It is exact while every row is a landmark. Further rows enter by Nystroem's method (Williams
    and Seeger 2001).
    """

    def __init__(
        self,
        layout: Layout,
        descriptions: Sequence[Description],
        samples: Samples,
        most_landmarks: int,
    ) -> None:
        self.similarity = Similarity.learn(layout, descriptions, samples.classes, most_landmarks)
        self._landmarks = self.similarity.landmarks.astype(np.float32)
        precise, n = self._landmarks.astype(float), len(self._landmarks)
        distances, images = squared_distances(precise, precise), np.arange(n) % len(descriptions)
        self._among = np.exp(-distances) + _JITTER * np.eye(n)
        self._targets = samples.targets[images]
        self._whitening: np.ndarray | None = None
        for index, shift in enumerate(layout.shifts):
            for start in range(max(n - index * len(descriptions), 0), len(descriptions), _AT_ONCE):
                piece = slice(start, start + _AT_ONCE)
                self._add(descriptions[piece], samples.targets[piece], shift)

    def add(self, descriptions: Sequence[Description], targets: np.ndarray) -> None:
        for shift in self.similarity.layout.shifts:
            self._add(descriptions, targets, shift)

    def distances(self, descriptions: Sequence[Description], shift: int = 0) -> np.ndarray:
        return squared_distances(
            self.similarity.rows(descriptions, shift, np.float32), self._landmarks
        )

    def solve(self, penalty: float) -> np.ndarray:
        """Return what each landmark's similarity adds to each output."""
        ridge = penalty * np.eye(len(self._among))
        if self._whitening is None:
            return np.linalg.solve(self._among + ridge, self._targets)
        return self._whitening.T @ np.linalg.solve(self._squares + ridge, self._products)

    def _add(self, descriptions: Sequence[Description], targets: np.ndarray, shift: int) -> None:
        if self._whitening is None:
            # Similarities are all near 1. Made orthonormal first, their squares lose no precision.
            root = np.linalg.cholesky(self._among)
            self._whitening = np.linalg.inv(root)
            self._squares, self._products = root.T @ root, root.T @ self._targets
        features = self._whitening @ np.exp(-self.distances(descriptions, shift).T, dtype=float)
        self._squares += features @ features.T
        self._products += features @ targets
