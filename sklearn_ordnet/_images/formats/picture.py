"""What every reader refuses, and how its failures are reported."""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_PIXELS = 500_000_000


class UnsupportedImage(Exception):
    """A sound file that is not one image of a size and kind that can be read."""


def check_size(height: int, width: int) -> None:
    if height * width > MAX_PIXELS:
        raise UnsupportedImage(
            f"declares {width}x{height} pixels, more than the limit of {MAX_PIXELS // 10**6} "
            "megapixels. Cut it into tiles, or load it yourself and pass the array."
        )


def check_single(count: int, unit: str, loader: str) -> None:
    if count > 1:
        raise UnsupportedImage(
            f"is a stack of {count} {unit}, not one image. Pass them as separate images: "
            f"X = {loader}."
        )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put the image's name on whatever goes wrong while it is decoded."""
    try:
        yield
    except UnsupportedImage as unsupported:
        raise ValueError(f"{name} {unsupported}") from None
    except Exception as error:  # on a damaged file, decoders raise errors of every type
        if isinstance(error, OSError) and error.strerror:
            raise type(error)(f"{name} cannot be read: {error.strerror}.") from None
        reason = str(error).rstrip(".") or type(error).__name__
        raise OSError(f"{name} cannot be read: {reason}.") from error
