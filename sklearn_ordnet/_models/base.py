"""What the classifier and the regressor share: all but the meaning of their outputs."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.utils.validation import column_or_1d

from .._core.checks import check_integer
from .._io.images import Batch, warn_once
from .._texture import NEWEST_RECIPE, Layout
from .._transformers.estimator import ImageEstimator
from .._transformers.texture_features import check_invariances, descriptions_of
from .file_options import shared_file_options, warn_of_whole_files
from .novelty import Neighbourhoods, remoteness_in_recipe_1
from .recipes import FIRST, recipe_of
from .ridge import Ridge
from .samples import Samples, number_groups, refuse_missing
from .selection import (
    MODEL_INVARIANCES,
    N_IMAGES,
    Trial,
    cross_validate,
    held_out_remoteness,
    most_invariant,
)
from .similarity import Similarity, squared_distances

T = TypeVar("T")

_SIMILARITY_ARRAYS = ("centre", "spread", "weights", "landmarks")
_MOST_LANDMARKS = 2000  # solving for them costs their number cubed: about a second
_USUAL = 0.95  # the most novelty that a turn alone may give
_AT_ONCE = 500  # images whose descriptions are held while they stream past


class TextureModel(ImageEstimator):
    """Kernel ridge regression on `TextureFeatures`, whose settings cross-validation chooses."""

    _NEWEST_RECIPE = NEWEST_RECIPE

    def __init__(
        self,
        *,
        invariant_to: Any = "auto",
        image_shape: Any = None,
        nan_policy: str = "raise",
        memory: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.invariant_to = invariant_to
        self.image_shape = image_shape
        self.nan_policy = nan_policy
        self.memory = memory
        self.n_jobs = n_jobs
        self.verbose = verbose

    @abstractmethod
    def _samples(self, y: np.ndarray, groups: np.ndarray) -> Samples:
        """Check the targets, and return what the ridge is fitted to."""

    @abstractmethod
    def _errors(self, outputs: np.ndarray, samples: Samples) -> np.ndarray:
        """Return how wrong the ridge's held-out outputs are, image by image."""

    @abstractmethod
    def _last_step(
        self, trial: Trial, samples: Samples, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrix and the intercept that turn the ridge's outputs into the model's."""

    @abstractmethod
    def _answers(self, batch: Batch) -> dict[str, np.ndarray]:
        """Return each prediction, with a class's probability and the novelty, from one reading."""

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Learn from labelled images, reading each once.

        Parameters
        ----------
        X : array, list, Series or DataFrame
            The images, in any form that the transformers take. Their sizes may differ.
        y : array-like of shape (n_images,)
        groups : array-like of shape (n_images,), optional
            The specimen that each image is from. The inner splits keep a specimen on one side.

        Returns
        -------
        self
        """
        batch, self._recipe = self._begin_fit(X), self._NEWEST_RECIPE
        is_auto = self._settings["invariant_to"] == "auto"
        given = () if is_auto else self._settings["invariant_to"]
        y = self._checked_targets(y, len(batch))
        samples = self._samples(y, number_groups(groups, len(batch)))

        order = samples.order()
        samples = samples.take(order)
        stream = descriptions_of(batch.take(order.tolist()), self, self._recipe)
        first = list(islice(stream, _MOST_LANDMARKS))
        layout = Layout.for_images([each.size for each in first])
        layout = replace(layout, invariant_to=given, recipe=self._recipe)
        tried = first[:N_IMAGES], samples.take(slice(N_IMAGES))
        trial = (
            most_invariant(layout, *tried, self._errors)
            if is_auto
            else cross_validate(layout, *tried)
        )

        rows_at, known = partial(trial.layout.rows, first), samples.take(slice(len(first)))
        similarity = Similarity.learn(trial.layout, rows_at, known.classes, _MOST_LANDMARKS)
        similarity = replace(similarity, landmarks=similarity.landmarks.astype(np.float16))
        ridge = Ridge(similarity, rows_at, known.targets)
        for index, descriptions in enumerate(_pieces(stream)):
            targets = samples.targets[len(first) + index * _AT_ONCE :][:_AT_ONCE]
            ridge.add(partial(trial.layout.rows, descriptions), targets)
        matrix, intercept = self._last_step(trial, tried[1], y)

        self._settings |= {"n_levels": layout.n_levels, "has_color": layout.has_color}
        self._settings |= shared_file_options(batch.images)
        self.invariant_to_ = trial.layout.invariant_to
        self._arrays = {
            **{name: getattr(similarity, name) for name in _SIMILARITY_ARRAYS},
            "coefficients": ridge.solve(trial.penalty) @ matrix,
            "intercept": intercept,
            "spacings": Neighbourhoods.learn(similarity, len(first)).spacings,
            "held_out_remoteness": held_out_remoteness(trial, *tried),
        }
        self._end_fit(batch)
        return self

    def novelty(self, X: Any) -> np.ndarray:
        """Tell how unlike the training images each image is.

        Parameters
        ----------
        X : array, list, Series or DataFrame

        Returns
        -------
        novelty : array of shape (n_images,)
            The share of held-out training images that are more typical than the image. Above 0.99,
            the model has seen nothing like it, and its prediction means little. What the model
            ignores counts for little or nothing here.
        """
        return self._evaluate(X, with_novelty=True)[1]

    def _check_settings(self) -> dict[str, Any]:
        is_auto = isinstance(self.invariant_to, str) and self.invariant_to == "auto"
        names = "auto" if is_auto else check_invariances(self.invariant_to, MODEL_INVARIANCES)
        return {"invariant_to": names}

    def _evaluate(self, X: Any, with_novelty: bool = False) -> tuple[np.ndarray, np.ndarray]:
        batch = self._batch(X)
        warn_of_whole_files(self._settings, batch.images)
        found = self._outputs_and_novelty(batch, with_novelty)
        warn_once(batch.warnings, len(batch))
        return found

    def _outputs_and_novelty(
        self, batch: Batch, with_novelty: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        arrays = self._arrays
        similarity = Similarity(self._layout, *(arrays[name] for name in _SIMILARITY_ARRAYS))
        landmarks, outputs, remote = similarity.landmarks.astype(float), [], []
        recipe, spacings = recipe_of(self), arrays["spacings"]
        known = arrays["held_out_remoteness"]
        around = Neighbourhoods(similarity, spacings) if with_novelty and recipe > FIRST else None
        for descriptions in _pieces(descriptions_of(batch, self, recipe)):
            rows = similarity.weigh(similarity.layout.rows(descriptions))
            distances = squared_distances(rows, landmarks)
            outputs.append(np.exp(-distances) @ arrays["coefficients"] + arrays["intercept"])
            if around:
                remote += list(around.remoteness(rows, known[int(_USUAL * len(known))]))
            elif with_novelty:
                remote += list(remoteness_in_recipe_1(distances, spacings))
        return np.concatenate(outputs), np.searchsorted(known, remote) / len(known)

    @property
    def _layout(self) -> Layout:
        size = self._settings["n_levels"], self._settings["has_color"]
        return Layout(*size, self.invariant_to_, recipe_of(self))

    def _array_shapes(self) -> dict[str, tuple[int, ...]]:
        """Return what the shapes must be, which a model file is checked against."""
        check_integer("n_levels", self._settings["n_levels"], high=64)
        n_landmarks = len(self._arrays["landmarks"])
        n_columns, n_outputs = len(self._layout.kinds), len(getattr(self, "classes_", [0]))
        return {
            **dict.fromkeys(_SIMILARITY_ARRAYS, (n_columns,)),
            "landmarks": (n_landmarks, n_columns),
            "coefficients": (n_landmarks, n_outputs),
            "intercept": (n_outputs,),
            "spacings": (n_landmarks,),
            "held_out_remoteness": (len(self._arrays["held_out_remoteness"]),),
        }

    def _checked_targets(self, y: Any, n_images: int) -> np.ndarray:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        y = column_or_1d(y, warn=True)
        if len(y) != n_images:
            raise ValueError(f"X holds {n_images} images, but y has {len(y)} values.")
        refuse_missing("y", y)
        if n_images == 1:
            raise ValueError("X holds 1 sample, and a model needs at least two images.")
        return y


def _pieces(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while piece := list(islice(remaining, _AT_ONCE)):
        yield piece
