"""``ordnet segment``: learn from the images that have labels, and label all."""

import argparse
from pathlib import Path

from .._models.label_files import LabelFolder
from .._models.segmenter import TextureSegmenter
from .inputs import Inputs, common


def run(arguments: argparse.Namespace) -> int:
    inputs = Inputs(arguments, arguments.labels)
    folder, (images, labels) = label_folder(arguments, inputs), inputs.painted()
    model = make_segmenter(arguments).fit(images, labels)
    n_written = folder.write(model, inputs.skip)
    print(
        f"learned {len(model.classes_)} classes from {len(images)} image(s), and labelled "
        f"{n_written} in {Path(arguments.output)}"
    )
    return inputs.exit_status(n_written)


def make_segmenter(arguments: argparse.Namespace) -> TextureSegmenter:
    return TextureSegmenter(
        arguments.size, detail=arguments.detail, unlabeled=arguments.unlabeled, **common(arguments)
    )


def label_folder(arguments: argparse.Namespace, inputs: Inputs, *other_inputs: str) -> LabelFolder:
    output = Path(arguments.output)
    if any(output.resolve().is_relative_to(Path(each).resolve()) for each in arguments.paths):
        raise ValueError(
            f"'{output}' lies among the images, where a second run would read the results. "
            "Write to another folder."
        )
    folder = LabelFolder(output, inputs.images, arguments.overlays)
    inputs.check_outputs(folder.paths, *other_inputs)
    return folder
