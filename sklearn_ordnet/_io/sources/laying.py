"""Laying a mask or labels on a scan: by position, or by the names of their slices."""

import re
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ..formats.picture import Picture
from ..grid import (
    Box,
    Grid,
    OtherGrid,
    Placement,
    hull,
    origins_apart,
    overlap,
    relative,
    shape_of,
    whole,
)
from .slices import natural
from .source import Source

_ORDER = (
    "the slices lie in another order than their names, and those of the {} were taken in the order "
    "of position, along the slices' normal; name each after its DICOM file, or save it as NRRD or "
    "NIfTI"
)


class Laid(NamedTuple):
    block: Picture
    box: Box  # of the scan. Beyond it, nothing is marked

    def over(self, box: Box) -> Picture:
        """Return the block, with no data where it falls short of a larger box."""
        return self.block if box == self.box else _pasted([self], box).block


def lay_by_position(
    other: Source, grid: Grid, scan: Grid, label: int | None = None, doubts: list[str] | None = None
) -> Laid:
    """Either may be a crop of the other. No mark, of ``label`` if given, is lost unseen."""
    placements, inside = list(grid.placements_on(scan)), whole(scan.shape)
    if len({each.starts for each in placements}) < len(placements):
        other.require_volume()
    extent = hull([each.box for each in placements])
    check_no_misfit(placements, scan)

    def marks_beyond(box: Box) -> bool:
        is_larger = overlap(extent, box) != extent
        return is_larger and any(_marks_beyond(other, each, box, label) for each in placements)

    # The scan is a crop along the axes on which it is covered.
    spare = tuple(
        own if side == 1 or (own.start <= 0 and own.stop >= side) else slice(0, side)
        for own, side in zip(extent, scan.shape, strict=True)
    )
    if marks_beyond(spare):
        apart = max(max(-a.start, a.stop - b.stop) for a, b in zip(extent, spare, strict=True))
        raise OtherGrid(f"it marks pixels outside the image, beyond which it reaches by {apart}")
    if doubts is not None and marks_beyond(inside):
        doubts.append("marked voxels lie beyond the scan, which is cropped or has lost slices")
    parts = [_read(other, each, box) for each in placements if (box := overlap(each.box, inside))]
    if not parts:
        nothing = _read(
            other, placements[0], tuple(slice(at, at + 1) for at in placements[0].starts)
        )
        block = nothing.block._replace(no_data=np.ones((1, 1, 1, 1), bool))
        return Laid(block, whole((1, 1, 1)))
    return parts[0] if len(parts) == 1 else _pasted(parts, hull([each.box for each in parts]))


def check_no_misfit(placements: list[Placement], scan: Grid) -> None:
    """A grid of the scan's own size that does not cover it is no crop, but has a wrong header."""
    extent = hull([each.box for each in placements])
    if sorted(shape := shape_of(extent)) != sorted(scan.shape):
        return
    if shape != scan.shape:
        raise OtherGrid(f"their shapes are {scan.shape} and {shape}, so one has its axes reversed")
    if shift := max(abs(x.start) * (side > 1) for x, side in zip(extent, shape, strict=True)):
        how = "their axes point in different directions, and " * any(placements[0].are_flipped)
        raise OtherGrid(how + origins_apart(shift, scan))


def lay_by_name(other: Source, scan: Source, role: str, doubts: list[str]) -> Source:
    """Put slices that are named after the scan's in their places. Others keep their order."""
    names, own = scan.pages.names, other.pages.names
    places = _places(own, names) if own and names else None
    if places is None:
        is_in_order = list(names) == sorted(names, key=natural)
        if not is_in_order and other.path and scan.pages.grid:
            doubts.append(_ORDER.format(role))
        return other
    if any(after - before > 1 for before, after in pairwise(sorted(places))):
        doubts.append(f"some slices between those of the {role} have none, and were left out")
    if len(own) < len(names) and all(_stem(names[at]).isdigit() for at in places):
        doubts.append(f"the numbers of the {role}'s slices were taken for names, not for ranks")
    pages = dict(zip(places, range(len(places)), strict=True))

    def read(z: int) -> Picture:
        picture = other.pages.read(pages.get(z, 0))
        if z in pages:
            return picture
        return picture._replace(no_data=np.ones(picture.pixels.shape[:2], bool))

    shape = len(names), *other.shape[1:]
    return other._replace(
        pages=other.pages._replace(length=len(names), read=read, flaw=None, shape=shape)
    )


def _places(own: tuple[str, ...], names: tuple[str, ...]) -> list[int] | None:
    """Match IM7.png, IM7.dcm.png, IM7_mask.png or mask_IM7.png to IM7.dcm."""
    stems = [_stem(each) for each in names]
    index = {stem: at for at, stem in enumerate(stems)}
    places = []
    for name in own:
        edges = [each.start() for each in re.finditer(r"(?<![^\W_])|(?![^\W_])", name)]
        found = {name[a:b].lower() for a in edges for b in edges if a < b} & index.keys()
        if not found:
            return None
        places.append(index[max(sorted(found), key=len)])
    return places if len(set(places)) == len(places) and len(index) == len(names) else None


def _stem(name: str) -> str:
    """A name that is a UID has no extension."""
    return (name if PurePath(name).suffix[1:].isdigit() else PurePath(name).stem).lower()


def _read(other: Source, placement: Placement, box: Box) -> Laid:
    return Laid(other.read(placement.stored_box(box)).map(placement.oriented), box)


def _marks_beyond(other: Source, placement: Placement, box: Box, label: int | None) -> bool:
    block = _read(other, placement, placement.box).block
    is_numbered = bool(label) and block.pixels.shape[3] == 1
    marks = (np.rint(block.pixels) == label if is_numbered else np.abs(block.pixels) > 0).any(
        axis=3
    )
    if (blank := block.blank()) is not None:
        marks &= ~blank
    if within := overlap(placement.box, box):
        marks[relative(within, placement.box)] = False
    return bool(marks.any())


def _pasted(parts: list[Laid], box: Box) -> Laid:
    first = parts[0].block
    pixels = np.zeros((*shape_of(box), first.pixels.shape[3]), first.pixels.dtype)
    no_data = np.ones((*shape_of(box), 1), bool)
    for block, own in parts:
        blank = block.blank()
        pixels[relative(own, box)] = block.pixels
        no_data[relative(own, box)] = False if blank is None else blank[..., np.newaxis]
    return Laid(first._replace(pixels=pixels, no_data=no_data, transparent=None), box)
