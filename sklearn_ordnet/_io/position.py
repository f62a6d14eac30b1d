"""A GeoTIFF's position on the ground, carried over to an image that is made from it."""

from typing import Any

import numpy as np
import tifffile

from .images import as_image_file

_SCALE, _TIE_POINTS, _MATRIX, _KEYS, _NUMBERS, _TEXTS = 33550, 33922, 34264, 34735, 34736, 34737
_TYPES = {_SCALE: "d", _TIE_POINTS: "d", _MATRIX: "d", _KEYS: "H", _NUMBERS: "d", _TEXTS: "s"}
_PIXEL_IS_POINT = [1025, 0, 1, 2]  # the key that puts coordinates at centres, and not at corners


def moved_tags(image: Any, step: int) -> list[Any]:
    """Return tifffile's ``extratags`` for every ``step``-th pixel of the cropped image, if any."""
    if not (file := as_image_file(image)):
        return []
    try:
        with tifffile.TiffFile(file.path) as tiff:
            tags = {each.code: each.value for each in tiff.pages.first.tags if each.code in _TYPES}
    except tifffile.TiffFileError:
        return []
    (top, _, left, _), keys = file.crop or (0, 0, 0, 0), np.array(tags.get(_KEYS, ()))
    is_point = _PIXEL_IS_POINT in keys[: len(keys) // 4 * 4].reshape(-1, 4).tolist()
    # Old (column, row) = step * new + origin, with each new pixel centred on its old one.
    origin = np.add((left, top), 0 if is_point else (1 - step) / 2)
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
    values = {
        code: each.encode() if isinstance(each, str) else np.ravel(each).tolist()
        for code, each in tags.items()
    }
    return [(code, _TYPES[code], len(each), each, False) for code, each in values.items()]
