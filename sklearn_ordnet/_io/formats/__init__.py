"""Choosing a file's reader, from its first bytes rather than its name."""

import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import BinaryIO

from .arrays import open_mat, open_npy, open_npz
from .avif import open_avif
from .dicom import DICOM_SIGNATURE, open_dicom, read_header
from .foreign import refuse_foreign
from .jpeg2000 import open_jpeg2000
from .netpbm import open_netpbm
from .nifti import open_nifti
from .nrrd import open_nrrd
from .picture import Pages, Picture, UnsupportedImage, reading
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
_SCANS: dict[str, tuple[bytes, Callable[[str], Pages]]] = {
    "DICOM": (DICOM_SIGNATURE, lambda path: open_dicom([read_header(path)])),
    "NIfTI": (rb".{344}n[+i]1\0|....n[+i]2\0", open_nifti),
    "NRRD": (rb"NRRD000", open_nrrd),
}


def is_scan(path: str | PurePath, kind: str) -> bool:
    """Tell whether a file is of one of the kinds DICOM, NIfTI and NRRD."""
    with open(path, "rb") as file:
        return _scan_format(_head(file)) == kind


def open_pages(file: BinaryIO, path: str, is_volume: bool = False) -> Pages:
    """The pages of a scan need no open file. ``is_volume`` asks for all that `Pages` can tell."""
    if not (head := _head(file)):
        raise OSError("the file is empty")
    if kind := _scan_format(head):
        return _SCANS[kind][1](path)._replace(can_be_kept=True)
    refuse_foreign(_unpacked(head))
    if re.match(rb"II[*+]\0|MM\0[*+]", head):
        return open_tiff(file, path, is_volume)
    for signature, reader in _READERS.items():
        if re.match(signature, head, re.DOTALL):
            return reader(file)
    suffix = PurePath(path).suffix.lower()
    if suffix == ".mat" and b"\0" in head:  # version 4 has no signature
        return open_mat(file)
    if suffix not in EXTENSIONS and (pages := open_text(file)):
        return pages
    raise OSError(
        "it is not a PNG, TIFF, JPEG, JPEG 2000, AVIF, BMP, GIF, Netpbm, WebP, DICOM, NIfTI, NRRD, "
        ".npy, .npz or .mat file, nor a matrix in text"
    )


def _head(file: BinaryIO) -> bytes:
    file.seek(0)
    head = file.read(1024)
    file.seek(0)
    return head


def _unpacked(head: bytes) -> bytes:
    """Return the start of what a gzip file holds, as a .nii.gz or a .mgz does."""
    with suppress(zlib.error):
        if head.startswith(b"\x1f\x8b"):
            return zlib.decompressobj(wbits=31).decompress(head, 2048)
    return head


def _scan_format(head: bytes) -> str | None:
    head = _unpacked(head)
    return next(
        (kind for kind, (each, _) in _SCANS.items() if re.match(each, head, re.DOTALL)), None
    )
