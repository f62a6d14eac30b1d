"""NIfTI files. nibabel reads the header; it would not notice damage in compressed voxels."""

import gzip
import math
import os
import re
from functools import cache
from typing import Any

import numpy as np

from ..grid import Box, Grid, Shape
from .extras import reader_for
from .picture import MOST_DEFLATION, Pages, UnsupportedImage, check_length, check_voxels

_FROM_RAS = np.diag([-1.0, -1, 1])
_CHUNK = 2**22
_UNITS = {1: 1000.0, 2: 1.0, 3: 0.001}  # in millimetres


def open_nifti(path: str) -> Pages:
    image = reader_for("NIfTI", "nibabel").load(path)
    stored, header, data_file = image.dataobj, image.header, image.file_map["image"].filename
    if stored.dtype.names:
        raise UnsupportedImage("holds colours. Save one channel.")
    check_voxels(shape := three_axes(image.shape))
    is_packed = data_file.lower().endswith(".gz")
    n_bytes = stored.offset + math.prod(shape) * stored.dtype.itemsize
    check_length(n_bytes, os.path.getsize(data_file) * (MOST_DEFLATION if is_packed else 1))
    unpacked = cache(lambda: _unpack(data_file, n_bytes))

    def read_box(box: Box) -> np.ndarray:
        data = unpacked() if is_packed else np.memmap(data_file, mode="r", shape=n_bytes)
        values = np.asarray(data[stored.offset :]).view(stored.dtype).reshape(shape)[box]
        if (stored.slope, stored.inter) == (1, 0):
            return values
        return values.astype(np.result_type(values, np.float64)) * stored.slope + stored.inter

    unit = _UNITS.get(int(header["xyzt_units"]) & 7)
    grid = _grid(image, shape, unit) if header["sform_code"] or header["qform_code"] else None
    zooms = tuple((unit or 1) * float(each) for each in header["pixdim"][3:0:-1])
    spacing = grid.spacing if grid else zooms if unit or zooms != (1, 1, 1) else None
    precision = 0.0 if (stored.slope, stored.inter) == (1, 0) else abs(stored.slope) / 2
    return Pages.of_boxes(shape, read_box, grid=grid, spacing=spacing, precision=precision)


def nifti_data_files(path: str) -> list[str]:
    """Return the .img beside a .hdr."""
    match = re.fullmatch(r"(?is)(.*)\.hdr(\.gz)?", path)
    names = [match[1] + each for each in (".img", ".IMG", ".img.gz")] if match else []
    return list(filter(os.path.isfile, names))


def three_axes(sides: Shape) -> Shape:
    """Turn a header's (x, y, z, ...) into (z, y, x)."""
    if max(sides[3:], default=1) > 1:
        raise UnsupportedImage(
            f"is {len(sides)}D, with the shape {sides}. Save each time or channel as a volume of "
            "its own."
        )
    return tuple(map(int, (*sides, 1, 1)[2::-1]))


def _grid(image: Any, shape: Shape, unit: float | None) -> Grid | None:
    affine = (unit or 1) * _FROM_RAS @ image.affine[:3]
    is_flat = len(image.shape) == 2 and not affine[2, 3]  # as ITK saves a slice
    grid = Grid.of(shape, affine[:, 2::-1], affine[:, 3], is_flat)
    return grid and grid._replace(unit=unit)


def _unpack(path: str, n_bytes: int) -> np.ndarray:
    data, done = np.empty(n_bytes, np.uint8), 0
    with gzip.open(path) as file:
        while done < n_bytes and (n_read := file.readinto(data[done : done + _CHUNK].data)):
            done += n_read
        check_length(n_bytes, done)
        while file.read(_CHUNK):  # the checksum comes last
            pass
    return data
