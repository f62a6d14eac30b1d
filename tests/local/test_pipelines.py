"""Maps and regions of unions and Pipelines are their rows for the crops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sklearn_ordnet import (
    EdgeWeightVectorizer,
    GLCMFeatures,
    LBPFeatures,
    RadiomicsFeatures,
    feature_map,
    region_features,
)
from sklearn_ordnet.datasets import load_sample_textures

X, Y = (each[::40] for each in load_sample_textures(tile=32))
ROOTS = make_pipeline(EdgeWeightVectorizer(), FunctionTransformer(np.sqrt))
ESTIMATORS = [
    make_union(LBPFeatures(), RadiomicsFeatures(value_range=(0, 255))),
    FeatureUnion(
        [("a", ROOTS), ("b", GLCMFeatures()), ("c", "drop")], transformer_weights={"b": 2}
    ),
    make_pipeline(
        make_union(LBPFeatures(), GLCMFeatures()), StandardScaler(), "passthrough", PCA(2)
    ).set_output(transform="pandas"),
    make_pipeline(LBPFeatures(), StandardScaler(), LogisticRegression()),
]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_rows_are_those_of_the_crops(estimator):
    rows_of = getattr(estimator.fit(X, Y), "transform", None) or estimator.predict_proba
    expected = np.asarray(rows_of([X[0][:8, :8], X[0][8:24, 8:24]]))
    found = feature_map(estimator, X[0], 16, step=16)
    assert_allclose(found[[0, 1], [0, 1]], expected, atol=1e-9)
    labels = np.zeros((32, 32), int)
    labels[:8, :8], labels[8:24, 8:24], labels[30, 30] = 1, 2, 3
    with pytest.warns(UserWarning, match="1 of 3 regions, first 3"):
        _, rows = region_features(estimator, X[0], labels)
    assert_allclose(rows, [*expected, expected[0] * np.nan], atol=1e-9)


def test_a_pipeline_must_start_with_our_transformers():
    with pytest.raises(TypeError, match="got StandardScaler"):
        feature_map(make_pipeline(StandardScaler(), PCA()), X[0])
