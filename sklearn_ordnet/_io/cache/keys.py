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

from ..images import as_image_file, files_of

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


def file_key(job: bytes, sample: Any) -> bytes | None:
    """Return None unless it is all in files that exist. Reading will explain a missing one."""
    if not (paths := files_of(sample)):
        return None
    try:
        states = [_state(path) for path in paths]
    except (OSError, ValueError):
        return None
    file = as_image_file(sample)
    options = (file.mask == "alpha", file.crop, file.page) if file else repr(sample)
    return _digest([job, ascii((states, options)).encode()])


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
