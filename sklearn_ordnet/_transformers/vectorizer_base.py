"""What the two vectorizers share: choosing their columns, and filling them."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._core.checks import check_flag, check_integer
from .._io.images import Batch, Stack
from .._ordinal import ColumnKind, EdgeTotals, Vocabulary
from .ordinal_base import Blocks, OrdinalTransformer
from .rows import Rows, side_by_side

_TALLIED_EDGES = 2**22  # held at once by fit, over all blocks and channels: 300 MB
_BLOCKS_WITHOUT_LIMIT = 32


class Vectorizer(OrdinalTransformer):
    max_features: int | None
    sparse_output: bool

    @abstractmethod
    def _kinds(self) -> list[ColumnKind]:
        """Return what the columns of each block weigh."""

    def _check_columns(self) -> dict[str, Any]:
        limit = self.max_features
        return {
            "max_features": None if limit is None else check_integer("max_features", limit),
            "sparse_output": check_flag("sparse_output", self.sparse_output),
        }

    def _learn(self, batch: Batch) -> bool:
        kinds, limit = self._kinds() * self.n_channels_, self._settings["max_features"]
        fixed = [Vocabulary.of_all_allowed(kind, limit) for kind in kinds]
        chosen = {index: known for index, known in enumerate(fixed) if known}
        missing = [index for index in range(len(kinds)) if index not in chosen]
        # Each block needs room for many more edges than it keeps, so many blocks take turns.
        room = limit and min(32 * limit, max(_TALLIED_EDGES, 4 * limit))
        capacity = room and max(_TALLIED_EDGES // len(kinds), room)
        at_once = max(1, _TALLIED_EDGES // capacity) if capacity else _BLOCKS_WITHOUT_LIMIT
        for start in range(0, len(missing), at_once):
            chosen |= self._heaviest(batch, missing[start : start + at_once], capacity)
        self._columns = [(v.sources, v.targets, v.columns) for _, v in sorted(chosen.items())]
        return bool(missing)

    def _heaviest(
        self, batch: Batch, blocks: list[int], capacity: int | None
    ) -> dict[int, Vocabulary]:
        totals = {index: EdgeTotals(capacity) for index in blocks}
        self._add_up(batch, totals)
        inexact = {index: each for index, each in totals.items() if not each.is_exact}
        for each in inexact.values():
            each.recount()
        self._add_up(batch, inexact)
        kinds, limit = self._kinds() * self.n_channels_, self._settings["max_features"]
        return {
            index: Vocabulary.of_heaviest(kinds[index], totals[index], limit) for index in blocks
        }

    def _add_up(self, batch: Batch, totals: dict[int, EdgeTotals]) -> None:
        if not totals:
            return
        listing = partial(_list_edges, self._blocks(), self._kinds(), set(totals))
        for channels in self._scan(batch, listing, "choosing columns", bulky=True):
            for index, *found in (item for items in channels for item in items):
                totals[index].add(*found)

    def _vocabularies(self, channel: int) -> list[Vocabulary]:
        kinds = self._kinds()
        stored = self._columns[channel * len(kinds) : (channel + 1) * len(kinds)]
        return [Vocabulary(kind, *arrays) for kind, arrays in zip(kinds, stored, strict=True)]

    def _extractor(self) -> Callable[[Stack, int], Rows]:
        vocabularies = [self._vocabularies(channel) for channel in range(self.n_channels_)]
        return partial(_vectorize, self._blocks(), vocabularies, self._settings["sparse_output"])

    def _names(self, channel: int) -> list[str]:
        blocks = zip(self._vocabularies(channel), self._blocks().suffixes(), strict=True)
        return [name + suffix for vocabulary, suffix in blocks for name in vocabulary.names()]


def _list_edges(
    blocks: Blocks, kinds: list[ColumnKind], wanted: set[int], stack: Stack, channel: int
) -> list[tuple[Any, ...]]:
    """Return (block, source codes, target codes, counts) for each image and wanted block."""
    found = []
    for block, counter, _ in blocks.counters(stack):
        if (index := channel * len(blocks) + block) not in wanted:
            continue
        networks = kinds[block].count(counter, stack.describe())
        ends = networks.codes[networks.edges.sources], networks.codes[networks.edges.targets]
        found += [(index, *ends, row) for row in networks.counts]
    return found


def _vectorize(
    blocks: Blocks,
    vocabularies: list[list[Vocabulary]],
    is_sparse: bool,
    stack: Stack,
    channel: int,
) -> Rows:
    parts: list[list[Any]] = [[] for _ in range(len(blocks))]
    for block, counter, _ in blocks.counters(stack):
        vocabulary = vocabularies[channel][block]
        weights = vocabulary.weights(vocabulary.kind.count(counter, stack.describe()))
        parts[block].append(sparse.csr_array(weights) if is_sparse else weights)
    return Rows(side_by_side([(sparse.vstack if is_sparse else np.vstack)(part) for part in parts]))
