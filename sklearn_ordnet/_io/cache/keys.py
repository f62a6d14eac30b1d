"""What an entry is found by: the job, and the image's content or its file's state."""

import hashlib
import os
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from ..images import ImageFile

_SECOND = 10**9
_FINE_TICK, _COARSE_TICK = _SECOND // 50, 2 * _SECOND  # of file systems' clocks


def job_key(*settings: Any) -> bytes:
    return _digest([_library(), joblib.hash(settings).encode()])


def array_key(job: bytes, arrays: Iterable[np.ndarray | None]) -> bytes:
    parts: list[Any] = [job]
    for array in arrays:
        parts += (
            [b"-"]
            if array is None
            else [f"{array.dtype}{array.shape}".encode(), np.ascontiguousarray(array)]
        )
    return _digest(parts)


def file_key(job: bytes, file: ImageFile) -> bytes | None:
    """Return None if a file is missing, which reading it will explain."""
    has_mask_file = file.mask not in (None, "alpha")
    try:
        states = [_state(path) for path in [file.path, file.mask][: 1 + has_mask_file]]
    except (OSError, ValueError):
        return None
    return _digest([job, ascii((states, file.mask == "alpha", file.crop, file.page)).encode()])


def _state(path: str) -> tuple[Any, ...]:
    status = os.stat(path)
    # A second change within one tick would leave the time as it is, so that tick must pass first.
    tick = _FINE_TICK if status.st_mtime_ns % _SECOND else _COARSE_TICK
    age = time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns)
    if 0 <= age < tick:
        time.sleep((tick - age) / _SECOND)
    times = status.st_mtime_ns, status.st_ctime_ns
    return os.path.abspath(path), status.st_ino, status.st_size, *times


@cache
def _library() -> bytes:
    """The source stands for the version, which an install from git may not have changed."""
    return _digest(path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))


def _digest(parts: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()
