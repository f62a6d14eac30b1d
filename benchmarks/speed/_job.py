"""A plain grid search on 51 KTH-TIPS files, with and without ``memory``."""

import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks._common import reference_data
from benchmarks.speed._timing import Comparison, Work, race
from sklearn_ordnet import OrdinalNetworkFeatures
from sklearn_ordnet.datasets import load_image_folder

_SIDES, _GRID = [2, 3], {"knn__n_neighbors": [1, 3, 5]}


def job(crops: np.ndarray, rounds: int) -> Iterator[Comparison]:
    paths, y = (each[::16] for each in load_image_folder(reference_data("kth_tips")))
    steps = [("scaler", StandardScaler()), ("knn", KNeighborsClassifier())]

    def extracting_first(n_jobs: int) -> np.ndarray:
        tables = (
            OrdinalNetworkFeatures(*size, n_jobs=n_jobs).fit_transform(paths)
            for size in product(_SIDES, _SIDES)
        )
        search = GridSearchCV(Pipeline(steps), _GRID, n_jobs=n_jobs)
        return np.array(
            [search.fit(each, y).cv_results_["mean_test_score"] for each in tables]
        ).T.ravel()

    def plain(n_jobs: int, has_memory: bool = True) -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            first = "net", OrdinalNetworkFeatures(memory=folder if has_memory else None)
            grid = _GRID | {"net__dx": _SIDES, "net__dy": _SIDES}
            return (
                GridSearchCV(Pipeline([first, *steps]), grid, n_jobs=n_jobs)
                .fit(paths, y)
                .cv_results_["mean_test_score"]
            )

    for n_jobs in (1, 2):
        assert_allclose(plain(n_jobs), extracting_first(n_jobs))  # which also starts the workers
        seconds = race(
            Work(partial(plain, n_jobs)), Work(partial(extracting_first, n_jobs)), rounds
        )
        yield Comparison(f"search with memory, n_jobs={n_jobs}", "extracting first", *seconds, True)
    seconds = race(Work(partial(plain, 1, False)), Work(partial(extracting_first, 1)), 1)
    yield Comparison("search without memory", "extracting first", *seconds, False)
