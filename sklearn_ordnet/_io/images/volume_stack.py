"""A `Volume` as a checked stack. Only the box around its mask is read."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from .formats.picture import Voxels
from .stack import Stack, as_pixels, find_masked, luminance
from .volume import Volume, checked_source
from .voxels import ValuesOf, insides, intensities, numbers, open_voxels

_SLAB = 2**22  # voxels that are looked at together, so that a memmap is never held whole
_OFF_THE_GRID = 0.1  # voxels; formats round their positions differently

_Box = tuple[slice, ...]


def volume_stack(volume: Volume, name: str, color: str, nan_policy: str, trim: bool) -> Stack:
    voxels = open_voxels(volume.source, name, intensities)
    box: _Box = (slice(None),) * 3
    masked: Any = None
    if volume.mask is not None:
        mask = _read_beside(volume.mask, "mask", voxels, name, insides)
        found = _box_around(mask, name)
        box = found if trim else box
        masked = _is_outside(mask[box])
    pixels = as_pixels(voxels.read(box[0])[:, box[1], box[2]], name)
    if pixels.ndim == 4:
        if color != "gray":
            raise ValueError(f"{name} has colour, of which a volume keeps only the luminance.")
        no_data: Any = np.ma.getmask(pixels)
        grey = luminance(np.ma.getdata(pixels))
        pixels = np.ma.array(grey, mask=no_data[..., 0]) if no_data.ndim else grey
    is_boxed = True  # whether the box is the least that holds the valid voxels
    if np.ma.is_masked(pixels):
        is_boxed = False
        masked = np.ma.getmask(pixels) if masked is None else masked | np.ma.getmask(pixels)
    pixels = np.ma.getdata(pixels)
    if pixels.dtype.kind == "f":
        is_boxed &= nan_policy == "raise"
        masked = _with_missing(pixels, masked, name, box, nan_policy)
    if masked is not None and masked.all():
        raise ValueError(f"{name} is wholly masked or NaN; leave it out.")
    masked = masked if masked is not None and masked.any() else None
    stack = Stack(pixels[np.newaxis], masked, [name], is_volume=True)
    return stack.cropped() if trim and not is_boxed else stack


def volume_labels(labels: Any, volume: Volume, name: str) -> np.ndarray:
    """Read whole numbers on the volume's grid, in which 0 stands for no label."""
    source = labels.source if isinstance(labels, Volume) else checked_source("labels", labels)
    voxels = open_voxels(volume.source, name, intensities)
    found = np.ma.filled(_read_beside(source, "labels", voxels, name, numbers), 0)
    if found.dtype.kind == "f":
        found = np.nan_to_num(found, posinf=0.5, neginf=0.5)
    if (found.dtype.kind == "f" and (found % 1).any()) or found.min() < 0:
        raise ValueError(f"The labels of {name} must be whole numbers, and not negative.")
    return found.astype(np.int64) if found.dtype.kind in "fb" else found


def _read_beside(source: Any, role: str, own: Voxels, name: str, values_of: ValuesOf) -> np.ndarray:
    title = f"the {role}" + (f" '{source}'" if isinstance(source, str) else "")
    other = open_voxels(source, f"{title} of {name}", values_of)
    if how := _difference(own, other):
        raise ValueError(
            f"{name} and {title} lie on different grids: {how}. Resample the {role} to the "
            "volume's grid, with nearest neighbours."
        )
    found = as_pixels(other.read(slice(None)), title, convert=False)
    return found.max(axis=3) if found.ndim == 4 else found


def _difference(own: Voxels, other: Voxels) -> str | None:
    if own.shape != other.shape:
        is_reversed = own.shape == other.shape[::-1]
        how = ", so one has its axes reversed, from (z, y, x)" * is_reversed
        return f"their shapes are {own.shape} and {other.shape}{how}"
    if own.affine is None or other.affine is None:
        return None
    corners = np.array([(*each, 1) for each in product(*((0, n - 1) for n in own.shape[::-1]))]).T
    to_voxels = np.linalg.pinv(own.affine[:3, :3])
    off = np.abs(to_voxels @ (own.affine - other.affine)[:3] @ corners).max(axis=0)
    if off.max() <= _OFF_THE_GRID:
        return None
    sizes = [np.linalg.norm(each[:3, :3], axis=0)[::-1] for each in (own.affine, other.affine)]
    if not np.allclose(sizes[0], sizes[1], rtol=1e-4):
        return "their spacings are {} and {}".format(*(each.round(4).tolist() for each in sizes))
    if np.ptp(off) > _OFF_THE_GRID or not np.allclose(
        own.affine[:3, :3], other.affine[:3, :3], atol=1e-3
    ):
        return "their axes point in different directions"
    return f"their origins are {off[0]:.3g} voxels apart"


def _is_outside(mask: np.ndarray) -> np.ndarray:
    values = np.ma.filled(mask, 0)
    if values.dtype == bool:
        return ~values
    return (values == 0) | np.isnan(values) if values.dtype.kind == "f" else values == 0


def _box_around(mask: np.ndarray, name: str) -> _Box:
    """Most slabs are empty, and counting is the quickest way to pass over them."""
    shadow, are_used = np.zeros(mask.shape[1:], bool), np.zeros(len(mask), bool)
    for slab in _slabs(mask, _SLAB // 16):
        if np.count_nonzero(part := mask[slab]):
            inside = part if type(part) is np.ndarray and part.dtype == bool else ~_is_outside(part)
            shadow |= inside.any(axis=0)
            are_used[slab] = inside.reshape(len(inside), -1).any(axis=1)
    along = [np.nonzero(each)[0] for each in (are_used, shadow.any(axis=1), shadow.any(axis=0))]
    if not len(along[0]):
        raise ValueError(f"The mask of {name} is empty: it has no voxel that is not 0.")
    return tuple(slice(int(each[0]), int(each[-1]) + 1) for each in along)


def _with_missing(
    pixels: np.ndarray, masked: np.ndarray | None, name: str, box: _Box, nan_policy: str
) -> np.ndarray | None:
    """Refuse infinity, and refuse or mask NaN. An error counts rows and columns within the box."""
    within = " of the box around its mask" * bool(box[1].start or box[2].start)
    missing = None
    for slab in _slabs(pixels, _SLAB):
        part = pixels[slab, ..., np.newaxis]
        part = part if masked is None else np.ma.array(part, mask=masked[slab, ..., np.newaxis])
        first = (box[0].start or 0) + slab.start
        names = [f"{name}, in slice {first + z}{within}," for z in range(len(part))]
        if (found := find_masked(part, names, nan_policy)) is not None:
            missing = np.zeros(pixels.shape, bool) if missing is None else missing
            missing[slab] = found[..., 0]
    return missing


def _slabs(array: np.ndarray, size: int) -> Iterator[slice]:
    step = max(1, size // array[0].size)
    return (slice(start, start + step) for start in range(0, len(array), step))
