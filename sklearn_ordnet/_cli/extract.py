"""``ordnet extract``: image files to a table of features."""

import argparse

from .._local.feature_table import usable_files, write_features
from .features import make_transformers
from .inputs import Inputs


def run(arguments: argparse.Namespace) -> int:
    transformers, regions = make_transformers(arguments), arguments.regions
    if regions and arguments.cache:
        raise ValueError("--cache has no effect with --regions.")
    inputs = Inputs(arguments, regions)
    inputs.check_outputs([arguments.output])
    images = inputs.images
    if inputs.skip:
        images = usable_files(transformers, images, regions, inputs.skip)
    write_features(transformers, images, regions, arguments.output, inputs.keys)
    return inputs.exit_status(len(images))
