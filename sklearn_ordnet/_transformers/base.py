"""What all transformers share: reading X, batching, workers, progress and column names."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import check_flag, check_option, warn
from .._images import COLORS, NAN_POLICIES, Batch, ImageWarning, Stack, as_batch, warn_once
from .._parallel import count_workers, run_tasks
from .rows import Rows, side_by_side

T = TypeVar("T")


class ImageTransformer(TransformerMixin, BaseEstimator, ABC):
    """A transformer that makes one row of each image.

    ``fit`` stores the checked parameters in ``_settings``, and ``transform`` reads only those.
    Fitted state is built-in values and arrays alone, so that a pickle outlives private classes.
    """

    image_shape: Any
    color: str
    nan_policy: str
    n_jobs: int | None
    verbose: bool

    @abstractmethod
    def _check_settings(self) -> dict[str, Any]:
        """Return the subclass's parameters, checked."""

    @abstractmethod
    def _extractor(self) -> Callable[[Stack, int], Rows]:
        """Return a picklable function of a stack and the number of its channel."""

    @abstractmethod
    def _names(self, channel: int) -> list[str]:
        """Return the names of one channel's columns."""

    def _unused_parameters(self) -> dict[str, str]:
        """Return the checked parameters that have no effect, each with the reason."""
        return {}

    def _learn(self, batch: Batch) -> bool:
        """Learn what depends on the data, and return whether that read every image."""
        return False

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the images, and learn whatever depends on them.

        Parameters
        ----------
        X : array, list, Series or DataFrame
            The images: an array of shape (n_images, height, width) or (n_images, height, width,
            channels); a collection of arrays, PIL images or paths; or flat rows, with
            ``image_shape``.
        y : ignored

        Returns
        -------
        self
        """
        batch = self._fit(X, read_all=True)
        warn_once(batch.warnings, len(batch))
        return self

    def transform(self, X: Any) -> Any:
        """Compute the features of each image.

        Parameters
        ----------
        X : array, list, Series or DataFrame
            The images, in any form that `fit` takes.

        Returns
        -------
        features : float64 array of shape (n_images, n_features)
            Sparse where a vectorizer has ``sparse_output=True``.
        """
        if _is_series(X):
            return self.transform(X.to_frame())
        check_is_fitted(self)
        batch = as_batch(X, self._settings["image_shape"])
        if batch.is_flat:
            validate_data(self, X, reset=False, skip_check_array=True)
        return self._transform(batch)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """`fit` and then `transform`, reading the images once where nothing is learned."""
        if _is_series(X):
            return self.fit_transform(X.to_frame())
        batch = self._fit(X, read_all=False)
        self._is_fitted = False  # until the images have passed their checks
        features = self._transform(batch)
        self._is_fitted = True
        return features

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Only compared with the columns of the flat rows that `fit` saw, if any.

        Returns
        -------
        names : object array of shape (n_features,)
        """
        check_is_fitted(self)
        if input_features is not None:
            if list(getattr(self, "feature_names_in_", input_features)) != list(input_features):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if getattr(self, "n_features_in_", len(input_features)) != len(input_features):
                raise ValueError("input_features should have length equal to n_features_in_.")
        names = [
            name + (f"_c{channel}" if self.n_channels_ > 1 else "")
            for channel in range(self.n_channels_)
            for name in self._names(channel)
        ]
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_is_fitted", False)

    def _checked_parameters(self) -> dict[str, Any]:
        count_workers(self.n_jobs)
        return {
            "color": check_option("color", self.color, COLORS),
            "nan_policy": check_option("nan_policy", self.nan_policy, NAN_POLICIES),
            **self._check_settings(),
        }

    def _fit(self, X: Any, read_all: bool) -> Batch:
        """Fit. Without ``read_all``, images that there is nothing to learn from stay unread."""
        self._is_fitted = False
        self._settings = self._checked_parameters()
        for name, reason in self._unused_parameters().items():
            warn(f"{name} has no effect here: {reason}.")
        batch = as_batch(X, self.image_shape)
        self._settings["image_shape"] = batch.image_shape
        for stale in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(stale, None)
        if batch.is_flat:
            validate_data(self, X, skip_check_array=True)
        self.n_channels_ = batch.count_channels(self.color, self.nan_policy)
        if not self._learn(batch) and read_all:
            for _ in self._scan(batch, _ignore, "checking"):
                pass
        self._is_fitted = True
        return batch

    def _transform(self, batch: Batch) -> Any:
        values = self._extract(batch)
        warn_once(batch.warnings, len(batch))
        return values

    def _extract(self, batch: Batch) -> Any:
        """Return the rows, and leave the warnings in the batch."""
        blocks, out, done = [], None, 0
        for channels in self._scan(batch, self._extractor(), type(self).__name__):
            batch.warnings.extend(each for rows in channels for each in rows.warnings)
            block = side_by_side([rows.values for rows in channels])
            if sparse.issparse(block):
                blocks.append(block)
                continue
            if out is None:
                out = np.empty((len(batch), block.shape[1]))
            out[done : done + len(block)] = block
            done += len(block)
        return sparse.vstack(blocks, format="csr") if blocks else out

    def _scan(
        self, batch: Batch, function: Callable[[Stack, int], T], title: str, bulky: bool = False
    ) -> Iterator[list[T]]:
        """Apply a function in the workers. For each stack, yield its result for each channel."""
        workers = count_workers(self.n_jobs)
        verbose = self.verbose > 0 if type(self.verbose) is int else self.verbose
        progress = title if check_flag("verbose", verbose) else None
        parts = batch.split(at_least=1 if workers == 1 else 2 * workers, shrink=16 if bulky else 1)
        reading = self._settings["color"], self._settings["nan_policy"], self.n_channels_
        for results, warnings in run_tasks(
            partial(_apply, function, *reading),
            parts,
            n_jobs=self.n_jobs,
            progress=progress,
            sizes=[len(part) for part in parts],
            bulky=bulky,
            portable=Batch.portable,
        ):
            batch.warnings.extend(warnings)
            yield from results


def _is_series(X: Any) -> bool:
    """scikit-learn 1.6 copies a DataFrame's index to the output, but not that of a Series."""
    return hasattr(X, "iloc") and X.ndim == 1


def _apply(
    function: Callable[[Stack, int], T], color: str, nan_policy: str, n_channels: int, part: Batch
) -> tuple[list[list[T]], list[ImageWarning]]:
    results = []
    for channels in part.stacks(color, nan_policy):
        if len(channels) != n_channels:
            raise ValueError(
                f"{channels[0].names[0]} has {len(channels)} channel(s), but the first image in "
                f'fit had {n_channels}. Give all images the same channels. Or pass color="gray".'
            )
        results.append([function(stack, channel) for channel, stack in enumerate(channels)])
    return results, part.warnings


def _ignore(stack: Stack, channel: int) -> None:
    """Do nothing: reading a stack has checked it."""
