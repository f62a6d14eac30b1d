"""A small U-Net (Ronneberger and others 2015), trained from nothing. Needs the ``resnet`` extra."""

from typing import Any, Self

import numpy as np
import torch
from torch import nn

from benchmarks.segmentation._tasks import Images, joined

_WIDTHS = (12, 24, 48, 96)
_STEPS, _BATCH, _CROP = 400, 8, 96
_POWER = -0.4  # of a class's size, which gives its weight


class UNet:
    """Each image is standardised. Crops are rotated and mirrored, and their exposure is varied."""

    def __repr__(self) -> str:
        return f"UNet(widths={_WIDTHS}, steps={_STEPS})"

    def fit(self, images: Images, labels: Images) -> Self:
        torch.manual_seed(0)
        rng, counts = np.random.default_rng(0), np.bincount(joined(labels))[1:]
        inputs = [_standardised(each) for each in images]
        targets = [torch.from_numpy(each.astype(np.int64) - 1) for each in labels]
        labelled = [np.argwhere(each) for each in labels]
        network: Any = _Network(len(inputs[0]), len(counts))
        self._network = network.to(memory_format=torch.channels_last)
        optimiser = torch.optim.AdamW(self._network.parameters())
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=_STEPS)
        loss = nn.CrossEntropyLoss(torch.tensor(counts**_POWER).float(), ignore_index=-1)
        for chosen in rng.integers(len(images), size=(_STEPS, _BATCH)):
            crops = [_crop(inputs[at], targets[at], rng.choice(labelled[at]), rng) for at in chosen]
            batch, true = map(torch.stack, zip(*crops, strict=True))
            optimiser.zero_grad()
            loss(self._network(batch), true).backward()
            optimiser.step()
            schedule.step()
        self._network.eval()
        return self

    def predict(self, images: Images) -> Images:
        with torch.inference_mode():
            return [self._network(_standardised(x)[None])[0].argmax(0).numpy() + 1 for x in images]


class _Network(nn.Module):
    def __init__(self, n_channels: int, n_classes: int) -> None:
        super().__init__()
        self.down = nn.ModuleList(map(_block, (n_channels, *_WIDTHS), _WIDTHS))
        widths = zip(_WIDTHS[:0:-1], _WIDTHS[-2::-1], strict=True)
        self.up = nn.ModuleList(_block(coarse + fine, fine) for coarse, fine in widths)
        self.head = nn.Conv2d(_WIDTHS[0], n_classes, 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        values, skips = values.contiguous(memory_format=torch.channels_last), list[torch.Tensor]()
        for block in self.down:
            skips.append(values := block(nn.functional.max_pool2d(values, 2) if skips else values))
        for block, skip in zip(self.up, skips[-2::-1], strict=True):
            values = block(torch.cat([nn.functional.interpolate(values, skip.shape[2:]), skip], 1))
        return self.head(values)


def _block(n_inputs: int, width: int) -> nn.Module:
    layers: list[nn.Module] = []
    for n in (n_inputs, width):
        layers += [nn.Conv2d(n, width, 3, padding=1), nn.BatchNorm2d(width), nn.ReLU()]
    return nn.Sequential(*layers)


def _standardised(image: np.ndarray) -> torch.Tensor:
    values = torch.from_numpy(np.atleast_3d(image).astype(np.float32)).permute(2, 0, 1)
    return (values - values.mean()) / values.std()


def _crop(image: Any, target: Any, centre: np.ndarray, rng: np.random.Generator) -> tuple[Any, Any]:
    top, left = np.clip(centre - _CROP // 2, 0, np.subtract(target.shape, _CROP))
    turns, mirrors = int(rng.integers(4)), [-1] * int(rng.integers(2))
    image, target = (
        each[..., top : top + _CROP, left : left + _CROP].rot90(turns, (-2, -1)).flip(mirrors)
        for each in (image, target)
    )
    return image * rng.uniform(0.8, 1.25) + rng.normal(0, 0.2), target
