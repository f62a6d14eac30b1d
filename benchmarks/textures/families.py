"""The transformers as plain Pipeline steps, alone and together, under one logistic regression.

python -m benchmarks.textures.families
"""

import warnings
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from benchmarks._changes import blurred
from benchmarks._common import RESULTS, print_table, save_result
from benchmarks.textures._sets import SETS
from sklearn_ordnet import (
    EdgeWeightVectorizer,
    GLCMFeatures,
    LBPFeatures,
    OrdinalNetworkFeatures,
    RadiomicsFeatures,
)

_SIZES = {"kth_tips": 10, "usptex": 3, "leaves": 10, "eurosat": 40}
_N_SPLITS = 3
_TOGETHER = "the five together"


def _steps() -> dict[str, Any]:
    """None learns from the images, so each set's rows are extracted once."""

    def roots(step: Any) -> Any:
        return make_pipeline(step, FunctionTransformer(np.sqrt))

    scales: dict[str, Any] = {"scales": (1, 2, 4, 8), "symmetry": "circular"}
    grey: dict[str, Any] = {"levels": 32, "value_range": (0, 255)}
    further = RadiomicsFeatures(["glcm", "ngtdm", "ngldm"], distance=3, **grey)
    return {
        "six measures": OrdinalNetworkFeatures(**scales),
        "edge weights": roots(EdgeWeightVectorizer(**scales)),
        "GLCM": GLCMFeatures((1, 3, 5, 8), properties="all", aggregate="mean_range", **grey),
        "LBP": roots(LBPFeatures((8, 16, 24, 24), (1, 2, 3, 5))),
        "radiomics": make_union(RadiomicsFeatures(**grey), further),
        "edge weights, smoothed": roots(
            EdgeWeightVectorizer(scales=(3, 4, 6, 8), smoothing=0.7, symmetry="circular")
        ),
    }


def main() -> None:
    found: dict[str, dict[str, Any]] = {}
    for key, size in _SIZES.items():
        data = SETS[key]()
        versions = data.images, [blurred(each, 1) for each in data.images]
        with warnings.catch_warnings(action="ignore"):  # of scenes within one grey level
            rows = {name: [x.fit_transform(X) for X in versions] for name, x in _steps().items()}
        rows[_TOGETHER] = [np.hstack(each) for each in zip(*list(rows.values())[:5], strict=True)]
        for name, (sharp, changed) in rows.items():
            model, scores = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)), []
            for train, test in data.splits(size, _N_SPLITS, seed=0):
                model.fit(sharp[train], data.y[train])
                scores.append([model.score(X[test], data.y[test]) for X in (sharp, changed)])
            found.setdefault(name, {})[f"{data.name}, {size}"] = 100 * np.mean(scores, axis=0)
    table = (
        [
            name,
            *(f"{x:.1f}" for x in [*np.array([*row.values()])[:, 0], *np.mean([*row.values()], 0)]),
        ]
        for name, row in found.items()
    )
    print_table(["% right", *found[_TOGETHER], "mean", "mean, blurred"], table)
    save_result(RESULTS / "families.json", {"n_splits": _N_SPLITS, "sharp_and_blurred": found})


if __name__ == "__main__":
    main()
