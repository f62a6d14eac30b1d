"""Choosing a file's reader, from its first bytes rather than its name."""

import os
import re

import numpy as np

from .limits import check_single, check_size, reading
from .netpbm import read_netpbm
from .pillow import read_with_pillow
from .tiff import read_tiff

EXTENSIONS = frozenset(
    {".bmp", ".gif", ".jfif", ".jpe", ".jpeg", ".jpg", ".npy", ".png", ".tif", ".tiff", ".webp"}
    | {".pbm", ".pgm", ".pnm", ".ppm"}
)
_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "JPEG": rb"\xff\xd8\xff",
    "BMP": rb"BM",
    "GIF": rb"GIF8[79]a",
    "PPM": rb"P[1-6][\s#]",
    "WEBP": rb"(?s)RIFF....WEBP",
    "NPY": rb"\x93NUMPY",
}


def read_file(path: str | os.PathLike[str], name: str, color: str) -> np.ndarray:
    """Decode a file, upright and at its full depth, to grey or to channels without alpha."""
    path = os.fspath(path)
    with reading(name):
        match _format(path):
            case "TIFF":
                return read_tiff(path, allow_bands=color == "channels")
            case "NPY":
                return _read_npy(path)
            case "PPM":
                return read_netpbm(path)
            case other:
                return read_with_pillow(path, other)


def _format(path: str) -> str:
    with open(path, "rb") as file:
        head = file.read(12)
    if not head:
        raise OSError("the file is empty")
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return name
    raise OSError("it is not a PNG, TIFF, JPEG, BMP, GIF, PGM/PPM, WebP or .npy file")


def _read_npy(path: str) -> np.ndarray:
    with open(path, "rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
    if dtype.hasobject:
        raise OSError("it holds pickled objects, which are never loaded; save an array of numbers")
    if len(shape) >= 2:
        check_size(*shape[:2])
    # Channels come last and are few; any other third axis makes a stack.
    if len(shape) > 3 or (len(shape) == 3 and shape[2] > 4 and shape[2] >= min(shape[:2])):
        check_single(shape[0], "images", "numpy.load(path)")
    array = np.load(path, allow_pickle=False)
    return array[0] if array.ndim == 3 and len(array) == 1 and array.shape[2] > 4 else array
