"""The mask and the crop of a model's training files, which new files need too."""

import os
from collections.abc import Iterable
from typing import Any

from .._core.messages import warn
from .._io.images import ImageFile


def shared_file_options(images: Iterable[Any]) -> dict[str, Any]:
    """Return the crop, and the loaders' ``mask``, if every image is a file that has the same."""
    files = [image if isinstance(image, ImageFile) else ImageFile("") for image in images]
    crops = {file.crop for file in files}
    masks = {"alpha" if file.mask == "alpha" else file._mask_pattern for file in files}
    return {
        "crop": crops.pop() if len(crops) == 1 else None,
        "mask": masks.pop() if len(masks) == 1 else None,
    }


def warn_of_whole_files(settings: dict[str, Any], images: Iterable[Any]) -> None:
    options = [f"{name}={value!r}" for name in ("mask", "crop") if (value := settings.get(name))]
    if options and any(isinstance(image, str | os.PathLike) for image in images):
        warn(
            f"The model learned from files with {' and '.join(options)}, but got whole files. "
            "Pass the same to datasets.find_images."
        )
