"""``ordnet predict``: a stored model's answers, as a table or as a folder of label images."""

import argparse
import os
from pathlib import Path
from typing import Any

from .._models.file_options import warn_of_whole_files
from .._models.model_file import load_model
from .._models.predictions import write_predictions
from .._models.segmenter import TextureSegmenter
from .console import on_terminal, tell
from .inputs import Inputs
from .segment import label_folder


def run(arguments: argparse.Namespace) -> int:
    model = _load(arguments)
    return (_segment if isinstance(model, TextureSegmenter) else _answer)(model, arguments)


def _load(arguments: argparse.Namespace) -> Any:
    """Open the model, and let its settings stand in for the options that were not given."""
    model, mask = load_model(arguments.model), arguments.mask
    for name in ("mask", "crop", "nan_policy"):
        given = getattr(arguments, name)
        model._settings[name] = model._settings.get(name) if given is None else given or None
        setattr(arguments, name, model._settings[name])
    if arguments.mask_column is not None:
        arguments.mask = mask
    if mask is not None:
        model._settings.pop("has_masks", None)
    has_masks = arguments.mask not in (None, "alpha") or arguments.mask_column is not None
    if arguments.mask_label is None and has_masks:
        arguments.mask_label = model._settings.get("mask_label")
    arguments.mask_label = None if arguments.mask_label == "" else arguments.mask_label
    return model.set_params(n_jobs=arguments.jobs, verbose=on_terminal())


def _answer(model: Any, arguments: argparse.Namespace) -> int:
    if arguments.overlays:
        raise ValueError(f"--overlays is for a segmenter, and '{arguments.model}' holds none.")
    if arguments.output.endswith(("/", os.sep)):
        raise ValueError(f"'{arguments.output}' names a folder; name the file to write.")
    inputs, output = Inputs(arguments), Path(arguments.output)
    warn_of_whole_files(model._settings, inputs.images)
    inputs.check_outputs([output], arguments.model)
    are_unfamiliar = write_predictions(model, inputs.images, output, inputs.skip, inputs.keys)
    status = inputs.exit_status(len(are_unfamiliar))
    tell(f"{sum(are_unfamiliar)} of {len(are_unfamiliar)} images were unfamiliar to the model")
    return status


def _segment(model: Any, arguments: argparse.Namespace) -> int:
    if arguments.target is not None or arguments.group is not None:
        raise ValueError("--target and --group have no effect on a segmenter.")
    if arguments.output.lower().endswith(".csv"):
        raise ValueError(
            f"'{arguments.model}' holds a segmenter, which writes a label image for each image. "
            "Name a folder for those and for fractions.csv, as in -o labelled."
        )
    inputs = Inputs(arguments, model._settings.get("labels"), needs_labels=False)
    warn_of_whole_files(model._settings, inputs.images)
    n_written = label_folder(arguments, inputs, arguments.model).write(model, inputs.skip)
    print(f"labelled {n_written} image(s) in {Path(arguments.output)}, and wrote fractions.csv")
    return inputs.exit_status(n_written)
