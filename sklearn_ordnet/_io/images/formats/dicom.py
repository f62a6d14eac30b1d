"""DICOM slices, through pydicom: one series, in the order of their positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .medical import reader_for
from .picture import UnsupportedImage, Voxels

_UNEVEN = 0.1  # of the step between slices; positions are often rounded
_GROUPS = {
    "ImagePositionPatient": "PlanePositionSequence",
    "ImageOrientationPatient": "PlaneOrientationSequence",
    "PixelSpacing": "PixelMeasuresSequence",
    "RescaleSlope": "PixelValueTransformationSequence",
    "RescaleIntercept": "PixelValueTransformationSequence",
}


class _Slice(NamedTuple):
    path: str
    header: Any
    frame: int

    def get(self, name: str) -> Any:
        """A file of many frames keeps a value for each frame, or one for all."""
        own = self.header.get("PerFrameFunctionalGroupsSequence", [])[self.frame : self.frame + 1]
        groups = [*own, *self.header.get("SharedFunctionalGroupsSequence", [])]
        holders = [*(item for each in groups for item in each.get(_GROUPS[name], [])), self.header]
        return next((each.get(name) for each in holders if each.get(name) not in (None, "")), None)

    def pixels(self) -> np.ndarray:
        pydicom, header = reader_for("DICOM", "pydicom"), self.header
        values = pydicom.pixels.pixel_array(self.path, index=self.frame)
        if header.PhotometricInterpretation == "PALETTE COLOR":
            return pydicom.pixels.apply_color_lut(values, header)
        if header.PhotometricInterpretation == "MONOCHROME1":  # in which the least value is white
            values = ~values if header.PixelRepresentation else 2**header.BitsStored - 1 - values
        if "ModalityLUTSequence" in header:
            return pydicom.pixels.apply_modality_lut(values, header)
        slope, intercept = self.get("RescaleSlope") or 1, self.get("RescaleIntercept") or 0
        return values if (slope, intercept) == (1, 0) else values * float(slope) + float(intercept)


def open_dicom(paths: Sequence[str]) -> Voxels:
    pydicom = reader_for("DICOM", "pydicom")
    headers = {path: pydicom.dcmread(path, stop_before_pixels=True) for path in paths}
    slices = [
        _Slice(path, header, frame)
        for path, header in headers.items()
        if "Rows" in header  # and so no directory or report
        for frame in range(int(header.get("NumberOfFrames") or 1))
    ]
    if not slices:
        raise UnsupportedImage("holds DICOM data, but no pixels.")
    if len(series := {each.header.get("SeriesInstanceUID") for each in slices}) > 1:
        raise UnsupportedImage(f"holds {len(series)} series. Give each its own folder.")
    if len(shapes := {(each.header.Rows, each.header.Columns) for each in slices}) > 1:
        raise UnsupportedImage(f"holds slices of several sizes: {sorted(shapes)[:3]}.")
    slices, affine = _in_order(slices)
    return Voxels(
        (len(slices), *shapes.pop()),
        lambda some: np.array([each.pixels() for each in slices[some]]),
        affine,
    )


def _in_order(slices: list[_Slice]) -> tuple[list[_Slice], np.ndarray | None]:
    positions, orientations = (
        [each.get(name) for each in slices]
        for name in ("ImagePositionPatient", "ImageOrientationPatient")
    )
    is_one_file = len({each.path for each in slices}) == 1
    is_placed = None not in positions + orientations
    if is_one_file and not (is_placed and "PerFrameFunctionalGroupsSequence" in slices[0].header):
        return slices, None
    if not is_placed:
        raise UnsupportedImage("holds slices without a position, so their order is unknown.")
    if np.ptp(np.array(orientations, float), axis=0).max() > 1e-3:
        raise UnsupportedImage(
            "holds slices that face several ways, as a localizer does. Keep those of the scan."
        )
    axes, places = np.array(orientations[0], float).reshape(2, 3), np.array(positions, float)
    normal = np.cross(*axes)
    order = np.argsort(places @ normal, kind="stable")
    places, slices = places[order], [slices[at] for at in order]
    _check_steps(np.diff(places @ normal), slices)
    affine, spacing = np.eye(4), np.array(slices[0].get("PixelSpacing") or (1, 1), float)
    affine[:3, :2] = axes.T * spacing[::-1]
    affine[:3, 2], affine[:3, 3] = (places[-1] - places[0]) / max(len(places) - 1, 1), places[0]
    return slices, affine


def _check_steps(steps: np.ndarray, slices: list[_Slice]) -> None:
    if not len(steps):
        return
    if steps.min() < 1e-4:
        first, second = slices[steps.argmin() :][:2]
        raise UnsupportedImage(
            f"holds slices at the same position, such as '{first.path}' and '{second.path}', so it "
            "is 4D or has copies. Give each time or echo its own folder."
        )
    if np.ptp(steps) > _UNEVEN * steps.min():
        raise UnsupportedImage(
            f"has a missing slice, or uneven steps: {steps.max():.4g} mm after "
            f"'{slices[steps.argmax()].path}', and {steps.min():.4g} mm elsewhere. Add the slice, "
            "or resample the scan."
        )
