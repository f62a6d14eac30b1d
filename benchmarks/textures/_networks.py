"""Features of pretrained networks, as peers. Needs the ``resnet`` extra."""

from functools import cache
from typing import Any

import joblib
import numpy as np
import torch
from transformers import AutoModel

from benchmarks._common import default_cache

NETWORKS = {"ResNet-50": "microsoft/resnet-50", "DINOv2-small": "facebook/dinov2-small"}

_SIDE, _BATCH, _PIECE = 224, 8, 200
_LARGEST_SIDE, _PATCH = 518, 14  # of DINOv2
_MEAN = torch.tensor([0.485, 0.456, 0.406]).view(3, 1, 1)  # ImageNet's, by channel
_SPREAD = torch.tensor([0.229, 0.224, 0.225]).view(3, 1, 1)


class Network:
    def __init__(self, name: str) -> None:
        model: Any = AutoModel.from_pretrained(NETWORKS[name]).eval()
        self._name = name
        self._model = model.to(memory_format=torch.channels_last)  # the faster layout on a CPU

    def __call__(self, images: list[np.ndarray]) -> np.ndarray:
        """Return ResNet's pooled features, or DINOv2's class token and mean patch token."""
        rows = []
        for start in range(0, len(images), _BATCH):
            batch = torch.cat([_prepared(image) for image in images[start : start + _BATCH]])
            with torch.inference_mode():
                output = self._model(batch.contiguous(memory_format=torch.channels_last))
            parts = [output.pooler_output.flatten(1)]
            if self._name != "ResNet-50":
                parts.append(output.last_hidden_state[:, 1:].mean(dim=1))
            rows.append(torch.cat(parts, dim=1).numpy())
        return np.concatenate(rows).astype(np.float64)

    def cached(self, images: list[np.ndarray]) -> np.ndarray:
        """The same, kept on disk in pieces so that an interrupted run resumes."""
        memory = joblib.Memory(default_cache() / "networks", verbose=0)
        features = memory.cache(_features, ignore=["network"])
        pieces = (images[start : start + _PIECE] for start in range(0, len(images), _PIECE))
        return np.concatenate([features(self._name, piece, self) for piece in pieces])


def patch_tokens(image: np.ndarray, zoom: int) -> np.ndarray:
    """Return DINOv2's grid of tokens, from equal tiles of about 512 / ``zoom`` pixels.

    A tile of that side is shown at the network's largest size, and others in proportion.
    """
    n_down, n_across = (max(1, round(side * zoom / 512)) for side in image.shape[:2])
    grid = [
        round(side * zoom / n * _LARGEST_SIDE / 512 / _PATCH)
        for side, n in zip(image.shape, (n_down, n_across), strict=False)
    ]
    rows, size = [], (grid[0] * _PATCH, grid[1] * _PATCH)
    for band in np.array_split(image, n_down):
        with torch.inference_mode():
            outputs = [
                _dino()._model(_prepared(x, size)) for x in np.array_split(band, n_across, 1)
            ]
        rows.append(np.hstack([each.last_hidden_state[0, 1:].view(*grid, -1) for each in outputs]))
    return np.vstack(rows)


def cached_patch_tokens(image: np.ndarray, zoom: int) -> np.ndarray:
    return joblib.Memory(default_cache() / "networks", verbose=0).cache(patch_tokens)(image, zoom)


@cache
def _dino() -> Network:
    return Network("DINOv2-small")


def _features(name: str, images: list[np.ndarray], network: Network) -> np.ndarray:
    return network(images)


def _prepared(image: np.ndarray, side: int | tuple[int, int] = _SIDE) -> torch.Tensor:
    """Resize a grey or colour image to the side that the networks were trained on."""
    unit = image / 255 if image.dtype == np.uint8 else (image - image.min()) / (np.ptp(image) or 1)
    pixels = torch.from_numpy(np.atleast_3d(unit)).float().permute(2, 0, 1)[None]
    resized = torch.nn.functional.interpolate(pixels, side, mode="bicubic", antialias=True)
    return (resized - _MEAN) / _SPREAD
