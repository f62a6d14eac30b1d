"""What a TIFF file says of its pages as one volume."""

import math
from collections import Counter
from contextlib import suppress
from typing import Any

from .conventions import millimetres
from .ome import Ome

_SAVE_EACH = "Save each time or channel on its own."


def as_volume(tiff: Any, ome: Ome | None) -> dict[str, Any]:
    """Return fields of `Pages`."""
    if ome:
        return {"flaw": _ome_flaw(ome), "doubt": _ome_doubt(ome), "spacing": ome.spacing}
    fields: dict[str, Any] = {"flaw": None}
    if tiff.is_ome and "BinaryOnly" in tiff.ome_metadata:
        fields["doubt"] = "the OME companion file is lost, so the pages were taken as slices"
    with suppress(Exception):  # damaged metadata declare nothing
        sides = [
            [
                side
                for axis, side in zip(x.axes, x.shape, strict=True)
                if axis not in "YXS" and side > 1
            ]
            for x in tiff.series
        ]
        if len(sides[0]) > 1:
            axes, shape = tiff.series[0].axes, tiff.series[0].shape
            fields["flaw"] = f"is 4D, with the axes {axes} of {shape}. {_SAVE_EACH}"
        elif tiff.is_shaped and sum(map(bool, sides)) > 1:
            fields["doubt"] = _joined(len(sides))
        fields["spacing"] = _imagej_spacing(tiff) if tiff.is_imagej else None
    return fields


def _ome_flaw(ome: Ome) -> str | None:
    sizes = ome.sizes[0]
    if sum(side > 1 for side in sizes.values()) > 1:
        return f"is 4D, with the axes ZCT of {tuple(sizes.values())}. {_SAVE_EACH}"
    # Metadata may describe every position of a run, of which this file holds one.
    own = {each.series for each in ome.planes if each.file is None}
    if len(own) > 1 and any(math.prod(ome.sizes[at].values()) > 1 for at in own):
        return (
            f"holds {len(own)} OME series. Save each on its own, as in "
            "tifffile.imwrite('first.tif', tifffile.imread(path, series=0))."
        )
    return None


def _ome_doubt(ome: Ome) -> str | None:
    own = {each.series for each in ome.planes if each.file is None}
    counts = Counter(each.series for each in ome.planes)
    if any(counts[at] < math.prod(ome.sizes[at].values()) for at in own):
        return "some of the planes that the OME metadata declare are missing, and were passed over"
    return _joined(len(own)) if len(own) > 1 else None


def _joined(n_series: int) -> str:
    return f"the file's {n_series} series were joined; if they are not one stack, save each alone"


def _imagej_spacing(tiff: Any) -> tuple[float, ...] | None:
    metadata, (across, down) = tiff.imagej_metadata, tiff.pages.first.resolution
    if not (unit := millimetres(metadata.get("unit"))) or metadata.get("slices", 1) == 1:
        return None
    z_unit, y_unit = (millimetres(metadata.get(f"{axis}unit")) or unit for axis in "zy")
    return abs(metadata.get("spacing", 1)) * z_unit, y_unit / down, unit / across
