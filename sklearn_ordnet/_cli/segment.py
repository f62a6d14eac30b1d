"""``ordnet segment``: learn from the images that have strokes, and label all."""

import argparse
import os
from pathlib import Path

import numpy as np

from .._core.parallel import in_chunks
from .._io.rasters import label_paths, write_labels
from .._models.segmenter import TextureSegmenter
from .inputs import Inputs, common


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.output.resolve()
    inputs = Inputs(arguments, arguments.labels)
    if any(folder.is_relative_to(Path(each).resolve()) for each in arguments.paths):
        raise ValueError(
            f"'{arguments.output}' lies among the images, where a second run would read the "
            "results. Write to another folder."
        )
    if folder.is_file():
        raise NotADirectoryError(f"'{arguments.output}' is a file; name a folder to write to.")
    images, outputs = inputs.images, label_paths(inputs.images, arguments.output)
    painted = {
        image: path
        for image, path in zip(images, inputs.labels, strict=True)
        if os.path.isfile(path)
    }
    if not painted:
        raise FileNotFoundError(
            f"No image has labels: there is no file '{inputs.labels[0]}', or the like."
        )
    inputs.check_outputs(outputs)

    model = TextureSegmenter(arguments.size, **common(arguments))
    model.fit(list(painted), list(painted.values()))
    jobs = in_chunks(list(zip(images, outputs, strict=True)), 1, model._progress("segmenting"))
    for [(image, output)] in jobs:
        [labels] = model.set_params(verbose=False).predict([image])
        write_labels(labels.astype(np.min_scalar_type(model.classes_.max())), image, output)
    print(
        f"learned {len(model.classes_)} classes from {len(painted)} image(s), and labelled "
        f"{len(images)} in {arguments.output}"
    )
    return 0
