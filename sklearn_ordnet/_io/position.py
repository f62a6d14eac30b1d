"""Where a raster lies on the ground, from its GeoTIFF tags or a world file."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .text import decode_unicode

_SCALE, _TIE_POINTS, _MATRIX, _KEYS, _NUMBERS, _TEXTS = 33550, 33922, 34264, 34735, 34736, 34737
_TYPES = {_SCALE: "d", _TIE_POINTS: "d", _MATRIX: "d", _KEYS: "H", _NUMBERS: "d", _TEXTS: "s"}
_RASTER_TYPE, _POINT = 1025, 2  # the key that puts coordinates at centres, and not at corners
_PROJECTED, _GEOGRAPHIC, _USER_DEFINED = 3072, 2048, 32767  # keys of EPSG codes
_GEO_JP2 = re.compile(re.escape(bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")) + rb"|gml\.data")


class Position(NamedTuple):
    tags: dict[int, Any]  # none, if the raster lies nowhere

    @classmethod
    def of(cls, path: str) -> "Position":
        position = cls(_geotiff_tags(path))
        if position.tags.keys() & {_TIE_POINTS, _MATRIX} or not (numbers := _world_file(path)):
            return position
        matrix = np.eye(4)
        matrix[:2, [0, 1, 3]] = np.reshape(numbers, (3, 2)).T
        if not position._is_point:  # a world file gives the first pixel's centre
            matrix[:2, 3] -= matrix[:2, :2].sum(axis=1) / 2
        return cls(
            {code: v for code, v in position.tags.items() if code != _SCALE} | {_MATRIX: matrix}
        )

    def moved(self, crop: Any, step: int) -> "Position":
        """Return the position of every ``step``-th pixel of the cropped raster."""
        (top, _, left, _), tags = crop or (0, 0, 0, 0), dict(self.tags)
        # Old (column, row) = step * new + origin, with each new pixel centred on its old one.
        origin = np.add((left, top), 0 if self._is_point else (1 - step) / 2)
        if _SCALE in tags:
            tags[_SCALE] = np.multiply(tags[_SCALE], [step, step, 1][: len(tags[_SCALE])])
        if _TIE_POINTS in tags:
            points = tags[_TIE_POINTS] = np.array(tags[_TIE_POINTS], float).reshape(-1, 6)
            points[:, :2] = (points[:, :2] - origin) / step
            if _SCALE in tags and len(points) == 1:  # many readers expect the point at pixel (0, 0)
                points[0, 3:5] -= points[0, :2] * tags[_SCALE][:2] * (1, -1)
                points[0, :2] = 0
        if _MATRIX in tags:
            to_old = np.diag([step, step, 1.0, 1.0])
            to_old[:2, 3] = origin
            tags[_MATRIX] = np.reshape(tags[_MATRIX], (4, 4)) @ to_old
        return Position(tags)

    def as_extratags(self) -> list[Any]:
        """Return the tags as tifffile writes them."""
        values = {
            code: each.encode() if isinstance(each, str) else np.ravel(each).tolist()
            for code, each in self.tags.items()
        }
        return [(code, _TYPES[code], len(each), each, False) for code, each in values.items()]

    def differs(self, other: "Position", shape: tuple[int, ...]) -> str | None:
        """Say how two rasters of one shape lie apart, if both say where they lie."""
        if self._epsg and other._epsg and self._epsg != other._epsg:
            return f"it is in EPSG:{self._epsg}, and the image in EPSG:{other._epsg}"
        own, others = self._to_ground(), other._to_ground()
        if own is None or others is None:
            return None
        corners = np.array([[0, shape[1], 0, shape[1]], [0, 0, shape[0], shape[0]], [1, 1, 1, 1]])
        apart = np.abs(np.linalg.pinv(others[:, :2]) @ (own - others) @ corners).max()
        return f"a corner lies {apart:,.1f} pixels away" if apart > 0.51 else None

    @property
    def _keys(self) -> dict[int, int]:
        keys = self.tags.get(_KEYS, ())
        return dict(zip(keys[4::4], keys[7::4], strict=False))

    @property
    def _is_point(self) -> bool:
        return self._keys.get(_RASTER_TYPE) == _POINT

    @property
    def _epsg(self) -> int | None:
        code = self._keys.get(_PROJECTED, self._keys.get(_GEOGRAPHIC))
        return None if code == _USER_DEFINED else code

    def _to_ground(self) -> np.ndarray | None:
        """Return the matrix that takes a corner's (column, row, 1) to its (x, y)."""
        if _MATRIX in self.tags:
            matrix = np.reshape(self.tags[_MATRIX], (4, 4))[:2, [0, 1, 3]]
        elif self.tags.keys() >= {_SCALE, _TIE_POINTS}:
            scale, point = (
                np.multiply(self.tags[_SCALE][:2], (1, -1)),
                np.ravel(self.tags[_TIE_POINTS]),
            )
            matrix = np.column_stack([np.diag(scale), point[3:5] - scale * point[:2]])
        else:
            return None
        matrix[:, 2] -= self._is_point * matrix[:, :2].sum(axis=1) / 2
        return matrix


def dropped_position(path: str) -> str | None:
    """Name a form of position that the file has, and that is not read."""
    notes, system = Path(f"{path}.aux.xml"), Path(path).with_suffix(".prj")
    if notes.is_file() and re.search(rb"<(GeoTransform|SRS|GCPList)\b", notes.read_bytes()):
        return f"'{notes.name}'"
    with open(path, "rb") as file:
        head = file.read(2**16)
    if head[4:8] == b"jP  " and _GEO_JP2.search(head):
        return "its GeoJP2 or GML box"
    return f"'{system.name}'" if system.is_file() and not Position.of(path)._keys else None


def _geotiff_tags(path: str) -> dict[int, Any]:
    with open(path, "rb") as file:
        if file.read(2) not in (b"II", b"MM"):
            return {}
    import tifffile

    try:
        with tifffile.TiffFile(path) as tiff:
            return {each.code: each.value for each in tiff.pages.first.tags if each.code in _TYPES}
    except tifffile.TiffFileError:
        return {}


def _world_file(path: str) -> list[float]:
    """Return the six numbers of a.tfw, a.tifw or a.wld, for a.tif."""
    stem, suffix = os.path.splitext(path)
    endings = [f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld"]
    for name in (stem + case(each) for each in endings for case in (str.lower, str.upper)):
        if os.path.isfile(name):
            words = (
                decode_unicode(data := Path(name).read_bytes()) or data.decode("latin-1")
            ).split()
            try:
                numbers = [float(each.replace(",", ".")) for each in words[:6]]
            except ValueError:
                numbers = []
            if len(numbers) < 6 or not np.isfinite(numbers).all():
                raise ValueError(
                    f"The world file '{name}' must hold six numbers. Mend or remove it."
                )
            return numbers
    return []
