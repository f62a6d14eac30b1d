"""One sample in three dimensions, and what samples of either kind have in common."""

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from ..._catalogue import FOR_VOLUMES
from ..._core.checks import brief
from ..._core.messages import in_python, option
from .folders import is_litter
from .image_file import as_image_file, check_path
from .stack import as_pixels


@dataclass(frozen=True, repr=False, eq=False)
class Volume:
    """A 3D scan, as one sample for a transformer. It is read when needed.

    Parameters
    ----------
    source : array or path
        An array or memmap with the axes (z, y, x), a multi-page TIFF, a .npy file, or a folder of
        slices. With the extra ``medical``, also NIfTI, NRRD, or a folder of DICOM slices. Values
        get their file's slope and intercept. Voxels are not resampled.
    mask : array or path, optional
        In any of those forms, on the same grid. Its non-zero voxels count.

    See Also
    --------
    ImageFile : A file with a mask, a crop or a page.
    region_features : Features of labelled regions.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_ordnet import OrdinalNetworkFeatures, Volume
    >>> noise = np.random.default_rng(0).random((32, 32, 32))
    >>> along_z = OrdinalNetworkFeatures(1, 1, dz=3, measures="permutation_entropy")
    >>> along_z.fit_transform([Volume(noise), Volume(np.sort(noise, axis=0))]).round(2)
    array([[1.],
           [0.]])
    """

    source: Any
    _: KW_ONLY
    mask: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", checked_source("source", self.source))
        if self.mask is not None:
            object.__setattr__(self, "mask", checked_source("mask", self.mask))

    def __repr__(self) -> str:
        source, mask = (
            repr(each) if isinstance(each, str | None) else f"<array of shape {each.shape}>"
            for each in (self.source, self.mask)
        )
        return f"Volume({source}{f', mask={mask}' * (self.mask is not None)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Volume) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return tuple(
            each if isinstance(each, str) else id(each) for each in (self.source, self.mask)
        )

    def _name(self, fallback: str) -> str:
        return f"volume '{self.source}'" if isinstance(self.source, str) else fallback


def use_for_volumes() -> str:
    classes, keys = ", ".join(FOR_VOLUMES.values()), ", ".join(FOR_VOLUMES)
    return " Use any of " + in_python(classes, f"the features {keys}") + "."


def no_volumes(what: str) -> ValueError:
    return ValueError(
        f"{what} cannot take volumes yet."
        + use_for_volumes()
        + " Or take the slices for images, with "
        + option("pages", True)
        + in_python(" in a loader")
        + "."
    )


def path_of(sample: Any) -> str:
    """Return the path of a sample that has one."""
    return os.fspath(getattr(sample, "path", None) or getattr(sample, "source", sample))


def files_of(sample: Any) -> list[str]:
    """Return the files that a sample is read from, or none if any part of it is in memory."""
    if file := as_image_file(sample):
        return [file.path, *([] if file.mask in (None, "alpha") else [file.mask])]
    parts = [sample.source, sample.mask] if isinstance(sample, Volume) else [sample]
    if not all(isinstance(each, str | None) for each in parts):
        return []
    return [str(file) for each in filter(None, parts) for file in _files_at(Path(each))]


def _files_at(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(each for each in path.iterdir() if not is_litter(each))
    if path.suffix.lower() == ".nhdr":  # whose voxels lie in a file beside it
        return [path, *(each for each in path.parent.glob("*") if each.name.startswith(path.stem))]
    return [path]


def checked_source(name: str, value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.path.expanduser(check_path(name, value))
    if isinstance(value, list | tuple) or not hasattr(value, "shape"):
        value = as_pixels(value, name, convert=False)
    if not value.shape:
        raise TypeError(f"{name} must be a 3D array or a path, got {brief(value.item())}.")
    if len(value.shape) != 3 or 0 in value.shape:
        how = {2: " For one slice, pass array[None].", 4: " Pass one channel or time at a time."}
        raise ValueError(
            f"{name} has the shape {tuple(value.shape)}, but a volume has voxels along three axes, "
            f"(z, y, x).{how.get(len(value.shape), '')}"
        )
    return value
