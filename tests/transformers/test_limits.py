"""Memory stays bounded, whatever the parameters."""

import tracemalloc

import numpy as np
import pytest

from sklearn_ordnet import EdgeWeightVectorizer, OrdinalPatternVectorizer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("transformer", "shape"),
    [
        (EdgeWeightVectorizer(3, 3, max_features=10**12), (1, 30, 30)),
        (EdgeWeightVectorizer(3, 3, symmetry="dihedral", max_features=10**8), (1, 30, 30)),
        (EdgeWeightVectorizer(3, 3, color="channels"), (1, 12, 12, 150)),
        (OrdinalPatternVectorizer(2, 1, scales=100, smoothing=1), (1, 1, 300_000)),
        (OrdinalPatternVectorizer(1, 2, scales=100, smoothing=1), (1, 300_000, 1)),
    ],
    ids=str,
)
def test_peak_memory(transformer, shape):
    X = np.random.default_rng(0).random(shape)
    tracemalloc.start()
    transformer.fit_transform(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 500e6
