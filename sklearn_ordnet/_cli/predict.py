"""``ordnet predict``: a stored model's answer for each image, as a table."""

import argparse
from collections.abc import Iterator
from typing import Any

from .._io.images import ImageWarning, as_batch, warn_once
from .._models.base import TextureModel
from .._models.model_file import load_model
from .console import in_chunks, tell
from .files import BAD_FILE, Inputs, as_text, writing_table

_UNFAMILIAR = 0.99


def run(arguments: argparse.Namespace) -> int:
    model = _load(arguments)
    inputs, n_written, n_unfamiliar = Inputs(arguments), 0, 0
    image_warnings: list[ImageWarning] = []
    columns = ["prediction", "probability"][: 1 + hasattr(model, "classes_")]
    with writing_table(arguments, arguments.model) as table:
        table.write_header([*columns, "unfamiliar"])
        for chunk in in_chunks(inputs.images, inputs.chunk_size, "predicting"):
            for images, answers in _answers(model, chunk, inputs, image_warnings):
                is_unfamiliar = (answers["novelty"] > _UNFAMILIAR).astype(int).tolist()
                values = (map(as_text, answers[name].tolist()) for name in columns)
                for image, *row in zip(images, *values, is_unfamiliar, strict=True):
                    table.write(image, row)
                n_written, n_unfamiliar = n_written + len(images), n_unfamiliar + sum(is_unfamiliar)
        if not n_written:
            raise ValueError("No image could be used, so nothing was written.")
    warn_once(image_warnings, n_written)
    status = inputs.exit_status(n_written)
    tell(f"{n_unfamiliar} of {n_written} images were unfamiliar to the model")
    return status


def _load(arguments: argparse.Namespace) -> TextureModel:
    """Open the model, and let its settings stand in for the options that were not given."""
    model = load_model(arguments.model)
    if not isinstance(model, TextureModel):
        raise ValueError(
            f"'{arguments.model}' holds a segmenter, which gives no single answer for an image."
        )
    for name in ("mask", "crop", "nan_policy"):
        given = getattr(arguments, name)
        model._settings[name] = model._settings[name] if given is None else given or None
        setattr(arguments, name, model._settings[name])
    return model.set_params(n_jobs=arguments.jobs, verbose=False)


def _answers(
    model: TextureModel, images: list[Any], inputs: Inputs, warnings: list[ImageWarning]
) -> Iterator[tuple[list[Any], Any]]:
    """Yield images with their answers. Where some fail, halve the list until they stand alone."""
    try:
        batch = as_batch(images)
        answers = model._answers(batch)
    except BAD_FILE as error:
        if len(images) == 1:
            inputs.skip(error)
            return
        for half in (images[: len(images) // 2], images[len(images) // 2 :]):
            yield from _answers(model, half, inputs, warnings)
    else:
        warnings += batch.warnings
        yield images, answers
