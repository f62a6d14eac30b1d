"""The 112 Brodatz textures in the plane of entropy and shortest path."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks._common import brodatz_paths, read_grey
from benchmarks.paper import _figures
from benchmarks.paper._curves import MEASURES
from benchmarks.paper._run import Outcome, Run
from sklearn_ordnet import OrdinalNetworkFeatures


def brodatz(run: Run) -> Outcome:
    names = (*MEASURES, "anisotropy")
    pipeline = make_pipeline(OrdinalNetworkFeatures(measures=names, n_jobs=run.n_jobs))
    gini, entropy, path, anisotropy = columns = pipeline.fit_transform(brodatz_paths()).T

    def pair(first: int, second: int) -> str:
        both = [first - 1, second - 1]
        return "entropy {:.2f}, {:.2f}; path {:.2g}, {:.2g}".format(*entropy[both], *path[both])

    def extremes(values: np.ndarray) -> str:
        return f"D{values.argmin() + 1}, D{values.argmax() + 1}"

    noisy, tied, on_noise = _with_small_noise(pipeline, columns)
    claims = [
        ("lowest and highest entropy", "D49, D71", extremes(entropy)),
        ("r of entropy and shortest path", "0.92", f"{np.corrcoef(entropy, path)[0, 1]:.2f}"),
        ("r of entropy and Gini index", "-0.97", f"{np.corrcoef(entropy, gini)[0, 1]:.2f}"),
        ("D86 and D81", "like entropy, D86 the longer path", pair(86, 81)),
        ("D18 and D78", "like path, unlike entropy", pair(18, 78)),
        ("extremes of horizontal minus vertical", "striped textures", extremes(anisotropy)),
        ("with small noise: lowest and highest entropy", "D49, D71", extremes(noisy[1])),
        *(("with small noise: " + what, "robust", text) for what, text in on_noise.items()),
    ]
    sides = {49: 1, 71: -1, 86: -1, 81: 1, 18: -1, 78: 1}  # where each label has room
    figure = _figures.brodatz(entropy, path, anisotropy, named=sides)
    result = {"images": "D1 to D112, 640x640", "measures": dict(zip(names, columns, strict=True))}
    result |= {"with_small_noise": dict(zip(names, noisy, strict=True)), "tied_share": tied}
    return Outcome(result, figure, claims)


def _with_small_noise(pipeline: Pipeline, plain: np.ndarray) -> tuple[Any, Any, dict[str, str]]:
    """Random ties are what a noise does that is too small to reorder different values."""
    images = np.array(list(map(read_grey, brodatz_paths())))
    noisy = pipeline.set_params(ordinalnetworkfeatures__ties="random").fit_transform(images).T
    tied = (images[:, 1:] == images[:, :-1]).mean(axis=(1, 2))
    change, are_few = noisy[1] - plain[1], tied < 0.2

    def r(first: np.ndarray, second: np.ndarray) -> str:
        return f"{np.corrcoef(first, second)[0, 1]:.2f}"

    return (
        noisy,
        tied,
        {
            "r of entropy with path, Gini": f"{r(noisy[1], noisy[2])}, {r(noisy[1], noisy[0])}",
            "r with the plain Gini, entropy, path, anisotropy": ", ".join(map(r, plain, noisy)),
            "median and largest rise of entropy": f"{np.median(change):.2f}, {change.max():.2f}",
            "r of that rise with the share of ties": r(change, tied),
            f"r of entropies, for the {are_few.sum()} with under 20% ties": r(
                plain[1, are_few], noisy[1, are_few]
            ),
        },
    )
