"""Rows of features on their way from the workers, and the warnings that come with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._images import ImageWarning


class Rows(NamedTuple):
    values: Any
    warnings: Sequence[ImageWarning] = ()


def side_by_side(blocks: Sequence[Any]) -> Any:
    if len(blocks) == 1:
        return blocks[0]
    return sparse.hstack(blocks, format="csr") if sparse.issparse(blocks[0]) else np.hstack(blocks)
