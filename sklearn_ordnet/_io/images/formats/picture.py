"""What every reader returns, what it refuses, and how its failures are reported."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...._core.messages import Message, in_python, message_of

MAX_PIXELS = 500_000_000


class Picture(NamedTuple):
    """One decoded image at its full depth, with what its file says about its pixels."""

    pixels: np.ndarray  # (height, width) or (height, width, channels), without alpha
    no_data: np.ndarray | None = None  # True where the file has no value; it may have channels
    transparent: np.ndarray | None = None  # None if the file has no transparency
    palette: np.ndarray | None = None  # colours of shape (n, 3), of which pixels are the indices
    kind: str = "colour"  # with red, green and blue first; "bands"; or "array", which says nothing
    bar_height: int = 0  # rows at the bottom in which an instrument has written its settings
    warning: str | None = None
    is_lossy: bool = False  # whether its format surely changed the values
    orientation: int | None = None  # the EXIF rotation that was applied

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Picture":
        """Rotate or crop the pixels and their masks alike."""
        no_data, transparent = (
            None if each is None else function(each) for each in (self.no_data, self.transparent)
        )
        return self._replace(pixels=function(self.pixels), no_data=no_data, transparent=transparent)

    def colours(self) -> np.ndarray:
        """Return the pixels, looked up in the palette. A palette of greys gives a grey image."""
        if self.palette is None:
            return self.pixels
        is_grey = (self.palette == self.palette[:, :1]).all()
        return (self.palette[:, 0] if is_grey else self.palette)[self.pixels]


class Pages(NamedTuple):
    """The full-size images of an open file. Only those that are read are decoded."""

    length: int
    read: Callable[[int], Picture]


class Voxels(NamedTuple):
    """A volume of which only the slices that are asked for need be decoded."""

    shape: tuple[int, ...]  # depth, height and width
    read: Callable[[slice], np.ndarray]  # may be masked, and may have red, green and blue last
    # From (x, y, z, 1) to the patient's left, back and head, if the file says where it lies.
    affine: np.ndarray | None = None

    @classmethod
    def of(cls, array: Any, affine: np.ndarray | None = None) -> "Voxels":
        return cls(tuple(array.shape), array.__getitem__, affine)


class UnsupportedImage(Exception):
    """A sound file that is not one image of a size and kind that can be read."""


def check_size(height: int, width: int) -> None:
    if height * width > MAX_PIXELS:
        raise UnsupportedImage(
            f"declares {width}x{height} pixels, more than the limit of {MAX_PIXELS // 10**6} "
            "megapixels. Cut it into tiles."
            + in_python(" In Python, you can load it and pass the array.")
        )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put the image's name on whatever goes wrong while it is decoded."""
    try:
        yield
    except UnsupportedImage as unsupported:
        raise ValueError(f"{name} " + message_of(unsupported)) from None
    except ModuleNotFoundError:  # an extra is missing, which is no fault of the file
        raise
    except MemoryError:
        raise MemoryError(f"{name} does not fit in memory.") from None
    except IsADirectoryError:
        how = " In Python, list its images with X = sklearn_ordnet.datasets.find_images(path)."
        raise IsADirectoryError(f"{name} is a folder." + in_python(how)) from None
    except Exception as error:  # on a damaged file, decoders raise errors of every type
        if isinstance(error, OSError) and error.strerror:
            raise type(error)(f"{name} cannot be read: {error.strerror}.") from None
        if error.args and isinstance(error.args[0], Message):  # ours, and so a whole sentence
            raise OSError(f"{name} cannot be read: " + error.args[0]) from error
        reason = str(error).rstrip(".")[:300] or type(error).__name__
        raise OSError(f"{name} cannot be read: {reason}.") from error
