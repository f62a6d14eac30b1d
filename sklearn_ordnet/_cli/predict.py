"""``ordnet predict``: a stored model's answer for each image, as a table."""

import argparse

from .._models.base import TextureModel
from .._models.model_file import load_model
from .._models.predictions import write_predictions
from .console import on_terminal, tell
from .inputs import Inputs


def run(arguments: argparse.Namespace) -> int:
    model = _load(arguments)
    inputs = Inputs(arguments)
    inputs.check_outputs([arguments.output], arguments.model)
    are_unfamiliar = write_predictions(model, inputs.images, arguments.output, inputs.skip)
    status = inputs.exit_status(len(are_unfamiliar))
    tell(f"{sum(are_unfamiliar)} of {len(are_unfamiliar)} images were unfamiliar to the model")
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
    return model.set_params(n_jobs=arguments.jobs, verbose=on_terminal())
