"""NRRD files, through pynrrd, with the segments that 3D Slicer names in them."""

import math
import os
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ..grid import Box, Grid, Shape
from .conventions import millimetres
from .extras import reader_for
from .foreign import WITH_ITK
from .nifti import three_axes
from .picture import MOST_DEFLATION, Pages, Segment, UnsupportedImage, check_length, check_voxels

_SPATIAL = {"domain", "space", "???", "none"}
_PACKING = {"gz": MOST_DEFLATION, "gzip": MOST_DEFLATION, "bz2": math.inf, "bzip2": math.inf}

_Header = dict[str, Any]


def open_nrrd(path: str) -> Pages:
    nrrd = reader_for("NRRD", "nrrd")
    header = nrrd.read_header(_header_lines(path))
    if re.match(r"LIST\b|.*%\d*d", header.get("data file", header.get("datafile", ""))):
        raise UnsupportedImage(f"has its voxels in many files. Convert it in Python: {WITH_ITK}")
    sides = tuple(header["sizes"].tolist())
    kinds = [each for each in header.get("kinds", []) if each not in _SPATIAL]
    if kinds and len(sides) <= 3:
        raise UnsupportedImage(f"has an axis of the kind {kinds[0]}, not three of space.")
    names = [key for key in header if re.fullmatch(r"Segment\d+_Name", key)]
    has_layers = len(sides) == 4 and bool(kinds) and header["kinds"][0] not in _SPATIAL
    n_layers = sides[0] if has_layers and names else 1
    shape = three_axes(sides[1:] if has_layers and sides[0] == n_layers else sides)
    check_voxels((*shape, n_layers) if n_layers > 1 else shape)
    n_bytes = os.path.getsize([path, *nrrd_data_files(path)][-1])
    check_length(math.prod(sides), n_bytes * _PACKING.get(header["encoding"].lower(), 1))

    @cache
    def layers() -> np.ndarray:
        with open(path, "rb") as file:
            while file.readline().strip():
                pass
            return nrrd.read_data(header, file, path, "C").reshape(*shape, n_layers)

    grid = _grid(header, shape)
    return Pages.of_boxes(
        shape,
        lambda box: layers()[box][..., 0] if n_layers == 1 else layers()[box].max(axis=3),
        grid=grid,
        spacing=grid.spacing if grid else _spacing(header),
        segments=tuple(_segment(header, name.removesuffix("Name"), layers) for name in names),
    )


def nrrd_data_files(path: str) -> list[str]:
    """Return the file that a detached header names."""
    found = (re.fullmatch(r"data ?file:\s*(.+)", line) for line in _header_lines(path))
    return [os.path.join(os.path.dirname(path), each[1]) for each in found if each]


def _header_lines(path: str) -> list[str]:
    """pynrrd would drop the letters of a segment's or a file's name that are not ASCII."""
    lines = []
    with open(path, "rb") as file:
        while line := file.readline(2**20).strip():
            lines.append(line.decode(errors="replace"))
    return lines


def _segment(header: _Header, prefix: str, layers: Callable[[], np.ndarray]) -> Segment:
    # Before version 4.11, Slicer gave each segment a layer of its own, and named none.
    index = int(prefix[len("Segment") : -1])
    layer, value = int(header.get(f"{prefix}Layer", index)), header.get(f"{prefix}LabelValue")
    read = partial(_voxels_of, layers, layer, None if value is None else int(value))
    return Segment(index + 1 if value is None else int(value), header[f"{prefix}Name"], read)


def _voxels_of(
    layers: Callable[[], np.ndarray], layer: int, value: int | None, box: Box
) -> np.ndarray:
    values = layers()[box][..., layer]
    return values != 0 if value is None else values == value


def _grid(header: _Header, shape: Shape) -> Grid | None:
    rows = [each for each in header.get("space directions", []) if each is not None]
    given = np.array([each for each in rows if np.isfinite(each).all()], float, ndmin=2)
    if given.shape not in ((3, 3), (2, 3), (2, 2)):
        return None
    steps, origin, n_axes = np.zeros((3, 3)), np.zeros(3), given.shape[1]
    steps[:n_axes, : len(given)], origin[:n_axes] = given.T, header.get("space origin", 0)
    space = header.get("space", "").upper()
    letters = "".join(word[:1] for word in space.split("-")) if "-" in space else space
    factors = np.where([letters[:1] == "R", letters[1:2] == "A", False], -1, 1)
    factors = factors * (millimetres(header.get("space units", [None])[0]) or 1.0)
    return Grid.of(shape, factors[:, np.newaxis] * steps[:, ::-1], factors * origin, n_axes == 2)


def _spacing(header: _Header) -> tuple[float, ...] | None:
    steps = [abs(float(each)) for each in header.get("spacings", []) if math.isfinite(each)]
    unit = millimetres(header.get("units", [None])[-1]) or 1.0
    return tuple(unit * each for each in steps[::-1]) if len(steps) == 3 else None
