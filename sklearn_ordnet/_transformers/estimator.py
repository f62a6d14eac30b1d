"""What transformers and models share: their common parameters, and finding the images in X."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.checks import check_option
from .._core.parallel import count_workers
from .._io.cache import check_memory
from .._io.images import NAN_POLICIES, Batch, as_batch


class ImageEstimator(BaseEstimator):
    """``fit`` stores the checked parameters in ``_settings``, and later calls read only those.

    Fitted state is built-in values and arrays alone, so that a pickle outlives private classes.
    """

    image_shape: Any
    nan_policy: str
    memory: Any = None  # for pickles from before there was this parameter
    n_jobs: int | None
    verbose: bool
    _settings: dict[str, Any]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_is_fitted", False)

    def _checked_parameters(self) -> dict[str, Any]:
        count_workers(self.n_jobs)
        check_memory(self.memory)
        return {"nan_policy": check_option("nan_policy", self.nan_policy, NAN_POLICIES)}

    def _batch(self, X: Any, reset: bool) -> Batch:
        """With ``reset``, as in ``fit``, note the form of flat rows; without it, require it."""
        if reset:
            batch = as_batch(X, self.image_shape)
            self._settings["image_shape"] = batch.image_shape
            for stale in ("n_features_in_", "feature_names_in_"):
                self.__dict__.pop(stale, None)
        else:
            check_is_fitted(self)
            batch = as_batch(X, self._settings["image_shape"])
        if batch.is_flat:
            validate_data(self, X, reset=reset, skip_check_array=True)
        return batch
