"""Maps and label images as TIFF files."""

import errno
import math
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from .images import as_image_file
from .output import replacing
from .position import moved_tags


def empty_map(
    file: BinaryIO, shape: tuple[int, ...], names: list[str], tags: list[Any]
) -> np.memmap:
    """Write ImageJ's layout, a page for each band, and return its pixels."""
    size = 4 * math.prod(shape)
    if size > shutil.disk_usage(file.name).free:
        raise OSError(errno.ENOSPC, f"it needs {size / 1e9:.1f} GB; try a larger step")
    with tifffile.TiffWriter(file, imagej=True) as writer:
        place: Any = writer.write(
            shape=shape,
            dtype=np.float32,
            metadata={"axes": "CYX", "Labels": names},
            extratags=[*tags, _no_data_tag(math.nan)],
            returnoffset=True,
        )
    file.flush()
    if hasattr(os, "posix_fallocate"):  # a disk that filled later would kill the process
        os.posix_fallocate(file.fileno(), *place)
    return np.memmap(file, np.float32, "r+", place[0], shape)


def write_labels(labels: np.ndarray, no_data: int, image: Any, path: Path) -> None:
    tags = moved_tags(image, 1)
    if tags or (labels == no_data).any():
        tags.append(_no_data_tag(no_data))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        tifffile.imwrite(file, labels, compression="zlib", extratags=tags)


def _no_data_tag(value: float) -> Any:
    return 42113, "s", 0, str(value), False  # as GDAL reads it


def label_paths(images: Sequence[Any], folder: Path) -> list[Path]:
    """Name each image's result. Sub-folders are kept, so that equal names do not meet."""
    files: list[Any] = list(map(as_image_file, images))
    paths = [Path(os.path.abspath(each.path)) for each in files]
    root = os.path.commonpath([each.parent for each in paths])
    outputs, owners = [], dict[Path, Path]()
    for file, path in zip(files, paths, strict=True):
        stem = path.stem if file.page is None else f"{path.stem}_{file.page}"
        outputs.append(output := folder / path.parent.relative_to(root) / f"{stem}.tif")
        if (other := owners.setdefault(output, path)) != path:
            raise ValueError(
                f"'{path}' and '{other}' would both be written to '{output}'. Rename one."
            )
    return outputs
