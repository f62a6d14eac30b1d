"""Warnings about single images, gathered from the workers and given once a call."""

from collections.abc import Iterable
from typing import NamedTuple

from ..._core.messages import Message, warn

_MOST_SENTENCES = 4


class ImageWarning(NamedTuple):
    message: str
    image_name: str
    only_if_all: bool = False  # whether it is worth a word only where it holds for every image


def warn_once(warnings: Iterable[ImageWarning], n_images: int) -> None:
    """Give one warning for all, in the caller's thread."""
    images: dict[tuple[str, bool], list[str]] = {}
    for message, name, only_if_all in dict.fromkeys(warnings):
        images.setdefault((message, only_if_all), []).append(name.rstrip(","))
    sentences = [
        f"In {len(names)} of {n_images} images, first in {names[0]}, " + message + "."
        for (message, only_if_all), names in images.items()
        if not only_if_all or len(names) == n_images
    ]
    if more := len(sentences[_MOST_SENTENCES:]):
        sentences[_MOST_SENTENCES:] = [f"There are {more} more warnings of this kind."]
    if sentences:
        warn(Message(sentences[0], *(" " + each for each in sentences[1:])))
