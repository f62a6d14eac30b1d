"""A mask or labels beside an image or a volume: which part of them lies where."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..formats import Picture
from ..formats.conventions import ORIENTATION_TAG, upright
from ..grid import Grid, OtherGrid, Shape, whole
from ..position import Position, stored_view
from ..sources import (
    Laid,
    Source,
    check_no_misfit,
    count_pages,
    lay_by_name,
    lay_by_position,
    opened,
)
from .image_file import ImageFile, as_image_file

ROTATED = (
    "the picture is rotated by its EXIF tag, and the other file was taken as drawn on the rotated "
    "picture; if your program did not rotate it, remove the tag"
)


def title_of(role: str, source: Any, owner: str) -> str:
    path = f" '{source}'" if isinstance(source, str) else ""
    return f"the {role}{path} of {owner.rstrip(',')}"


def lay_on_volume(
    other: Source, role: str, scan: Source, doubts: list[str], label: int | None = None
) -> Laid:
    with _on_one_grid(other, role):
        if other.pages.doubt and not (other.pages.names and scan.pages.names):
            doubts.append(f"for the {role}, {other.pages.doubt}")
        if other.pages.grid and scan.pages.grid:
            return lay_by_position(other, other.pages.grid, scan.pages.grid, label, doubts)
        other = lay_by_name(other, scan, role, doubts)
        other.require_volume()
        if other.shape[0] == scan.shape[0] and (
            laid := _on_the_ground(other, scan.path, scan.shape)
        ):
            return laid
        if other.shape != scan.shape:
            how = ", so one has its axes reversed, from (z, y, x)" * (
                other.shape == scan.shape[::-1]
            )
            raise OtherGrid(f"their shapes are {scan.shape} and {other.shape}{how}")
        return Laid(other.read(box := whole(scan.shape)), box)


def lay_on_image(
    other: Source, page: int | None, role: str, image: ImageFile, size: Shape
) -> tuple[Picture, bool]:
    """Return the picture for an uncropped image of some size, and whether it lies by position.

    Without a position or a ``page`` of its own, a stack has one for each page, or one for all.
    """
    shape, scan = (1, *size), None
    with _on_one_grid(other, role):
        if other.pages.grid and image.path and (stack := _grid_of(image)):
            if len(stack.origins) == len(other.pages.grid.origins) == 1:
                check_no_misfit(list(other.pages.grid.placements_on(stack)), stack)
            scan = stack.page(image.page or 0)
        if page is not None or not scan:
            is_stack = page is None and other.pages.length > 1
            if is_stack and image.page is not None:
                _check_one_for_each_page(other, image)
            other = other.only(image.page if is_stack else page if other.pages.length > 1 else None)
        if other.pages.grid and scan:
            laid: Laid | None = lay_by_position(other, other.pages.grid, scan)
        else:
            laid = _on_the_ground(other, image.path, shape)
    return (laid.over(whole(shape)).map(lambda x: x[0]), True) if laid else (other.page(0), False)


def orientation_of(image: Any) -> Any:
    """Return the EXIF orientation of a file or a PIL image, from its header alone."""
    from PIL import Image

    if file := as_image_file(image):
        return stored_view(file.path)[0]
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it is read elsewhere
        return Image.Image.getexif(image).get(ORIENTATION_TAG)
    return None


def rotated_alike(
    companion: Picture, orientation: Any, shapes: list[Shape]
) -> tuple[Picture, bool]:
    """Rotate what was drawn on the stored pixels, if its shape shows that. Tell if it cannot."""
    rotated = upright(companion, orientation)
    if companion.orientation or rotated is companion:
        return companion, False
    fits, fits_rotated = (each.pixels.shape[:2] in shapes for each in (companion, rotated))
    return rotated if fits_rotated and not fits else companion, fits and fits_rotated


def _check_one_for_each_page(other: Source, image: ImageFile) -> None:
    n_pages = count_pages(image.path, f"image '{image.path}'", by_page=True)
    if n_pages != other.pages.length:
        raise ValueError(
            f"{other.name} has {other.pages.length} pages, but the image has {n_pages}. Give it "
            "one for each, or one for all."
        )


def _grid_of(image: ImageFile) -> Grid | None:
    with opened(image.path, f"image '{image.path}'", by_page=image.page is not None) as source:
        return source.pages.grid


def _on_the_ground(other: Source, path: str | None, shape: Shape) -> Laid | None:
    """Lay one georeferenced raster on another. Return None unless both are."""
    if not (other.path and path and (own := Position.of(other.path)).tags):
        return None
    position = Position.of(path)
    if how := own.other_system(position):
        raise OtherGrid(how)
    grid, scan = own.grid(other.shape), position.grid(shape)
    return lay_by_position(other, grid, scan) if grid and scan else None


@contextmanager
def _on_one_grid(other: Source, role: str) -> Iterator[None]:
    try:
        yield
    except OtherGrid as how:
        raise ValueError(
            f"The grid or position of {other.name} is not that of the image: {how}. Resample the "
            f"{role} to the image's grid, with nearest neighbours."
        ) from None
