"""The size and power of the test against noise: ``python -m benchmarks.independence``.

Each field is built from independent values e, of which e(r, c) is the one r rows up and c columns
to the left. Every test is two-sided, by shuffling, at the level 5%. Moran's I is esda's, with
rook neighbours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import RESULTS, print_table, save_result
from sklearn_ordnet import OrdinalNetworkFeatures, independence_test

_SIDE, _N_FIELDS, _N_SHUFFLES, _LEVEL = 32, 1000, 199, 0.05
_MEASURES = ("global_node_entropy", "permutation_entropy", "smoothness")
_TESTS = (*_MEASURES, "Moran's I", "Moran's I of ranks", "Moran's I of squares")

_Shifted = Callable[[int, int], np.ndarray]


def _linear(e: _Shifted, weight: float) -> np.ndarray:
    return e(0, 0) + weight * (e(0, 1) + e(1, 0))


def _spikes(rng: Any) -> np.ndarray:
    return 30 * rng.normal(size=(_SIDE, _SIDE)) * (rng.random((_SIDE, _SIDE)) < 0.02)


_FIELDS: dict[str, Callable[[_Shifted, Any], np.ndarray]] = {
    "white noise": lambda e, rng: e(0, 0),
    "sparse counts": lambda e, rng: rng.poisson(0.05, (_SIDE, _SIDE)),
    "linear, 0.05": lambda e, rng: _linear(e, 0.05),
    "linear, 0.1": lambda e, rng: _linear(e, 0.1),
    "linear, 0.1, with 2% spikes": lambda e, rng: _linear(e, 0.1) + _spikes(rng),
    "clustered sparse counts": lambda e, rng: rng.poisson(0.05 * np.exp(0.7 * _linear(e, 1))),
    "quadratic": lambda e, rng: e(0, 0) + 0.3 * (e(0, 1) ** 2 - e(1, 0) ** 2),
    "product of neighbours": lambda e, rng: e(0, 0) + 0.5 * e(0, 1) * e(1, 0),
    "clustered variance": lambda e, rng: e(0, 0) * np.exp(0.2 * (e(0, 1) ** 2 + e(1, 0) ** 2)),
}


def main() -> None:
    rates = {}
    for number, name in enumerate(_FIELDS):
        tasks = (delayed(_pvalues)(name, [number, index]) for index in range(_N_FIELDS))
        rejected = np.mean(np.array(Parallel(-1)(tasks)) <= _LEVEL, axis=0)
        rates[name] = dict(zip(_TESTS, rejected.tolist(), strict=True))
    rows = ([name, *(f"{100 * x:.1f}" for x in row.values())] for name, row in rates.items())
    print_table(["% rejected", *_TESTS], rows)
    setting = {"side": _SIDE, "fields": _N_FIELDS, "shuffles": _N_SHUFFLES, "level": _LEVEL}
    save_result(RESULTS / "independence.json", {**setting, "rejected": rates}, ["esda"])


def _pvalues(name: str, seed: list[int]) -> list[float]:
    from esda import Moran
    from scipy.stats import rankdata

    rng = np.random.default_rng(seed)
    values = rng.normal(size=(_SIDE + 1, _SIDE + 1))
    field = _FIELDS[name](lambda up, left: values[1 - up :, 1 - left :][:_SIDE, :_SIDE], rng)
    features = OrdinalNetworkFeatures(measures=_MEASURES)
    ours = independence_test(features, field, n_resamples=_N_SHUFFLES, random_state=rng).pvalue
    np.random.seed(rng.integers(2**32))  # noqa: NPY002, since esda draws from NumPy's own generator
    rook = _rook()
    forms = field, rankdata(field), (field - field.mean()) ** 2
    # Its p_sim is of the nearer tail alone.
    tests = [Moran(each.ravel(), rook, permutations=_N_SHUFFLES) for each in forms]
    return [*ours, *(2 * each.p_sim for each in tests)]


def _rook() -> Any:
    from libpysal.weights import lat2W

    return lat2W(_SIDE, _SIDE)


if __name__ == "__main__":
    main()
