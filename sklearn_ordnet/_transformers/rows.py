"""Rows of features on their way from the workers, and the warnings that come with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from warnings import warn

import numpy as np
from scipy import sparse


class ImageWarning(NamedTuple):
    message: str
    image_name: str


class Rows(NamedTuple):
    values: Any
    warnings: Sequence[ImageWarning] = ()


def side_by_side(blocks: list[Any]) -> Any:
    if len(blocks) == 1:
        return blocks[0]
    return sparse.hstack(blocks, format="csr") if sparse.issparse(blocks[0]) else np.hstack(blocks)


def warn_once(warnings: Sequence[ImageWarning], n_images: int) -> None:
    """Give one warning for all, in the caller's thread."""
    images: dict[str, list[str]] = {}
    for message, name in warnings:
        images.setdefault(message, []).append(name)
    sentences = [
        f"In {len(set(names))} of {n_images} images, first in {names[0]}, {message}."
        for message, names in images.items()
    ]
    if sentences:
        warn(" ".join(sentences), stacklevel=5)
