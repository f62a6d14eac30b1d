"""What an entry is found by: the job, and the image's content or its file's state."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from ..images import as_image_file, files_of
from ..sources import file_state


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
        states = [file_state(path) for path in paths]
    except (OSError, ValueError):
        return None
    file = as_image_file(sample)
    options = (
        (file.mask == "alpha", file.mask_label, file.crop, file.page) if file else repr(sample)
    )
    return _digest([job, ascii((states, options)).encode()])


@cache
def _library() -> bytes:
    """The source stands for the version, which an install from git may not have changed."""
    return _digest(path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))


def _digest(parts: Iterable[Any]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()
