"""Finding the volumes below a folder: files that hold one, and folders of slices."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..._core.messages import warn
from .folders import is_note, walk
from .formats import count_pages
from .voxels import slice_files

VOLUME_EXTENSIONS = (".nii.gz", ".nii", ".nrrd", ".nhdr", ".npy", ".tif", ".tiff", ".dcm")


def scan_volumes(folder: Path) -> list[Path]:
    """List them by name. The folder itself is one if it holds slices."""
    by_folder: dict[Path, list[Path]] = {}
    for file in walk(folder):
        by_folder.setdefault(file.parent, []).append(file)
    found, others = list[Path](), list[Path]()
    for parent, files in by_folder.items():
        volumes, (slices, is_dicom) = list(filter(_holds_a_volume, files)), slice_files(parent)
        loose = set(map(Path, slices)) - set(volumes)
        if is_dicom and len(slices) == 1:
            volumes += loose
        elif len(loose) > 1 and (is_dicom or len(loose) == len(slices)):
            volumes.append(parent)
        else:
            others += loose
        found += volumes
        rest = set(files) - set(volumes) - set(map(Path, slices))
        has_headers = any(each.suffix.lower() == ".nhdr" for each in volumes)
        others += [] if has_headers else [each for each in rest if not is_note(each)]
    if others:
        warn(
            f"{len(others)} file(s), such as '{min(others)}', are neither volumes nor a folder's "
            "slices, and were passed over."
        )
    return sorted(found, key=lambda path: path.parts)


def split_name(path: Path) -> tuple[str, str]:
    """Return the stem and the suffix. A folder has none, and .nii.gz is one."""
    if os.path.isdir(path):
        return path.name, ""
    if path.name.lower().endswith(".nii.gz"):
        return path.name[:-7], path.name[-7:]
    return path.stem, path.suffix


def _holds_a_volume(file: Path) -> bool:
    suffix = split_name(file)[1].lower()
    if suffix in (".npy", ".tif", ".tiff", ".dcm"):
        with suppress(OSError, ValueError):  # a damaged one is explained when it is read
            return _depth(file, suffix) > 1
    return suffix in VOLUME_EXTENSIONS


def _depth(file: Path, suffix: str) -> int:
    if suffix == ".npy":
        return np.load(file, mmap_mode="r").ndim - 1
    return count_pages(str(file), f"volume '{file}'")
