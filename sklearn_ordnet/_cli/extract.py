"""``ordnet extract``: image files to a table of features."""

import argparse
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone

from .._images import ImageWarning, as_batch, warn_once
from .._transformers.base import ImageTransformer
from .console import in_chunks, on_terminal
from .features import make_transformers
from .files import BAD_FILE, Inputs, writing_table


def run(arguments: argparse.Namespace) -> int:
    transformers, inputs = make_transformers(arguments), Inputs(arguments)
    image_warnings: list[ImageWarning] = []
    with writing_table(arguments) as table:
        images = _usable(inputs, transformers) if arguments.skip_errors else inputs.images
        for transformer in transformers:
            transformer.set_params(verbose=on_terminal())._fit_unread(images)
            transformer.set_params(verbose=False)
        table.write_header([name for each in transformers for name in each.get_feature_names_out()])
        for chunk in in_chunks(images, inputs.chunk_size, "extracting"):
            batch = as_batch(chunk)
            rows = np.hstack([transformer._extract(batch) for transformer in transformers])
            image_warnings += batch.warnings
            for image, row in zip(chunk, rows, strict=True):
                table.write(image, row.tolist())
    warn_once(image_warnings, len(images))
    return inputs.exit_status(len(images))


def _usable(inputs: Inputs, transformers: list[ImageTransformer]) -> list[Any]:
    """Try every file first, so that a bad one has no say in the columns or the grey range."""
    probes: list[ImageTransformer] = []

    def sift(files: list[Any]) -> list[Any]:
        failure = _failure(probes, files) if probes else None
        if probes and failure is None:
            return files
        if len(files) > 1:
            return sift(files[: len(files) // 2]) + sift(files[len(files) // 2 :])
        alone = [clone(transformer) for transformer in transformers]
        if own_failure := _failure(alone, files, fit=True):
            inputs.skip(own_failure)
            return []
        if failure:  # the file is sound, but its channels are not those of the others
            raise failure
        probes.extend(alone)
        return files

    with warnings.catch_warnings(action="ignore"):  # the probes know one image's grey range only
        chunks = in_chunks(inputs.images, inputs.chunk_size, "checking")
        usable = [file for files in chunks for file in sift(files)]
    if not usable:
        raise ValueError("No image could be used, so nothing was written.")
    return usable


def _failure(
    probes: list[ImageTransformer], files: list[Any], fit: bool = False
) -> Exception | None:
    try:
        for probe in probes:
            (probe.fit_transform if fit else probe.transform)(files)
    except BAD_FILE as error:
        return error
    return None
