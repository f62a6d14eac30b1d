"""The training images' targets, their folds, and the order in which they are sampled."""

from typing import Any, NamedTuple

import numpy as np

N_FOLDS = 5
_FIRST_OF_A_CLASS = 3  # are in every sample, however rare the class


class Samples(NamedTuple):
    targets: np.ndarray  # (n_images, n_outputs), which the ridge is fitted to
    classes: np.ndarray  # numbered from 0; for a regressor, bins of the target
    groups: np.ndarray

    def take(self, indices: np.ndarray | slice) -> "Samples":
        return Samples(*(each[indices] for each in self))

    def folds(self, n_folds: int = N_FOLDS) -> np.ndarray:
        """Deal whole groups out in turn, class by class, and return each image's fold."""
        _, firsts, numbers = np.unique(self.groups, return_index=True, return_inverse=True)
        turns = np.argsort(np.lexsort((firsts, self.classes[firsts])))
        return turns[numbers] % n_folds

    def order(self) -> np.ndarray:
        """Return a fixed shuffle of which every beginning has the classes in proportion."""
        shuffled = np.random.RandomState(0).permutation(len(self.classes))
        classes = self.classes[shuffled]
        sizes, places = np.bincount(classes), np.empty(len(classes))
        places[np.argsort(classes, kind="stable")] = np.concatenate([np.arange(n) for n in sizes])
        shares = np.where(
            places < _FIRST_OF_A_CLASS, places - _FIRST_OF_A_CLASS, places / sizes[classes]
        )
        return shuffled[np.argsort(shares, kind="stable")]


def number_groups(groups: Any, n_images: int) -> np.ndarray:
    """Number the groups from 0. Without any, each image is its own."""
    if groups is None:
        return np.arange(n_images)
    groups = np.asarray(groups)
    if groups.shape != (n_images,):
        raise ValueError(f"X holds {n_images} images, but groups has the shape {groups.shape}.")
    refuse_missing("groups", groups)
    return np.unique(groups.astype(str), return_inverse=True)[1]


def refuse_missing(name: str, values: np.ndarray) -> None:
    for index, value in enumerate(values.tolist() if values.dtype.kind in "fO" else []):
        if value is None or str(value != value) != "False":  # NaN, and pandas's NA
            raise ValueError(f"{name} contains NaN or None, first for image {index}.")
