"""``ordnet extract``: image files to a table of features."""

import argparse
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone

from .._inside.regions import measure_regions
from .._io.images import ImageWarning, as_batch, beside, warn_once
from .._transformers.base import ImageTransformer
from .console import in_chunks, on_terminal
from .features import make_transformers
from .files import BAD_FILE, Inputs, writing_table


def run(arguments: argparse.Namespace) -> int:
    transformers, inputs = make_transformers(arguments), Inputs(arguments, arguments.regions)
    if arguments.regions and arguments.cache:
        raise ValueError("--cache has no effect with --regions.")
    image_warnings: list[ImageWarning] = []
    with writing_table(arguments) as table:
        images = (
            _usable(inputs, transformers, arguments.regions)
            if arguments.skip_errors
            else inputs.images
        )
        for transformer in transformers:
            transformer.set_params(verbose=on_terminal())._fit_unread(images)
            transformer.set_params(verbose=False)
        names = [name for each in transformers for name in each.get_feature_names_out()]
        table.write_header(["region", *names] if arguments.regions else names)
        for chunk in in_chunks(images, 1 if arguments.regions else inputs.chunk_size, "extracting"):
            if arguments.regions:
                rows = _region_rows(transformers, chunk[0], arguments.regions, image_warnings)
                owners = [chunk[0]] * len(rows)
            else:
                batch, owners = as_batch(chunk), list(chunk)
                rows = np.hstack([each._extract(batch) for each in transformers]).tolist()
                image_warnings += batch.warnings
            for image, row in zip(owners, rows, strict=True):
                table.write(image, row)
    warn_once(image_warnings, len(images))
    return inputs.exit_status(len(images))


def _region_rows(
    transformers: list[ImageTransformer], image: Any, pattern: str, found: list[ImageWarning]
) -> list[list[Any]]:
    labels, name = beside(getattr(image, "path", image), pattern), as_batch([image]).names()[0]
    [ids, *_], blocks = zip(
        *(measure_regions(each, image, labels, found) for each in transformers), strict=True
    )
    rows = np.hstack(blocks)
    if np.isnan(rows).any():
        found.append(ImageWarning("some regions hold too little to count, and got nan", name))
    if not len(ids):
        found.append(ImageWarning("no region is labelled, so there is no row", name))
    return [[label, *row] for label, row in zip(ids.tolist(), rows.tolist(), strict=True)]


def _usable(inputs: Inputs, transformers: list[ImageTransformer], regions: str | None) -> list[Any]:
    """Try every file first, so that a bad one has no say in the columns or the grey range."""
    probes: list[ImageTransformer] = []

    def sift(files: list[Any]) -> list[Any]:
        failure = _failure(probes, files, regions) if probes else None
        if probes and failure is None:
            return files
        if len(files) > 1:
            return sift(files[: len(files) // 2]) + sift(files[len(files) // 2 :])
        alone = [clone(transformer) for transformer in transformers]
        if own_failure := _failure(alone, files, regions, fit=True):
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
    probes: list[ImageTransformer], files: list[Any], regions: str | None, fit: bool = False
) -> Exception | None:
    try:
        for probe in probes:
            (probe.fit_transform if fit else probe.transform)(files)
        if regions:
            for file in files:
                _region_rows(probes, file, regions, [])
    except BAD_FILE as error:
        return error
    return None
