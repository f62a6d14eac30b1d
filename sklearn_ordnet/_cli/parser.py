"""The options of ``ordnet extract`` that choose and set up transformers."""

import argparse
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from .._checks import check_each, check_option
from .._transformers.base import ImageTransformer
from .._transformers.edge_weights import EdgeWeightVectorizer
from .._transformers.glcm_features import GLCMFeatures
from .._transformers.network_features import OrdinalNetworkFeatures
from .._transformers.pattern_weights import OrdinalPatternVectorizer

_TRANSFORMERS: dict[str, type[ImageTransformer]] = {
    "ordinal": OrdinalNetworkFeatures,
    "edges": EdgeWeightVectorizer,
    "patterns": OrdinalPatternVectorizer,
    "glcm": GLCMFeatures,
}


def _list_of(read: Callable[[str], Any], *words: str) -> Callable[[str], Any]:
    """Return a reader of comma-separated values, which leaves any of ``words`` as it is."""

    def comma_separated(text: str) -> Any:
        try:
            return text if text in words else [read(item.strip()) for item in text.split(",")]
        except ValueError:
            kind = "whole numbers" if read is int else "numbers"
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of {kind}") from None

    return comma_separated


def _radians(degrees: str) -> float:
    return math.radians(math.fmod(float(degrees), 360))


# Each is the transformers' parameter of that name: its reader, and the form of its value.
_OPTIONS: dict[str, dict[str, tuple[Callable[[str], Any], str, str]]] = {
    "ordinal, edges and patterns": {
        "dx": (int, "N", "columns of a window (default: 2)"),
        "dy": (int, "N", "rows of a window (default: 2)"),
        "taux": (int, "N", "spacing of its pixels across (default: 1)"),
        "tauy": (int, "N", "spacing of its pixels down (default: 1)"),
        "ties": (str, "RULE", "position (default) or equal"),
        "scales": (_list_of(int), "LIST", "such as 1,2,4 (default: 1)"),
        "smoothing": (float, "X", "blur before each scale s above 1, of sigma X * s (default: 0)"),
        "symmetry": (str, "GROUP", "dihedral pools over quarter turns and mirrors"),
        "connections": (str, "WHICH", "all (default), horizontal, vertical or separate"),
        "measures": (_list_of(str, "all"), "LIST", "names, or all (default: the paper's six)"),
        "entropy_order": (float, "X", "of the Tsallis and Renyi entropies (default: 2)"),
        "max_features": (int, "N", "most edges or patterns for each scale (default: 4096)"),
    },
    "glcm": {
        "distances": (_list_of(float), "LIST", "in pixels (default: 1)"),
        "angles": (_list_of(_radians), "LIST", "in degrees (default: 0,45,90,135)"),
        "properties": (_list_of(str, "all"), "LIST", "names, or all (default: the paper's five)"),
        "levels": (int, "N", "grey levels (default: 256)"),
        "value_range": (_list_of(float, "auto", "image"), "RANGE", "auto (default), image or A,B"),
        "aggregate": (str, "HOW", "mean or mean_range, over the angles"),
    },
    "all features": {
        "color": (str, "HOW", "gray (default) or channels"),
        "nan_policy": (str, "HOW", "raise (default) or omit"),
    },
}
_SWITCHES = {
    "ordinal, edges and patterns": ("--no-overlapping", "overlapping", False, "tile the image"),
    "glcm": ("--symmetric", "symmetric", True, "count each pair in reverse too"),
}
_FLAGS = {name: "--" + name.replace("_", "-") for group in _OPTIONS.values() for name in group} | {
    name: flag for flag, name, *_ in _SWITCHES.values()
}


def add_feature_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--features",
        type=_list_of(str),
        action="extend",
        metavar="LIST",
        help=f"any of {','.join(_TRANSFORMERS)} (default: ordinal)",
    )
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(f"options for {title}")
        for name, (read, form, text) in options.items():
            group.add_argument(_FLAGS[name], type=read, metavar=form, help=text)
        if title in _SWITCHES:
            flag, name, value, text = _SWITCHES[title]
            group.add_argument(flag, dest=name, action="store_const", const=value, help=text)


def reword(message: str) -> str:
    """Turn advice such as ``nan_policy="omit"`` into the command's ``--nan-policy omit``."""
    return re.sub(
        rf'\b({"|".join(_FLAGS)})="(\w+)"', lambda at: f"{_FLAGS[at[1]]} {at[2]}", message
    )


def make_transformers(arguments: argparse.Namespace) -> list[ImageTransformer]:
    check = partial(check_option, options=_TRANSFORMERS)
    chosen = check_each("--features", arguments.features or "ordinal", check)
    transformers = [_TRANSFORMERS[name]().set_params(n_jobs=arguments.jobs) for name in chosen]
    for name, flag in _FLAGS.items():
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
