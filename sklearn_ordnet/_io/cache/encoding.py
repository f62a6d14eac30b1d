"""Nested plain values and arrays as bytes, without pickle. Lists come back as tuples."""

import json
import math
from typing import Any

import numpy as np
from scipy import sparse


def to_bytes(value: Any) -> bytes:
    """Return a line of JSON, followed by the content of each array that it mentions."""
    arrays = []

    def stand_in(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if sparse.issparse(item):
            return {"csr": [item.data, item.indices, item.indptr], "shape": item.shape}
        arrays.append(item.tobytes())
        return {"dtype": item.dtype.str, "shape": item.shape}

    return b"".join([json.dumps(value, default=stand_in).encode(), b"\n", *arrays])


def from_bytes(data: bytes) -> Any:
    offset = data.index(b"\n") + 1

    def restore(item: Any) -> Any:
        nonlocal offset
        if isinstance(item, list):
            return tuple(map(restore, item))
        if not isinstance(item, dict):
            return item
        if "csr" in item:
            return sparse.csr_array(restore(item["csr"]), shape=item["shape"])
        array = np.frombuffer(data, item["dtype"], math.prod(item["shape"]), offset)
        offset += array.nbytes
        return array.reshape(item["shape"]).copy()

    return restore(json.loads(data[:offset]))
