"""Other segmenters, each with the settings that it may choose from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from scipy import ndimage
from skimage.feature import multiscale_basic_features
from skimage.transform import resize
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from benchmarks.segmentation._tasks import Images, joined

SMOOTHINGS = (0, 1, 3, 12)  # of the votes, in pixels

_N_PIXELS = 60_000
_POWER = -0.4  # of a class's size, which gives a pixel's chance. An even draw does worse.


@dataclass
class Peer(ABC):
    smoothing: int = 0

    @abstractmethod
    def rows_at(self, image: np.ndarray, places: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def votes(self, image: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def learner(self) -> Any: ...

    def fit(self, images: Images, labels: Images) -> Self:
        rng, counts = np.random.default_rng(0), np.bincount(joined(labels)).clip(1)
        chances = counts**_POWER * (np.arange(len(counts)) > 0)
        chances *= _N_PIXELS / (chances @ counts)
        chosen = [rng.random(each.shape) < chances[each] for each in labels]
        rows = np.vstack(list(map(self.rows_at, images, chosen)))
        self.model_ = self.learner().fit(rows, joined(labels)[joined(chosen)])
        return self

    def predict(self, images: Images) -> Images:
        return [self.decide(self.votes(image), self.smoothing) for image in images]

    def decide(self, votes: np.ndarray, smoothing: int) -> np.ndarray:
        smoothed = ndimage.gaussian_filter(votes, (smoothing, smoothing, 0))
        return self.model_.classes_[smoothed.argmax(axis=2)]


@dataclass
class Forest(Peer):
    """The defaults are those of scikit-image's example of trainable segmentation."""

    sigma_min: float = 1
    sigma_max: int = 16
    intensity: bool = True
    standardises: bool = False

    @classmethod
    def settings(cls) -> Iterator[Self]:
        yield cls(sigma_min=0.5, sigma_max=2, intensity=False)
        for sigma_max, standardises in product((4, 16), (False, True)):
            yield cls(sigma_max=sigma_max, standardises=standardises)
        yield cls(sigma_max=32, standardises=True)

    def learner(self) -> Any:
        return RandomForestClassifier(50, max_depth=10, max_samples=0.5, random_state=0)

    def rows_at(self, image: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self._features(image)[places]

    def votes(self, image: np.ndarray) -> np.ndarray:
        features = self._features(image)
        found = self.model_.predict_proba(features.reshape(-1, features.shape[2]))
        return found.reshape(*image.shape[:2], -1)

    def _features(self, image: np.ndarray) -> np.ndarray:
        image = (image - image.mean()) / image.std() if self.standardises else image
        return multiscale_basic_features(
            image,
            intensity=self.intensity,
            sigma_min=self.sigma_min,
            sigma_max=self.sigma_max,
            channel_axis=-1 if image.ndim == 3 else None,
            workers=1,
        )


@dataclass
class LinearHead(Peer):
    """Logistic regression on DINOv2-small's patch tokens, interpolated to each pixel."""

    zoom: int = 1
    C: float = 1.0
    is_cached: bool = False

    @classmethod
    def settings(cls) -> Iterator[Self]:
        return (cls(zoom=zoom, C=C, is_cached=True) for zoom, C in product((1, 2), (0.001, 0.1)))

    def learner(self) -> Any:
        return LogisticRegression(C=self.C, max_iter=200, tol=1e-3)

    def rows_at(self, image: np.ndarray, places: np.ndarray) -> np.ndarray:
        tokens = self._tokens(image)
        at = (np.argwhere(places) + 0.5) * tokens.shape[:2] / image.shape[:2] - 0.5
        planes = np.moveaxis(tokens, 2, 0)
        return np.transpose(
            [ndimage.map_coordinates(each, at.T, order=1, mode="nearest") for each in planes]
        )

    def votes(self, image: np.ndarray) -> np.ndarray:
        logits = self._tokens(image) @ self.model_.coef_.T + self.model_.intercept_
        logits = np.dstack([-logits, logits]) if logits.shape[2] == 1 else logits
        return resize(logits, image.shape[:2], order=1, mode="edge")

    def _tokens(self, image: np.ndarray) -> np.ndarray:
        from benchmarks.textures._networks import cached_patch_tokens, patch_tokens

        return (cached_patch_tokens if self.is_cached else patch_tokens)(image, self.zoom)
