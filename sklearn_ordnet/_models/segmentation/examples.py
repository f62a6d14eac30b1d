"""The training images and their labels, served tile by tile, as often as a method asks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._io.images import Stack
from .tiles import Patch, Tile, Tiling

NONE = -1  # the class of a pixel that is not labelled

_TILES_AT_ONCE = 16  # they may come from as many images, which are then all in memory


class Example(NamedTuple):
    patch: Patch
    labels: np.ndarray  # the class of each pixel of the tile
    painted: np.ndarray  # the same, without what a model has added
    number: int  # of the image
    tile: Tile

    def portable(self) -> "Example":
        return self._replace(patch=self.patch.portable())


@dataclass(frozen=True)
class Examples:
    """Only the labels are held, a byte for each pixel. Images are read anew in each pass."""

    read: Callable[[int], Stack]
    run: Callable[[Any, list[Any]], Iterator[Any]]  # a function, on each of some tasks
    labels: list[np.ndarray]
    painted: list[np.ndarray]
    n_classes: int

    @cached_property
    def counts(self) -> np.ndarray:
        """The labelled pixels, of shape (n_images, n_classes)."""
        classes = range(self.n_classes)
        return np.array([[np.count_nonzero(each == c) for c in classes] for each in self.labels])

    @cached_property
    def show_borders(self) -> bool:
        """Whether classes mostly end at each other, as in masks. Strokes end in the open."""
        touching, open_ended = np.sum([count_edges(each) for each in self.labels], axis=0)
        return bool(touching > open_ended)

    def map(self, function: Callable[[Example], Any], tiling: Tiling) -> Iterator[Any]:
        """Yield the function's result for each tile that has labels."""
        examples = self._examples(tiling)
        while some := list(islice(examples, _TILES_AT_ONCE)):
            yield from self.run(function, some)

    def with_labels(self, labels: list[np.ndarray]) -> "Examples":
        return replace(self, labels=labels)

    def _examples(self, tiling: Tiling) -> Iterator[Example]:
        for number in np.flatnonzero(self.counts.any(axis=1)).tolist():
            image, labels, painted = self.read(number), self.labels[number], self.painted[number]
            for tile in tiling.tiles(image):
                if labels[tile].max() > NONE:
                    patch = tiling.patch(image, tile)
                    yield Example(patch, labels[tile], painted[tile], number, tile)


def count_edges(labels: np.ndarray) -> tuple[int, int]:
    """Count the neighbours that are of two classes, and those of which just one is labelled."""
    touching = open_ended = 0
    for first, second in [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]:
        differ = first != second
        is_open = np.minimum(first[differ], second[differ]) == NONE
        touching, open_ended = touching + int(np.sum(~is_open)), open_ended + int(is_open.sum())
    return touching, open_ended
