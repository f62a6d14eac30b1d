"""The transformers that ``--features`` and its options stand for."""

import argparse
from collections.abc import Callable
from functools import partial

from .._core.checks import check_each, check_option
from .._transformers.base import ImageTransformer
from .._transformers.edge_weights import EdgeWeightVectorizer
from .._transformers.glcm_features import GLCMFeatures
from .._transformers.network_features import OrdinalNetworkFeatures
from .._transformers.pattern_weights import OrdinalPatternVectorizer
from .._transformers.texture_features import TextureFeatures
from .feature_options import FLAGS
from .inputs import common

_TRANSFORMERS: dict[str, Callable[..., ImageTransformer]] = {
    "ordinal": OrdinalNetworkFeatures,
    "edges": EdgeWeightVectorizer,
    "patterns": OrdinalPatternVectorizer,
    "glcm": GLCMFeatures,
    "texture": TextureFeatures,
}


def make_transformers(arguments: argparse.Namespace) -> list[ImageTransformer]:
    check = partial(check_option, options=_TRANSFORMERS)
    chosen = check_each("--features", arguments.features or "ordinal", check)
    transformers = [
        _TRANSFORMERS[name](memory=arguments.cache, **common(arguments)) for name in chosen
    ]
    for name, flag in FLAGS.items():
        if (value := getattr(arguments, name)) is None:
            continue
        takers = [transformer for transformer in transformers if name in transformer.get_params()]
        if not takers:
            raise ValueError(f"{flag} has no effect on --features {','.join(chosen)}.")
        for transformer in takers:
            transformer.set_params(**{name: value})
    for transformer in transformers:
        transformer._checked_parameters()
    return transformers
