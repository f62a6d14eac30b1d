"""What all transformers share: fitting, rows in the order of X, and column names."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._io.images import Batch, Stack, warn_once
from .estimator import ImageEstimator
from .rows import Extractor, side_by_side


class ImageTransformer(TransformerMixin, ImageEstimator):
    """Makes one row of each image. A subclass says what to learn, and builds an `Extractor`."""

    _selects_columns = False  # whether what `fit` learns may depend on how the pixels are arranged

    @abstractmethod
    def _extractor(self) -> Extractor: ...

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
            ``image_shape``. Or a collection of `Volume` objects.
        y : ignored

        Returns
        -------
        self
        """
        batch = self._begin_fit(X)
        if not self._learn(batch):
            for _ in self._scan(batch, _ignore, "checking"):
                pass
        self._end_fit(batch)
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
        batch = self._batch(X)
        features = self._extract(batch)
        warn_once(batch.warnings, len(batch))
        return features

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """`fit` and then `transform`, reading the images once where nothing is learned."""
        if _is_series(X):
            return self.fit_transform(X.to_frame())
        batch = self._begin_fit(X)
        features = self._fit_extract(batch)
        self._end_fit(batch)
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
        extractor = self._extractor()
        names = [
            name + (f"_c{channel}" if self.n_channels_ > 1 else "")
            for channel in range(self.n_channels_)
            for name in extractor.names(channel)
        ]
        return np.array(names, dtype=object)

    def _fit_unread(self, X: Any) -> None:
        """Fit, but leave the images unread, and so unchecked, if there is nothing to learn."""
        self._learn(self._begin_fit(X))
        self._is_fitted = True

    def _begin_fit(self, X: Any) -> Batch:
        batch = super()._begin_fit(X)
        self.n_channels_ = batch.count_channels(self._settings["color"], self.nan_policy)
        return batch

    def _fit_extract(self, batch: Batch) -> Any:
        self._learn(batch)
        return self._extract(batch)

    def _extract(self, batch: Batch) -> Any:
        """Return the rows, and leave the warnings in the batch."""
        blocks, out, done = [], None, 0
        for channels in self._scan(batch, self._extractor(), type(self).__name__):
            block = side_by_side(channels)
            if sparse.issparse(block):
                blocks.append(block)
                continue
            if out is None:
                out = np.empty((len(batch), block.shape[1]))
            out[done : done + len(block)] = block
            done += len(block)
        return sparse.vstack(blocks, format="csr") if blocks else out


def _is_series(X: Any) -> bool:
    """scikit-learn 1.6 copies a DataFrame's index to the output, but not that of a Series."""
    return hasattr(X, "iloc") and X.ndim == 1


def _ignore(stack: Stack, channel: int) -> None:
    """Do nothing: reading a stack has checked it."""
