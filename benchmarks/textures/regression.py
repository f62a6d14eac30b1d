"""How well TextureRegressor finds the Hurst exponent of 128x128 surfaces.

python -m benchmarks.textures.regression
"""

import numpy as np
from skimage.exposure import rescale_intensity

from benchmarks._common import RESULTS, print_table, save_result
from sklearn_ordnet import TextureRegressor
from sklearn_ordnet.datasets import make_fbm_surfaces

_N_TEST, _SIZES = 300, (30, 300)


def main() -> None:
    hurst = np.random.default_rng(0).uniform(0.1, 0.9, _N_TEST + max(_SIZES))
    heights, _ = make_fbm_surfaces(hurst, 1, size=128, random_state=0)
    # Stretching each surface takes away its height, which alone says much about the exponent.
    forms = {
        "heights": heights,
        "8 bits": np.array([rescale_intensity(each, out_range=np.uint8) for each in heights]),
    }
    errors = {
        name: [
            np.abs(
                TextureRegressor().fit(X[-n:], hurst[-n:]).predict(X[:_N_TEST]) - hurst[:_N_TEST]
            ).mean()
            for n in _SIZES
        ]
        for name, X in forms.items()
    }
    header = ["mean error", *(f"{n} training images" for n in _SIZES)]
    print_table(header, ([name, *(f"{each:.4f}" for each in row)] for name, row in errors.items()))
    save_result(RESULTS / "regression.json", {"train": _SIZES, "mean_error": errors})


if __name__ == "__main__":
    main()
