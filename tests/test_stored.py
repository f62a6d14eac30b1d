"""What releases stored still opens, and gives what it gave then. Never store it anew."""

import lzma
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_ordnet import ImageFile, load_model
from sklearn_ordnet._models.pipeline import _Discriminant, _signed_root
from sklearn_ordnet.plotting import OrdinalNetworkDisplay

STORED = Path(__file__).parent / "stored"


def load(name):
    data = (STORED / name).read_bytes()
    return pickle.loads(lzma.decompress(data) if name.endswith(".xz") else data)


def test_stored_transformers():
    stored = load("0.1.0.pickle")
    assert stored["helpers"] == (_signed_root, _Discriminant)
    assert len(stored["fitted"]) == 6
    for transformer, X, names, rows in stored["fitted"]:
        assert "memory" not in repr(transformer)
        for each in (transformer, clone(transformer).fit(X)):
            assert each.get_feature_names_out().tolist() == names
            assert_allclose(each.transform(X), rows, rtol=1e-10, atol=1e-12)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_stored_classifier():
    """It was fitted under scikit-learn 1.6, and stored without its 8 MB ``covariance_``."""
    classifier, X, scores, names = load("0.1.0-classifier.pickle.xz")
    assert_allclose(classifier.decision_function(X), scores, rtol=1e-7)
    assert classifier[:-1].get_feature_names_out().tolist() == names


def test_stored_networks():
    stored = load("0.1.0-networks.pickle.xz")
    assert len(stored) == 5
    for old, patterns, adjacency, measures, text in stored:
        for network in (old, pickle.loads(pickle.dumps(old))):
            assert (network.patterns.tolist(), repr(network)) == (patterns, text)
            assert_array_equal(network.adjacency.toarray(), adjacency)
            assert {name: network.measure(name) for name in measures} == pytest.approx(measures)
    assert "anisotropy" not in stored[2][3]
    with pytest.raises(ValueError, match="symmetry"):
        stored[2][0].measure("anisotropy")
    assert OrdinalNetworkDisplay.from_network(stored[0][0]).patterns.shape == (24, 4)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize("kind", ["classifier", "regressor", "segmenter"])
def test_stored_models_as_files_and_as_pickles(kind):
    pickled, X, answers = load("0.2.0.pickle.xz")["models"][kind]
    for model in (load_model(STORED / f"0.2.0-{kind}.model"), pickled):
        for method, expected in answers.items():
            found = getattr(model, method)(X)
            if expected.dtype.kind == "f":  # float32 filters round differently on other processors
                assert_allclose(found, expected, rtol=1e-3)
            else:
                assert_array_equal(found, expected)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_stored_texture_features_and_image_file():
    stored = load("0.2.0.pickle.xz")
    assert stored["file"] == ImageFile("a.tif", mask="alpha", crop=(0, 9, 0, 0), page=2)
    for transformer, X, names, rows in stored["fitted"]:
        assert transformer.get_feature_names_out().tolist() == names
        assert_allclose(transformer.transform(X), rows, rtol=1e-4, atol=1e-4)
