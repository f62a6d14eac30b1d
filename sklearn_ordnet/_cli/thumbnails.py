"""Small pictures of images, to stand inside an HTML file."""

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from .._images import TOGETHER, as_batch

SIDE = 112


def thumbnail(image: Any) -> str:
    """Return a data URL of the part that counts. Hidden pixels are white."""
    [[(pixels, hidden, _)]] = as_batch([image]).stacks(TOGETHER, "omit")
    step = max(1, max(pixels.shape[2:]) // (8 * SIDE))  # spares converting a whole photograph
    channels = np.moveaxis(pixels[0, :3, ::step, ::step], 0, -1)
    hidden = np.zeros(channels.shape[:2], bool) if hidden is None else hidden[::step, ::step]
    if channels.dtype != np.uint8 and not hidden.all():
        low, high = np.percentile(channels[~hidden].astype(float), [0.5, 99.5])
        channels = np.clip((channels - low) / (high - low or 1), 0, 1) * 255
    shown = np.where(hidden[..., np.newaxis], 255, channels).astype(np.uint8)
    picture, file = Image.fromarray(shown if shown.shape[2] == 3 else shown[..., 0]), io.BytesIO()
    picture.thumbnail((SIDE, SIDE))
    picture.save(file, "JPEG", quality=80)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
