"""Recovering the colours that were painted from their blends.

A wide stroke keeps its colour in a flat core. A thin one has none, and is told by the direction in
which it departs from the canvas. Whatever lies between is doubtful.
"""

import numpy as np
from scipy import ndimage

from .blends import LEAST_SPAN, as_codes

_MOST_PAINTS = 64
_FLAT_WITH_LOSS = 8  # the range of a channel among 3x3 pixels
_SAME_HUE = 0.93  # cosine
_FAINTEST, _STRONGEST = 0.55, 1.3  # of a paint's strength, for a thin stroke of that paint
_SNAP = 12  # a channel this near to 0 or 255 was that, before the loss
_RIM = 3  # pixels

_DOUBTFUL = -1


def find_paints(
    pixels: np.ndarray, is_lossy: bool, cut_away: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the pixels in flat colours and which are doubtful, or None if that makes no sense."""
    radius = max(4, int(np.ptp(pixels)) / 8)  # within which colours are one
    spans = ndimage.maximum_filter(pixels, (3, 3, 1)) - ndimage.minimum_filter(pixels, (3, 3, 1))
    spans = spans.max(axis=2)
    is_flat = spans <= (_FLAT_WITH_LOSS if is_lossy else 2)
    is_even = is_flat if is_lossy else spans == 0
    if (
        np.ptp(pixels) < LEAST_SPAN
        or np.mean(is_even[... if cut_away is None else ~cut_away]) < 0.1
    ):
        return None
    paints, places = list[np.ndarray](), np.full(pixels.shape[:2], _DOUBTFUL, np.int8)
    cores = _cores(pixels, is_flat, radius, is_lossy)
    if not 0 < len(cores) <= _MOST_PAINTS:
        return None
    for colour in cores:
        gaps = [np.abs(colour - other).max() for other in cores if other is not colour]
        apart = _apart(pixels, colour)
        is_near = apart <= max(radius, min(gaps, default=0) / 3)
        # A rim may pass through another paint's colour, so a paint only spreads from its cores.
        own = ndimage.binary_dilation(
            is_flat & (apart <= radius), iterations=2 * _RIM, mask=is_near
        )
        places[(own if paints else is_near) & (places == _DOUBTFUL)] = len(paints)
        paints.append(colour)
    _add_thin_strokes(pixels, paints, places, radius, 8 if is_lossy else _RIM)
    if not 1 < len(paints) <= _MOST_PAINTS or np.mean(places == _DOUBTFUL) > 0.5:
        return None
    table = np.array(paints).round()
    table = np.select([table <= _SNAP, table >= 255 - _SNAP], [0, 255], table)
    if is_lossy:  # which tints a grey
        are_grey = np.ptp(table, axis=1, keepdims=True) <= _SNAP / 2
        table = np.where(are_grey, np.median(table, axis=1, keepdims=True), table)
    return table.astype(np.uint8)[places.clip(0)], places == _DOUBTFUL


def _apart(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return np.abs(pixels.astype(np.int16) - colour.round().astype(np.int16)).max(axis=-1)


def _cores(
    pixels: np.ndarray, is_flat: np.ndarray, radius: float, is_lossy: bool
) -> list[np.ndarray]:
    """Return the colours of flat places, the commonest first: that is the canvas."""
    # With loss, colour bleeds evenly over a few pixels. A thin stroke is found later.
    flat = pixels[ndimage.minimum_filter(is_flat, 5) if is_lossy else is_flat]
    _, firsts, counts = np.unique(as_codes(flat), return_index=True, return_counts=True)
    colours = flat[firsts[np.argsort(-counts, kind="stable")]].astype(float)
    found: list[np.ndarray] = []
    while len(colours) and len(found) <= _MOST_PAINTS:
        found.append(colours[0])
        colours = colours[_apart(colours, colours[0]) > radius]
    return found


def _add_thin_strokes(
    pixels: np.ndarray, paints: list[np.ndarray], places: np.ndarray, radius: float, rim: int
) -> None:
    """Extend ``paints`` and ``places`` by ridges of colour that have no core, beyond a ``rim``."""
    departures = pixels - paints[0].astype(np.float32)
    strengths = np.linalg.norm(departures, axis=2)
    is_ridge = strengths >= ndimage.maximum_filter(strengths, 2 * _RIM + 1)
    for _ in range(3):  # strokes of several colours may touch
        is_left = (places == _DOUBTFUL) & ~ndimage.maximum_filter(places > 0, 2 * rim + 1)
        blobs, _ = ndimage.label(is_left & (strengths > 1.5 * radius), np.ones((3, 3)))
        boxes, found = ndimage.find_objects(blobs), []
        for number in np.unique(blobs[is_ridge & (blobs > 0)]):
            own = blobs[box := boxes[number - 1]] == number
            if own.sum() >= 2 * _RIM:
                found.append((_peak(departures[box][own], strengths[box][own]), box, own))
        for peak, box, own in sorted(found, key=lambda each: -np.linalg.norm(each[0])):
            along = departures[box] @ peak / np.linalg.norm(peak)
            own &= (along > np.linalg.norm(peak) / 2) & (along > _SAME_HUE * strengths[box])
            if len(paints) <= _MOST_PAINTS and own.sum() >= 2 * _RIM:
                places[box][own] = _place_of(peak, paints)


def _peak(departures: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Return the typical colour of the strongest pixels that have one hue."""
    hue = departures[strengths.argmax()] / strengths.max()
    alike = departures @ hue > _SAME_HUE * strengths
    return np.median(departures[alike & (strengths >= np.quantile(strengths[alike], 0.7))], axis=0)


def _place_of(peak: np.ndarray, paints: list[np.ndarray]) -> int:
    """Return the paint that a thin stroke is a fainter form of, after adding it if need be."""
    known, strength = np.array(paints) - paints[0], np.linalg.norm(peak)
    lengths = np.linalg.norm(known, axis=1).clip(1)
    fits = known @ peak > _SAME_HUE * lengths * strength
    fits &= (_FAINTEST * lengths < strength) & (strength < _STRONGEST * lengths)
    if not fits.any():
        paints.append(paints[0] + peak)
        return len(paints) - 1
    return int(np.where(fits, np.linalg.norm(known - peak, axis=1), np.inf).argmin())
