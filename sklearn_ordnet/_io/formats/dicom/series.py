"""One DICOM series, with its frames in the order of their positions."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...grid import Grid
from ..picture import Pages, Picture, UnsupportedImage
from .frames import black_plus_white, interpret, rescaling, stored_values
from .headers import Frame, Header

_UNEVEN = 0.1  # of the step between slices; positions are often rounded
_SAME_PLACE = 1e-4  # millimetres


def open_series(files: Sequence[Header]) -> Pages:
    frames = [frame for file in files for frame in file.frames()]
    if len(series := {each.tags.get("SeriesInstanceUID") for each in files}) > 1:
        raise UnsupportedImage(f"holds {len(series)} series. Give each its own folder.")
    if len(sizes := {(each.tags.Rows, each.tags.Columns) for each in files}) > 1:
        raise UnsupportedImage(f"holds slices of several sizes: {sorted(sizes)[:3]}.")
    shape, grid, flaw = (len(frames), *sizes.pop()), None, None
    if (places := positions(frames)) is not None:
        heights = places @ normal_of(frames[0])
        if _has_own_positions(files[0]):  # a dose grid or a SPECT keeps its direction
            order = np.argsort(heights, kind="stable")
            frames, places, heights = [frames[at] for at in order], places[order], heights[order]
        flaw = _unevenness(np.abs(np.diff(heights)), frames)
        grid = grid_of(frames[0], places, is_even=not flaw)
    elif len(files) > 1:
        raise UnsupportedImage("holds slices without a position, so their order is unknown.")

    by_path = {each.path: each for each in files}
    decoded = lru_cache(1)(lambda path: stored_values(by_path[path]))
    is_scaled = any(rescaling(each) != (1, 0) for each in frames)
    is_inverted = files[0].tags.get("PhotometricInterpretation") == "MONOCHROME1"
    mirror = max(map(black_plus_white, frames)) if is_inverted else 0

    def read(z: int) -> Picture:
        frame = frames[z]
        return interpret(decoded(frame.file.path)[frame.number], frame, is_scaled, mirror)

    names = tuple(each.file.name for each in frames) if len(files) == len(frames) > 1 else ()
    spacing = _spacing(frames[0], grid if len(frames) > 1 else None)
    return Pages(len(frames), read, flaw, shape=shape, grid=grid, spacing=spacing, names=names)


def positions(frames: list[Frame]) -> np.ndarray | None:
    """Return the centre of each frame's first pixel, if all are known."""
    places, orientations = (
        [each.get(name) for each in frames]
        for name in ("ImagePositionPatient", "ImageOrientationPatient")
    )
    if None in places + orientations:
        return None
    if np.ptp(np.array(orientations, float), axis=0).max() > 1e-3:
        raise UnsupportedImage(
            "holds slices that face several ways, as a localizer does. Keep those of the scan."
        )
    file, found = frames[0].file, np.array(places, float)
    if _has_own_positions(file):
        return found
    offsets = np.array(file.tags.get("GridFrameOffsetVector") or [], float, ndmin=1)
    if "DetectorInformationSequence" in file.tags and (
        step := file.tags.get("SpacingBetweenSlices")
    ):
        offsets = float(step) * np.arange(file.n_frames)
    if len(offsets) != len(frames):
        return None
    return found + np.outer(offsets - offsets[0], normal_of(frames[0]))


def normal_of(frame: Frame) -> np.ndarray:
    return np.cross(*_axes(frame))


def grid_of(frame: Frame, places: np.ndarray, is_even: bool) -> Grid | None:
    across, down = _axes(frame)
    row_step, column_step = map(float, frame.get("PixelSpacing") or (1, 1))
    if is_even and len(places) > 1:
        deeper = (places[-1] - places[0]) / (len(places) - 1)
    else:
        deeper = normal_of(frame) * (_thickness(frame) or 1)
    steps = np.column_stack([deeper, down * row_step, across * column_step])
    shape = len(places), frame.file.tags.Rows, frame.file.tags.Columns
    return Grid.of(shape, steps, places[0] if is_even else places)


def _has_own_positions(file: Header) -> bool:
    return file.n_frames == 1 or "PerFrameFunctionalGroupsSequence" in file.tags


def _axes(frame: Frame) -> Any:
    return np.array(frame.get("ImageOrientationPatient"), float).reshape(2, 3)


def _thickness(frame: Frame) -> float:
    return abs(float(frame.get("SpacingBetweenSlices") or frame.get("SliceThickness") or 0))


def _spacing(frame: Frame, grid: Grid | None) -> tuple[float, ...] | None:
    depth, within = grid.spacing[0] if grid else _thickness(frame), frame.get("PixelSpacing")
    return (depth, *map(float, within)) if depth and within else None


def _unevenness(steps: np.ndarray, frames: list[Frame]) -> str | None:
    if not len(steps):
        return None
    if steps.min() < _SAME_PLACE:
        first, second = (each.file.path for each in frames[steps.argmin() :][:2])
        return (
            f"holds slices at the same position, such as '{first}' and '{second}', so it is 4D or "
            "has copies. Give each time or echo its own folder."
        )
    if np.ptp(steps) > _UNEVEN * steps.min():
        return (
            f"has a missing slice, or uneven steps: {steps.max():.4g} mm after "
            f"'{frames[steps.argmax()].file.path}', and {steps.min():.4g} mm elsewhere. Add the "
            "slice, or resample the scan."
        )
    return None
