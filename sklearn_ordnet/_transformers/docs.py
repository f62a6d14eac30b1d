"""The descriptions of parameters that several transformers have."""

import re
import textwrap
from typing import TypeVar

T = TypeVar("T")

_SHARED = {
    "size": """
        dx, dy : int, default=2
            The columns and rows of a window, with ``2 <= dx * dy * dz <= 16``.
        dz : int, default=1
            Its slices, for a `Volume`. With 1, windows and edges stay within slices, whose counts
            are pooled.""",
    "window": """
        taux, tauy, tauz : int, default=1
            The spacing of a window's pixels across, down and in depth.
        overlapping : bool, default=True
            Whether windows slide by one pixel, or tile the image.
        ties : {"position", "equal", "random"}, default="position"
            Whether tied pixels are ordered by their place in the window, share a rank, or are
            ordered as a very small noise would order them.
        random_state : int, RandomState, Generator or None, default=0
            The seed of ``ties="random"``. A pixel's draw depends on it and on the pixel's place
            alone. Any but an integer gives a seed at `fit`.
        scales : int or sequence of int, default=(1,)
            Each scale s has its own columns, from counts pooled over the sub-images
            ``image[a::s, b::s]``.
        smoothing : float, default=0.0
            Each scale s above 1 is counted after a Gaussian blur of sigma ``smoothing * s``.
        symmetry : {None, "dihedral", "circular"}, default=None
            "dihedral" pools counts over an image's 90° rotations and flips, so that all
            have the same features. It needs a square window. "circular", for 2x2 windows, also
            pools over lattices at other angles, so that any rotation changes little.""",
    "connections": """
        connections : {"all", "horizontal", "vertical", "depth", "separate"}, default="all"
            Whether edges run to a window's right and lower neighbours, and with ``dz > 1`` to its
            deeper one, or to one of them. "separate" puts the directions' columns side by side.""",
    "columns": """
        max_features : int or None, default=4096
            The most columns for each scale, direction and channel. If all that the window allows
            fit, they are the columns; otherwise `fit` keeps the heaviest of the training set. None
            keeps all that are allowed or, where those pass 1,000,000, all that `fit` saw.
        sparse_output : bool, default=False
            Whether to return a `scipy.sparse.csr_array`.""",
    "quantisation": """
        value_range : "auto", "image", "ranks" or (low, high), default="auto"
            The values that are quantised in ``levels`` equal bins; others are clipped. With "auto",
            `fit` keeps whole numbers within ``[0, levels)`` as they are, and otherwise takes the
            training set's range. "image" takes each image's own. "ranks" gives each level an equal
            share of an image's pixels, as far as ties allow.
        bin_width : float, optional
            Used in place of ``levels`` and ``value_range``, as in pyradiomics: the level of v is
            ``floor(v / bin_width) - floor(lowest / bin_width)``, from an image's lowest value.""",
    "value_range_": """
        value_range_ : (low, high), list of those, or None
            The range that is quantised, as learned or given; a list if there are several channels.
            None if each image has bins of its own.""",
    "color": """
        color : {"gray", "channels"}, default="gray"
            Whether colour becomes luminance, or each channel gets its own columns.""",
    "reading": """
        image_shape : (height, width), optional
            How to read flat rows; one of the two may be -1. ``(1, -1)`` reads time series.
        nan_policy : {"raise", "omit"}, default="raise"
            Whether NaN is an error, or is left out as the pixels of a masked array always are.""",
    "memory": """
        memory : path or joblib.Memory, optional
            A folder that keeps up to 2 GB of what was computed for each image, across folds,
            candidates, processes and runs. Results do not change.""",
    "running": """
        n_jobs : int, optional
            How many threads work on the images; -1 is one for each core. Results do not change.
        verbose : bool, default=False
            Whether to show a progress bar.""",
    "invariant_to": """
        invariant_to : "auto" or sequence of str, default="auto"
            What the model ignores: any of "rotation", "exposure" (brightness and contrast),
            "color", "zoom" and "sharpness" (focus, noise, resampling and lossy compression).
            "auto" takes each that costs nothing in cross-validation on the training set, and
            rotation and sharpness unless the targets are then confused. So classes which differ
            only in one of them are still told apart.""",
    "transformer": """
        transformer : a transformer of this library, a FeatureUnion of them, or a Pipeline
            A Pipeline starts with one of the former, and its later steps must be fitted. If the
            last cannot transform, its probabilities or predictions are taken. An unfitted
            transformer is copied and fitted on the image. The first one's ``n_jobs`` applies.""",
    "attributes": """
        n_channels_ : int
            How many channels have columns: 1 unless ``color="channels"``.
        n_features_in_ : int
            The length of the flat rows that `fit` saw. Not set for other input.
        feature_names_in_ : array of str
            Their column names, if they came in a DataFrame.""",
}
_SHARED["common"] = _SHARED["reading"] + _SHARED["memory"] + _SHARED["running"]


def with_shared_parameters(documented: T) -> T:
    """Replace each docstring line such as ``{window}`` with the text of that name."""

    def expand(line: re.Match[str]) -> str:
        return textwrap.indent(textwrap.dedent(_SHARED[line[2]]).strip(), line[1])

    documented.__doc__ = re.sub(r"(?m)^( *)\{(\w+)\}$", expand, documented.__doc__ or "")
    return documented
