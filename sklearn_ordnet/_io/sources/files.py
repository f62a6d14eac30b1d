"""The files that a source is read from, and those beside them that are no part of it."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..formats import is_scan
from ..formats.nifti import nifti_data_files
from ..formats.nrrd import nrrd_data_files
from ..formats.tiff import ome_of

_SYSTEM_FOLDERS = {"__macosx", "__pycache__", "$recycle.bin", "system volume information", "@eadir"}
# Notes, sidecars and the like. Any other file may be a picture, in one of hundreds of formats.
_NOT_PICTURES = re.compile(
    r"\.(bak|cfg|db|docx?|(geo)?json|hdr|html|ini|ipynb|[jp]gw|lnk|log|md?|ods|ordnet|ovr|pdf|pickle"
    r"|pkl|prj|py|r|rst|sh|tfw|toml|url|xlsx?|xm[lp]|ya?ml)|license|makefile|readme"
)
_SECOND = 10**9
_FINE_TICK, _COARSE_TICK = _SECOND // 50, 2 * _SECOND  # of file systems' clocks


def is_litter(path: Path) -> bool:
    return path.name.startswith(".") or path.name.lower() in _SYSTEM_FOLDERS


def is_note(path: Path) -> bool:
    return bool(_NOT_PICTURES.fullmatch((path.suffix or path.name).lower()))


def header_file(path: str) -> str:
    """Return the .hdr of an .img that has one, and otherwise the path."""
    match = re.fullmatch(r"(?is)(.*)\.img(\.gz)?", path)
    names = [match[1] + each for each in (".hdr", ".HDR", ".hdr.gz")] if match else []
    return next((x for x in filter(os.path.isfile, names) if is_scan(x, "NIfTI")), path)


def files_behind(path: str, is_volume: bool) -> list[str]:
    """Return a folder's files, or a file with those that hold the rest of its pixels."""
    if is_volume and os.path.isdir(path):
        return [str(each) for each in sorted(Path(path).iterdir()) if not is_litter(each)]
    suffix = os.path.splitext(path)[1].lower()
    with suppress(OSError):  # which is explained when the file is read
        if suffix in (".nhdr", ".nrrd"):
            return [path, *nrrd_data_files(path)]
        if is_volume and suffix in (".tif", ".tiff", ".btf") and (ome := ome_of(path)):
            return [path, *filter(os.path.isfile, ome.other_files)]
        path = header_file(path)
    return [path, *nifti_data_files(path)]


def file_state(path: str) -> tuple[Any, ...]:
    """Return what changes whenever the file does."""
    status = os.stat(path)
    # A second change within one tick would leave the time as it is, so that tick must pass first.
    tick = _FINE_TICK if status.st_mtime_ns % _SECOND else _COARSE_TICK
    age = time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns)
    if 0 <= age < tick:
        time.sleep((tick - age) / _SECOND)
    times = status.st_mtime_ns, status.st_ctime_ns
    return os.path.abspath(path), status.st_ino, status.st_size, *times
