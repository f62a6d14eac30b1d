"""The options that choose and set up transformers."""

import argparse
import math
from collections.abc import Callable
from typing import Any

# Spelled out, so that help need not import the kernels. A test compares them with the tables.
KINDS = "ordinal, edges, patterns, glcm, texture"
MEASURE_NAMES = (
    "global_node_entropy, gini, average_shortest_path, strength_variance, strength_kurtosis, "
    "weighted_transitivity, permutation_entropy, statistical_complexity, fisher_information, "
    "weighted_permutation_entropy, tsallis_entropy, renyi_entropy, missing_patterns, "
    "missing_links, smoothness, curve_structure, anisotropy"
)
PROPERTY_NAMES = (
    "contrast, dissimilarity, homogeneity, energy, correlation, ASM, mean, variance, std, entropy, "
    "sum_average, sum_variance, sum_entropy, difference_variance, difference_entropy, "
    "information_correlation_1, information_correlation_2, joint_maximum, "
    "inverse_difference, inverse_difference_normalized, inverse_difference_moment_normalized, "
    "inverse_variance, autocorrelation, cluster_shade, cluster_prominence"
)


def list_of(read: Callable[[str], Any], *words: str) -> Callable[[str], Any]:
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


def invariances(text: str) -> Any:
    return () if text == "none" else list_of(str, "auto")(text)


# Each is the transformers' parameter of that name: its reader, the form of its value, and its help.
_OPTIONS: dict[str, dict[str, tuple[Callable[[str], Any], str, str]]] = {
    "ordinal, edges and patterns": {
        "dx": (int, "N", "columns of a window (default: 2)"),
        "dy": (int, "N", "rows of a window (default: 2)"),
        "dz": (int, "N", "slices of a window, with --volumes (default: 1)"),
        "taux": (int, "N", "spacing of its pixels across (default: 1)"),
        "tauy": (int, "N", "spacing of its pixels down (default: 1)"),
        "tauz": (int, "N", "spacing of its pixels in depth (default: 1)"),
        "ties": (str, "RULE", "position (default) or equal"),
        "scales": (list_of(int), "LIST", "such as 1,2,4 (default: 1)"),
        "smoothing": (float, "X", "blur before each scale s above 1, of sigma X * s (default: 0)"),
        "symmetry": (str, "GROUP", "dihedral (90° rotations and flips) or circular (any angle)"),
        "connections": (str, "WHICH", "all (default), horizontal, vertical, depth or separate"),
        "measures": (
            list_of(str, "all"),
            "LIST",
            f"all, or any of {MEASURE_NAMES} (default: the first six)",
        ),
        "entropy_order": (float, "X", "of the Tsallis and Renyi entropies (default: 2)"),
        "max_features": (int, "N", "most edges or patterns for each scale (default: 4096)"),
    },
    "glcm": {
        "distances": (list_of(float), "LIST", "in pixels (default: 1)"),
        "angles": (list_of(_radians), "LIST", "in degrees (default: 0,45,90,135)"),
        "properties": (
            list_of(str, "all"),
            "LIST",
            f"all (the first 17), or any of {PROPERTY_NAMES} (default: the first five)",
        ),
        "levels": (int, "N", "grey levels (default: 256)"),
        "value_range": (
            list_of(float, "auto", "image", "ranks"),
            "RANGE",
            "auto (default), image, ranks or A,B",
        ),
        "bin_width": (float, "X", "the width of a level, in place of --levels and --value-range"),
        "aggregate": (str, "HOW", "mean, mean_range or merged, over the directions"),
    },
    "texture": {
        "invariant_to": (
            invariances,
            "LIST",
            "none, or any of rotation (default), exposure, color",
        ),
        "recipe": (int, "N", "1 (default), or 2 for the further columns that the models use"),
    },
    "all but texture": {"color": (str, "HOW", "gray (default) or channels")},
}
_SWITCHES = {
    "ordinal, edges and patterns": ("--no-overlapping", "overlapping", False, "tile the image"),
    "glcm": ("--symmetric", "symmetric", True, "count each pair in reverse too"),
}
FLAGS = {name: "--" + name.replace("_", "-") for group in _OPTIONS.values() for name in group} | {
    name: flag for flag, name, *_ in _SWITCHES.values()
}


def add_feature_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"any of {KINDS} (default: ordinal)"
    parser.add_argument("--features", type=list_of(str), action="extend", metavar="LIST", help=text)
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(f"options for {title}")
        for name, (read, form, text) in options.items():
            group.add_argument(FLAGS[name], type=read, metavar=form, help=text)
        if title in _SWITCHES:
            flag, name, value, text = _SWITCHES[title]
            group.add_argument(flag, dest=name, action="store_const", const=value, help=text)
