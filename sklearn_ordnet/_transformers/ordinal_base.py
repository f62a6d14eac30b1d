"""What the ordinal transformers share: a window, and a block for each scale and direction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.areas import Areas
from .._core.checks import check_each, check_integer
from .._io.images import Stack
from .._ordinal import (
    CONNECTIONS,
    DIRECTIONS,
    AreaCounter,
    CountOptions,
    OrdinalGrids,
    make_counters,
)
from .base import ChannelTransformer
from .rows import AreaFunction, Inside, dense

_COUNT_OPTIONS = ("dx", "dy", "taux", "tauy", "overlapping", "ties", "smoothing", "symmetry")


class CountedAreas(NamedTuple):
    """Takes the place of a `Stack`, so that an extractor makes a row of each area."""

    counters: list[AreaCounter]  # one for each scale

    def describe(self) -> str:
        return "an area"


@dataclass(frozen=True)
class Blocks:
    """The networks that make up a row, by scale and then by direction."""

    options: CountOptions
    scales: tuple[int, ...]
    connections: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.scales) * len(self.connections)

    def suffixes(self) -> list[str]:
        return [
            f"_s{scale}" * (len(self.scales) > 1) + f"_{direction}" * (len(self.connections) > 1)
            for scale in self.scales
            for direction in self.connections
        ]

    def counters(self, stack: Stack | CountedAreas) -> Iterator[tuple[int, Any, str]]:
        """Yield (block, counter, connections). A block's counters come in the images' order."""
        for index, scale in enumerate(self.scales):
            if isinstance(stack, CountedAreas):
                counters: Iterable[Any] = [stack.counters[index]]
            else:
                counters = make_counters(stack.pixels, stack.hidden, self.options, scale)
            for counter in counters:
                for offset, connections in enumerate(self.connections):
                    yield index * len(self.connections) + offset, counter, connections


class OrdinalTransformer(ChannelTransformer):
    scales: Any

    def _check_blocks(self, connections: Any) -> dict[str, Any]:
        """Return the settings that `_blocks` reads."""
        options = CountOptions.checked(**{name: getattr(self, name) for name in _COUNT_OPTIONS})
        connections = options.check_connections(connections, (*CONNECTIONS, "separate"))
        return {
            "window": options.as_dict(),
            "scales": check_each("scales", self.scales, check_integer),
            "connections": DIRECTIONS if connections == "separate" else (connections,),
        }

    def _unused_parameters(self) -> dict[str, str]:
        return self._blocks().options.unused(self._settings["scales"])

    def _inside(self, image: Stack, channel: int, are_windows: bool) -> Inside:
        blocks, extract = self._blocks(), partial(self._extractor(), channel=channel)  # type: ignore[call-arg]
        window, sigma = blocks.options.window, blocks.options.smoothing * max(blocks.scales)
        is_blurred = sigma > 0 and max(blocks.scales) > 1
        # A region is blurred on its own, and tiling windows start from each crop's corner.
        if window.size > 4 or not window.overlapping or (is_blurred and not are_windows):
            return Inside(extract)
        needs_shape = "missing_links" in self._settings.get("measures", ())
        return Inside(
            extract,
            partial(_for_areas, blocks, extract, needs_shape),
            is_blurred * int(4 * sigma + 1),
        )

    def _blocks(self) -> Blocks:
        settings = self._settings
        options = CountOptions.checked(**settings["window"])
        return Blocks(options, settings["scales"], settings["connections"])


def _for_areas(
    blocks: Blocks, extract: Any, needs_shape: bool, tile: Stack, labels: np.ndarray | None
) -> AreaFunction:
    grids = [
        OrdinalGrids(tile.pixels[0], tile.hidden, labels, blocks.options, scale)
        for scale in blocks.scales
    ]
    needs_shape &= blocks.connections == ("all",) and not blocks.options.symmetry

    def rows(areas: Areas) -> tuple[np.ndarray, np.ndarray]:
        counters = [AreaCounter(each, areas) for each in grids]
        values = dense(extract(CountedAreas(counters)).values)
        needs_crop = np.zeros(areas.n_areas, bool)
        for counter in counters:
            values[counter.is_empty] = np.nan
            needs_crop |= needs_shape and counter.lacks_a_direction()
        return values, needs_crop

    return rows
