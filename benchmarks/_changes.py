"""Changes to 8-bit test images, as another day brings them. None uses the package's own code."""

import io
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.morphology import disk

Change = Callable[[np.ndarray], np.ndarray]


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    return _as_bytes(ndimage.gaussian_filter(image.astype(float), sigma, axes=(0, 1)))


def defocused(image: np.ndarray, radius: int) -> np.ndarray:
    weights = disk(radius) / disk(radius).sum()
    weights = weights if image.ndim == 2 else weights[..., np.newaxis]
    return _as_bytes(ndimage.convolve(image.astype(float), weights))


def compressed(image: np.ndarray, quality: int) -> np.ndarray:
    Image.fromarray(image).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def noisy(image: np.ndarray, share: float) -> np.ndarray:
    """The noise is that share of the image's standard deviation."""
    return _as_bytes(_generator(image).normal(image, share * image.std()))


def with_shot_noise(image: np.ndarray, share: float) -> np.ndarray:
    """At the mean brightness, the noise is that share of the image's standard deviation."""
    photons = image.mean() / (share * image.std()) ** 2  # in a grey level
    return _as_bytes(_generator(image).poisson(image * photons) / photons)


def resampled(image: np.ndarray, factor: float) -> np.ndarray:
    """Shrink the image and enlarge it again."""
    smaller = Image.fromarray(magnified(image, factor))
    return np.asarray(smaller.resize(image.shape[1::-1], Image.Resampling.BICUBIC))


def magnified(image: np.ndarray, factor: float, are_labels: bool = False) -> np.ndarray:
    size = round(factor * image.shape[1]), round(factor * image.shape[0])
    how = Image.Resampling.NEAREST if are_labels else Image.Resampling.BICUBIC
    return np.asarray(Image.fromarray(image).resize(size, how))


def _generator(image: np.ndarray) -> np.random.Generator:
    return np.random.default_rng(int(image.sum()))


def _as_bytes(values: np.ndarray) -> np.ndarray:
    return np.rint(values).clip(0, 255).astype(np.uint8)


CHANGES: dict[str, Change] = {
    "unchanged": np.asarray,
    "blur, sigma 1": partial(blurred, sigma=1),
    "JPEG 75": partial(compressed, quality=75),
    "noise of 0.2": partial(noisy, share=0.2),
    "defocus, radius 2": partial(defocused, radius=2),
    "resampled at 0.6": partial(resampled, factor=0.6),
    "shot noise of 0.2": partial(with_shot_noise, share=0.2),
    "JPEG 40": partial(compressed, quality=40),
}
