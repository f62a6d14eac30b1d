"""What the ordinal transformers share: a window, and a block for each scale and direction."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._checks import check_each, check_integer
from .._images import Stack
from .._ordinal import CONNECTIONS, DIRECTIONS, CountOptions, PatternCounter, make_counters
from .base import ChannelTransformer

_COUNT_OPTIONS = ("dx", "dy", "taux", "tauy", "overlapping", "ties", "smoothing", "symmetry")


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

    def counters(self, stack: Stack) -> Iterator[tuple[int, PatternCounter, str]]:
        """Yield (block, counter, connections). A block's counters come in the images' order."""
        for index, scale in enumerate(self.scales):
            for counter in make_counters(stack.pixels, stack.hidden, self.options, scale):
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

    def _blocks(self) -> Blocks:
        settings = self._settings
        options = CountOptions.checked(**settings["window"])
        return Blocks(options, settings["scales"], settings["connections"])
