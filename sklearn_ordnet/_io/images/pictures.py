"""An image as it is shown to people."""

from typing import Any

import numpy as np

from .batch import Batch
from .stack import TOGETHER


def as_picture(image: Any, longest: int | None = None) -> np.ndarray:
    """Return grey or RGB bytes, stretched unless they were bytes. Masked pixels are white.

    With ``longest``, rows and columns are skipped until the sides are under twice that.
    """
    [[(pixels, masked, *_)]] = Batch([image]).stacks(TOGETHER, "omit", trim=longest is not None)
    step = max(1, max(pixels.shape[2:]) // longest) if longest else 1
    channels = np.moveaxis(pixels[0, :3, ::step, ::step], 0, -1)
    masked = np.zeros(channels.shape[:2], bool) if masked is None else masked[::step, ::step]
    if channels.dtype != np.uint8 and not masked.all():
        low, high = np.percentile(channels[~masked].astype(float), [0.5, 99.5])
        channels = np.clip((channels - low) / (high - low or 1), 0, 1) * 255
    shown = np.where(masked[..., np.newaxis], 255, channels).astype(np.uint8)
    return shown if shown.shape[2] == 3 else shown[..., 0]
