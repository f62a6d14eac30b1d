"""Linear discriminant analysis with shrinkage (Friedman 1989), from sums that tiles add to."""

from typing import NamedTuple

import numpy as np


class Sums(NamedTuple):
    sizes: np.ndarray  # (n_classes,)
    firsts: np.ndarray  # (n_classes, n_columns)
    seconds: np.ndarray  # (n_columns, n_columns)

    @classmethod
    def of(cls, rows: np.ndarray, members: np.ndarray) -> "Sums":
        """``members`` holds how much each row counts for each class."""
        counts = members.any(axis=-1)
        rows, members = rows[counts].astype(float), members[counts].astype(float)
        weighted = rows * np.sqrt(members.sum(axis=1, keepdims=True))
        return cls(members.sum(axis=0), members.T @ rows, weighted.T @ weighted)

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(own + added for own, added in zip(self, other, strict=True)))

    @property
    def means(self) -> np.ndarray:
        return self.firsts / np.maximum(self.sizes, 1e-9)[:, np.newaxis]

    def weights(self, shrinkage: float) -> np.ndarray:
        """Return a column for each class, with its constant in the last row. Priors are equal."""
        means = self.means
        covariance = (self.seconds - means.T @ self.firsts) / self.sizes.sum()
        variances = covariance.diagonal().clip(0)
        target = np.diag(variances + 0.1 * variances.mean() + 1e-9)  # rare codes are not trusted
        centre = means.mean(axis=0)
        slopes = np.linalg.solve(covariance + shrinkage * (target - covariance), (means - centre).T)
        return np.vstack([slopes, -((means + centre) / 2 * slopes.T).sum(axis=1)])
