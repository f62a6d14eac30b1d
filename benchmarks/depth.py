"""Fields that differ only along z: ``python -m benchmarks.depth``.

Every slice is blurred noise of the same kind. The classes differ in how much of a slice carries
over to the next, so no feature of single slices can tell them apart, except by chance.
"""

import numpy as np
from scipy.ndimage import gaussian_filter
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks._common import RESULTS, print_table, save_result
from sklearn_ordnet import GLCMFeatures, OrdinalNetworkFeatures, Volume

_CARRIED, _N_EACH, _SIDE = (0.2, 0.4, 0.6), 40, 32


def main() -> None:
    rng, y = np.random.default_rng(0), np.arange(len(_CARRIED)).repeat(_N_EACH)
    X = [Volume(_field(_CARRIED[label], rng)) for label in y]
    in_plane = [(0, 0, 1), (0, 1, 1), (0, 1, 0), (0, 1, -1)]
    features = {
        "six measures, 2x2 within slices": OrdinalNetworkFeatures(2, 2),
        "six measures, 3x2 within slices": OrdinalNetworkFeatures(3, 2),
        "GLCM within slices": GLCMFeatures(offsets=in_plane, levels=32, value_range="ranks"),
        "six measures, 2x1x2": OrdinalNetworkFeatures(2, 1, dz=2),
        "six measures, 1x1x3": OrdinalNetworkFeatures(1, 1, dz=3),
        "GLCM in 13 directions": GLCMFeatures(levels=32, value_range="ranks"),
    }
    model = make_pipeline(StandardScaler(), LogisticRegression())
    # These transformers learn nothing from the samples, so they may run before the folds.
    scores = {
        name: cross_val_score(model, each.fit_transform(X), y).mean()
        for name, each in features.items()
    }
    print_table(["features", "% right"], ([name, f"{100 * x:.1f}"] for name, x in scores.items()))
    save_result(RESULTS / "depth.json", {"carried": _CARRIED, "n": _N_EACH, "accuracy": scores})


def _field(carried: float, rng: np.random.Generator) -> np.ndarray:
    slices = gaussian_filter(rng.normal(size=(_SIDE,) * 3), (0, 1, 1), mode="wrap")
    for z in range(1, _SIDE):
        slices[z] = carried * slices[z - 1] + np.sqrt(1 - carried**2) * slices[z]
    return slices


if __name__ == "__main__":
    main()
