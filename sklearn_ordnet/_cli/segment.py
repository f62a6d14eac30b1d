"""``ordnet segment``: learn from the images that have strokes, and label all."""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .._io.images import as_image_file, beside
from .._io.output import replacing
from .._io.position import moved_tags
from .._models.segmenter import TextureSegmenter
from .console import in_chunks, on_terminal
from .files import Inputs


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.output.resolve()
    images = Inputs(arguments, companions=arguments.labels).images
    if any(folder.is_relative_to(Path(each).resolve()) for each in arguments.paths):
        raise ValueError(
            f"'{arguments.output}' lies among the images, where a second run would read the "
            "results. Write to another folder."
        )
    if folder.is_file():
        raise NotADirectoryError(f"'{arguments.output}' is a file; name a folder to write to.")
    strokes = {image: beside(_path(image), arguments.labels) for image in images}
    painted = {image: path for image, path in strokes.items() if os.path.isfile(path)}
    if not painted:
        raise FileNotFoundError(
            "No image has labels: there is no file "
            f"'{next(iter(strokes.values()), arguments.labels)}', or the like."
        )
    outputs = _output_paths(images, arguments.output)
    inputs = {os.path.realpath(each) for each in [*map(_path, images), *strokes.values()]}
    if clash := inputs.intersection(map(os.path.realpath, outputs.values())):
        raise ValueError(f"'{clash.pop()}' is one of the inputs; write to another folder.")

    model = TextureSegmenter(
        arguments.size,
        nan_policy=arguments.nan_policy,
        n_jobs=arguments.jobs,
        verbose=on_terminal(),
    )
    model.fit(list(painted), list(painted.values())).set_params(verbose=False)
    for [image] in in_chunks(images, 1, "segmenting"):
        [labels] = model.predict([image])
        outputs[image].parent.mkdir(parents=True, exist_ok=True)
        with replacing(outputs[image]) as file:
            labels = labels.astype(np.min_scalar_type(model.classes_.max()))
            tags = moved_tags(_path(image), 1, arguments.crop)
            tifffile.imwrite(file, labels, compression="zlib", extratags=tags)
    print(
        f"learned {len(model.classes_)} classes from {len(painted)} image(s), and labelled "
        f"{len(images)} in {arguments.output}"
    )
    return 0


def _path(image: Any) -> str:
    file: Any = as_image_file(image)
    return str(file.path)


def _output_paths(images: list[Any], folder: Path) -> dict[Any, Path]:
    """Keep the images' sub-folders, so that equal names do not meet."""
    paths = [Path(os.path.abspath(_path(each))) for each in images]
    root, outputs = os.path.commonpath([each.parent for each in paths]), dict[Path, Any]()
    for image, path in zip(images, paths, strict=True):
        page = getattr(image, "page", None)
        stem = path.stem if page is None else f"{path.stem}_{page}"
        output = folder / path.parent.relative_to(root) / f"{stem}.tif"
        if outputs.setdefault(output, image) != image:
            raise ValueError(
                f"'{path}' and '{_path(outputs[output])}' would both be written to '{output}'. "
                "Rename one."
            )
    return {image: output for output, image in outputs.items()}
