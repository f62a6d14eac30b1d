"""A volume's source, in any form, as slices with the axes (z, y, x)."""

import math
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .blends import as_codes, counted_by
from .folders import is_litter, is_note
from .formats import EXTENSIONS, open_medical, open_pages, read_file
from .formats.dicom import open_dicom
from .formats.medical import medical_format
from .formats.picture import Picture, UnsupportedImage, Voxels, reading

ValuesOf = Callable[[Picture], np.ndarray]  # what one slice stands for


def intensities(picture: Picture) -> np.ndarray:
    pixels = picture.colours()
    if pixels.ndim == 3 and picture.kind != "colour" and pixels.shape[2] > 1:
        raise UnsupportedImage(f"is 4D: it has {pixels.shape[2]} channels. Save each on its own.")
    masked = None if picture.no_data is None else np.atleast_3d(picture.no_data).all(axis=2)
    pixels = np.atleast_3d(pixels)
    pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]
    if masked is None:
        return pixels
    return np.ma.array(pixels, mask=np.dstack([masked] * 3) if pixels.ndim == 3 else masked)


def insides(picture: Picture) -> np.ndarray:
    inside = counted_by(picture)
    return inside if picture.no_data is None else inside & ~np.atleast_3d(picture.no_data).all(2)


def numbers(picture: Picture) -> np.ndarray:
    """A palette's indices are labels, and that of a colour is 0xRRGGBB."""
    pixels = intensities(picture._replace(palette=None))
    if pixels.ndim == 2:
        return pixels
    return np.where(np.ptp(pixels, axis=2) == 0, pixels[..., 0], as_codes(pixels))


def open_voxels(source: Any, name: str, values_of: ValuesOf) -> Voxels:
    """Errors, now and while reading, begin with ``name``."""
    if not isinstance(source, str):
        return Voxels.of(source)
    with reading(name):
        found = (_open_folder if os.path.isdir(source) else _open_file)(source, values_of)

    def read(slices: slice) -> np.ndarray:
        with reading(name):
            return found.read(slices)

    return found._replace(read=read)


def slice_files(folder: str | Path) -> tuple[list[str], bool]:
    """Return a folder's own slices in natural order, and whether they are DICOM."""
    files = [each for each in Path(folder).iterdir() if each.is_file() and not is_litter(each)]
    pictures = [each for each in files if each.suffix.lower() in EXTENSIONS]
    others = (each for each in set(files) - set(pictures) if not is_note(each))
    dicom = [each for each in others if medical_format(_head(each)) == "DICOM"]
    return sorted(map(str, dicom or pictures), key=_natural), bool(dicom)


def _open_file(path: str, values_of: ValuesOf) -> Voxels:
    head = _head(path)
    if voxels := open_medical(head, path):
        return voxels
    if head.startswith(b"\x93NUMPY"):
        array = np.load(path, mmap_mode="r")
        if array.ndim != 3:
            raise UnsupportedImage(f"is {array.ndim}D, with the shape {array.shape}, and not 3D.")
        return Voxels.of(array)
    if not head.startswith((b"II", b"MM")):
        raise UnsupportedImage(
            "is not a TIFF, .npy, NIfTI, NRRD or DICOM file. If it is one slice, pass its folder."
        )
    _check_axes(path)

    def read_pages(slices: slice) -> np.ndarray:
        with open(path, "rb") as file:
            pages = open_pages(file, path)
            return _stacked(pages.read, range(pages.length)[slices], values_of, shape[1:])

    with open(path, "rb") as file:
        pages = open_pages(file, path)
        shape = pages.length, *pages.read(0).pixels.shape[:2]
    return Voxels(shape, read_pages)


def _check_axes(path: str) -> None:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        axes, shape = tiff.series[0].axes, tiff.series[0].shape
    if sum(side > 1 for axis, side in zip(axes, shape, strict=True) if axis not in "YXS") > 1:
        raise UnsupportedImage(
            f"is 4D, with the axes {axes} of {shape}. Save each time or channel on its own."
        )


def _open_folder(folder: str, values_of: ValuesOf) -> Voxels:
    files, is_dicom = slice_files(folder)
    if is_dicom:
        return open_dicom(files)
    if not files:
        raise UnsupportedImage(
            "is a folder without slices. For a folder of volumes, list them with "
            "sklearn_ordnet.datasets.find_images(path, volumes=True)."
        )
    _check_numbering([os.path.basename(each) for each in files])
    read = partial(_read_slice, files)
    shape = len(files), *read(0).pixels.shape[:2]
    return Voxels(shape, lambda some: _stacked(read, range(len(files))[some], values_of, shape[1:]))


def _read_slice(files: list[str], index: int) -> Picture:
    return read_file(files[index], f"its slice '{os.path.basename(files[index])}'")


def _stacked(
    read: Callable[[int], Picture], indices: range, values_of: ValuesOf, shape: tuple[int, ...]
) -> np.ndarray:
    out: Any = None
    for place, index in enumerate(indices):
        values = values_of(read(index))
        if out is None:
            out = np.empty((len(indices), *values.shape), values.dtype)
        if (values.shape, values.dtype) != (out.shape[1:], out.dtype) or values.shape[:2] != shape:
            raise UnsupportedImage(
                f"has slices that differ: slice {index} is {values.dtype} of shape {values.shape}, "
                f"and another {out.dtype} of shape {(*shape, *out.shape[3:])}."
            )
        out = np.ma.asarray(out) if np.ma.is_masked(values) else out
        out[place] = values
    return out


def _check_numbering(names: list[str]) -> None:
    """Numbered slices must differ in one number, which goes up in even steps."""
    forms = {re.sub(r"\d+", "#", Path(name).stem.lower()): name for name in names}
    if not any("#" in form for form in forms):
        return
    columns = (
        [] if len(forms) > 1 else list(zip(*(_natural(each)[1::2] for each in names), strict=False))
    )
    varying = [each for each in columns if len(set(each)) > 1]
    counters = [each for each in varying if len(set(each)) == len(names)]
    if len(names) > 1 and not counters:
        first, last = list(forms.values())[:2] if len(forms) > 1 else (names[0], names[-1])
        raise UnsupportedImage(
            f"holds several series, by names such as '{first}' and '{last}'. Give each its own "
            "folder, with nothing but its slices."
        )
    steps = np.diff(counters[0]) if len(varying) == 1 else [1]
    if max(steps) > math.gcd(*steps):
        raise UnsupportedImage(
            f"has a missing slice after '{names[np.argmax(steps)]}'. Add it, or number the slices "
            "in even steps."
        )


def _natural(name: str) -> list[Any]:
    return [
        int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name.lower()))
    ]


def _head(path: str | Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(1024)
