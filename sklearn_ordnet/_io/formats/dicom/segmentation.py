"""DICOM segmentations. A frame holds one segment on one slice, and empty frames may be absent."""

from functools import cache, partial

import numpy as np

from ...grid import Box, shape_of
from ..picture import Pages, Segment, UnsupportedImage
from .frames import stored_values
from .headers import Header
from .series import grid_of, normal_of, positions

_DECIMALS = 2  # of a millimetre, to which the frames of one slice agree


def open_segmentation(file: Header) -> Pages:
    frames, tags = file.frames(), file.tags
    if (places := positions(frames)) is None:
        raise UnsupportedImage("is a segmentation without positions. Save it as NRRD or NIfTI.")
    heights = ((places - places[0]) @ normal_of(frames[0])).round(_DECIMALS)
    _, firsts, slice_of = np.unique(heights, return_index=True, return_inverse=True)
    if np.abs(places - places[firsts][slice_of]).max() > 10**-_DECIMALS:
        raise UnsupportedImage("is a segmentation in tiles. Save it as NRRD or NIfTI.")
    owners = np.array([int(each.get("ReferencedSegmentNumber") or 0) for each in frames])
    kind, decoded = tags.get("SegmentationType"), cache(partial(stored_values, file))
    least = tags.get("MaximumFractionalValue", 255) / 2 if kind == "FRACTIONAL" else 1

    def read(number: int | None, box: Box) -> np.ndarray:
        out = np.zeros(shape_of(box), bool)
        is_mapped = kind == "LABELMAP" and number is not None
        are_wanted = (box[0].start <= slice_of) & (slice_of < box[0].stop)
        if number is not None and not is_mapped:
            are_wanted &= owners == number
        for at in np.flatnonzero(are_wanted):
            values = decoded()[at][box[1:]]
            out[slice_of[at] - box[0].start] |= values == number if is_mapped else values >= least
        return out

    segments = tuple(
        Segment(int(number), str(each.get("SegmentLabel", "")), partial(read, int(number)))
        for each in tags.get("SegmentSequence", [])
        if (number := each.SegmentNumber)
    )
    return Pages.of_boxes(
        (len(firsts), tags.Rows, tags.Columns),
        partial(read, None),
        grid=grid_of(frames[0], places[firsts], is_even=False),
        segments=segments,
        flaw="is a DICOM segmentation. It serves as a mask or as labels of a scan with a position.",
    )
