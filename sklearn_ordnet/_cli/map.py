"""``ordnet map``: one image to a TIFF file with a band for each feature."""

import argparse
import errno
import math
import os
import shutil
from typing import Any, BinaryIO

import numpy as np
import tifffile

from .._core.checks import check_integer
from .._inside.maps import Map
from .._io.images import FileOptions, ImageFile
from .._io.output import replacing
from .._io.position import moved_tags
from .console import on_terminal
from .features import make_transformers


def run(arguments: argparse.Namespace) -> int:
    transformers, output = make_transformers(arguments), arguments.output
    image = _the_image(arguments)
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise ValueError(f"A map is a TIFF file, so the name '{output}' must end in .tif.")
    if output.exists() and output.samefile(arguments.image):
        raise ValueError(f"'{output}' is the input; write to another file.")
    with replacing(output) as file:
        maps = [
            Map(each.set_params(verbose=on_terminal()), image, arguments.size, arguments.step)
            for each in transformers
        ]
        names = [name for each in maps for name in each.transformer.get_feature_names_out()]
        tags = moved_tags(arguments.image, arguments.step, arguments.crop)
        bands = _empty_tiff(file, (len(names), *maps[0].shape[:2]), names, tags)
        first = 0
        for each in maps:
            each.write(np.moveaxis(bands[first : first + each.shape[2]], 0, -1))
            first += each.shape[2]
        bands.flush()
        del bands  # Windows cannot rename a file that is mapped
    return 0


def _the_image(arguments: argparse.Namespace) -> Any:
    if not os.path.isfile(arguments.image):
        raise FileNotFoundError(f"There is no such image file: '{arguments.image}'.")
    pages = FileOptions(arguments.mask, arguments.crop, True).images_of(arguments.image)
    if arguments.page is not None:
        return pages[check_integer("--page", arguments.page, 0, len(pages) - 1)]
    if len(pages) > 1:
        raise ValueError(
            f"A map is of one image, and there are {len(pages)} pages. Choose one, as in --page 0."
        )
    return ImageFile(arguments.image, mask=pages[0].mask, crop=pages[0].crop)


def _empty_tiff(
    file: BinaryIO, shape: tuple[int, ...], names: list[str], tags: list[Any]
) -> np.memmap:
    """Write ImageJ's layout, a page for each band, and return its pixels."""
    size = 4 * math.prod(shape)
    if size > shutil.disk_usage(file.name).free:
        raise OSError(errno.ENOSPC, f"it needs {size / 1e9:.1f} GB; try a larger --step")
    with tifffile.TiffWriter(file, imagej=True) as writer:
        place: Any = writer.write(
            shape=shape,
            dtype=np.float32,
            metadata={"axes": "CYX", "Labels": names},
            extratags=[*tags, (42113, "s", 0, "nan", False)],  # GDAL's value for no data
            returnoffset=True,
        )
    file.flush()
    if hasattr(os, "posix_fallocate"):  # a disk that filled later would kill the process
        os.posix_fallocate(file.fileno(), *place)
    return np.memmap(file, np.float32, "r+", place[0], shape)
