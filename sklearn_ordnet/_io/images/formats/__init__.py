"""Choosing a file's reader, from its first bytes rather than its name."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import BinaryIO

from ...._core.messages import Message, advice, in_python, message_of, option
from .arrays import open_mat, open_npy, open_npz
from .avif import open_avif
from .dicom import open_dicom
from .foreign import refuse_foreign
from .jpeg2000 import open_jpeg2000
from .medical import medical_format, open_nifti, open_nrrd
from .netpbm import open_netpbm
from .picture import Pages, Picture, UnsupportedImage, Voxels, reading
from .pillow import open_with_pillow
from .text import open_text
from .tiff import open_tiff

# What a folder is searched for. Archives of arrays and text are read only when they are named.
EXTENSIONS = frozenset(
    {".avif", ".bmp", ".gif", ".jfif", ".jpe", ".jpeg", ".jpg", ".npy", ".png", ".tif", ".tiff"}
    | {".j2c", ".j2k", ".jp2", ".jpf", ".jpx", ".pam", ".pbm", ".pgm", ".pnm", ".ppm", ".webp"}
)
_READERS: dict[bytes, Callable[[BinaryIO], Pages]] = {
    rb"\x89PNG": partial(open_with_pillow, "PNG"),
    rb"II[*+]\0|MM\0[*+]": open_tiff,
    rb"\xff\xd8\xff": partial(open_with_pillow, "JPEG"),
    rb"BM.{12}.\0\0\0": partial(open_with_pillow, "BMP"),
    rb"GIF8[79]a": partial(open_with_pillow, "GIF"),
    rb"P[1-7][\s#]": open_netpbm,
    rb"RIFF....WEBP": partial(open_with_pillow, "WEBP"),
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": open_jpeg2000,
    rb"....ftyp(....){0,8}avi[fs]": open_avif,
    rb"\x93NUMPY": open_npy,
    rb"PK\x03\x04": open_npz,
    rb"MATLAB 5": open_mat,
}


def read_file(path: str, name: str, page: int | None = None) -> Picture:
    """Decode a file's only image, or one of its pages, upright and at its full depth."""
    with reading(name), open(path, "rb") as file:
        pages = open_pages(file, path)
        if page is None and pages.length > 1:
            raise UnsupportedImage(
                f"is a stack of {pages.length} pages, not one image. Pass "
                + option("pages", True)
                + " to read them as separate images"
                + advice(", or ", option("volumes", True), " to read them as one volume")
                + "."
                + in_python(
                    " In Python, a volume is sklearn_ordnet.Volume(path), and the pages are "
                    "X = sklearn_ordnet.datasets.find_images(path, pages=True)."
                )
            )
        if (page or 0) >= pages.length:
            raise UnsupportedImage(f"does not exist: the pages are 0 to {pages.length - 1}.")
        return pages.read(page or 0)


def count_pages(path: str, name: str) -> int:
    with reading(name), open(path, "rb") as file:
        return open_pages(file, path).length


def open_medical(head: bytes, path: str) -> Voxels | None:
    """Return None for any other format."""
    readers: dict[str, Callable[[str], Voxels]] = {
        "DICOM": lambda path: open_dicom([path]),
        "NIfTI": open_nifti,
        "NRRD": open_nrrd,
    }
    return readers[kind](path) if (kind := medical_format(head)) else None


def open_pages(file: BinaryIO, path: str) -> Pages:
    file.seek(0)
    head = file.read(1024)
    file.seek(0)
    if not head:
        raise OSError("the file is empty")
    if voxels := open_medical(head, path):
        return Pages(voxels.shape[0], lambda z: Picture(voxels.read(slice(z, z + 1))[0]))
    refuse_foreign(head)
    for signature, reader in _READERS.items():
        if re.match(signature, head, re.DOTALL):
            return reader(file)
    suffix = PurePath(path).suffix.lower()
    if suffix == ".mat" and b"\0" in head:  # version 4 has no signature
        return open_mat(file)
    if suffix not in EXTENSIONS and (pages := open_text(file)):
        return pages
    raise OSError(
        "it is not a PNG, TIFF, JPEG, JPEG 2000, AVIF, BMP, GIF, Netpbm, WebP, .npy, .npz or .mat "
        "file, nor a matrix in text"
    )
