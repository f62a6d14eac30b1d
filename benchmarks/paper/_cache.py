"""Generated images, kept on disk in pieces so that an interrupted run resumes."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import numpy as np

Generator = Callable[..., tuple[np.ndarray, np.ndarray]]


def cached_piece(
    folder: Path, generator: Generator, arguments: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``generator(**arguments)``, from the folder if a sound copy is there."""
    # A tiny sample is part of the name, so that a changed generator never meets its old pieces.
    sample = generator(**{**arguments, "n_per_class": 1, "size": 4})[0].astype(np.float32)
    path = folder / f"{generator.__name__}-{joblib.hash((arguments, sample.tolist()))}.npz"
    try:
        with path.open("rb") as file, np.load(file) as piece:
            return piece["images"], piece["labels"]  # reading verifies the archive's checksums
    except Exception:  # missing, or damaged in any of the many ways an archive can be
        images, labels = generator(**arguments)
    _write_atomically(path, images, labels)
    return images, labels


def _write_atomically(path: Path, images: np.ndarray, labels: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        np.savez(draft, images=images, labels=labels)
        draft.replace(path)
