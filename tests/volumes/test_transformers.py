import pickle

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_ordnet import (
    EdgeWeightVectorizer,
    GLCMFeatures,
    OrdinalNetworkFeatures,
    TextureClassifier,
    TextureFeatures,
    TextureSegmenter,
    Volume,
    feature_map,
    plotting,
    region_features,
)

VOXELS = np.random.default_rng(0).integers(256, size=(10, 11, 12), dtype=np.uint8)
ONE = [Volume(VOXELS)]


def test_a_search_finds_the_window_that_has_depth(rng):
    smooth = ndimage.gaussian_filter1d(rng.normal(size=(12, 12, 12, 12)), 1, axis=1)
    X = [Volume(rng.permutation(each) if at % 2 else each) for at, each in enumerate(smooth)]
    pipeline = make_pipeline(OrdinalNetworkFeatures(dy=1), StandardScaler(), LogisticRegression())
    search = GridSearchCV(pipeline, {"ordinalnetworkfeatures__dz": [1, 2]}, cv=3).fit(X, [0, 1] * 6)
    assert (search.best_index_, search.best_score_) == (1, 1)
    assert pickle.loads(pickle.dumps(search)).predict(X[:2]).tolist() == [0, 1]


def test_the_columns_name_their_direction():
    separate = OrdinalNetworkFeatures(1, 2, dz=2, measures="gini", connections="separate").fit(ONE)
    assert separate.get_feature_names_out().tolist() == [
        "gini_horizontal",
        "gini_vertical",
        "gini_depth",
    ]
    names = GLCMFeatures((1, 2), properties="mean").fit(ONE).get_feature_names_out()
    assert (len(names), names[0], names[17]) == (26, "mean_d1_z0_r0_c1", "mean_d2_z1_rm1_cm1")
    merged = GLCMFeatures(properties="mean", aggregate="merged").fit(ONE)
    assert merged.get_feature_names_out().tolist() == ["mean_d1_merged"]


def test_the_mean_passes_over_directions_without_pairs():
    glcm = GLCMFeatures(aggregate="mean_range")
    assert_allclose(glcm.fit_transform([Volume(VOXELS[:1])]), glcm.fit_transform(VOXELS[:1]))
    with pytest.raises(ValueError, match=r'depth 1.*\(1, -1, -1\).*aggregate="mean"'):
        GLCMFeatures().fit_transform([Volume(VOXELS[:1])])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_change_nothing_even_for_views_of_a_memmap(backend, tmp_path):
    np.save(tmp_path / "a.npy", VOXELS)
    mapped = np.load(tmp_path / "a.npy", mmap_mode="r")
    X = [Volume(mapped[::-1]), Volume(mapped.T, mask=mapped.T > 9), Volume(tmp_path / "a.npy")]
    expected = EdgeWeightVectorizer(1, 2, dz=2).fit_transform(X)
    with parallel_config(backend):
        assert_array_equal(EdgeWeightVectorizer(1, 2, dz=2, n_jobs=2).fit_transform(X), expected)


@pytest.mark.parametrize("high", [7, 2**40])
@pytest.mark.parametrize(
    "transformer", [OrdinalNetworkFeatures(1, 2, dz=2), GLCMFeatures(bin_width=20)]
)
def test_a_region_is_the_volume_with_all_else_masked(transformer, high):
    labels, inside = np.where(np.indices(VOXELS.shape).sum(axis=0) > 15, high, 2), VOXELS > 5
    labels[:2], labels[5, 5, 5] = 0, 3
    with pytest.warns(UserWarning, match="1 of 3 regions, first 3"):
        ids, rows = region_features(transformer, Volume(VOXELS, mask=inside), labels)
    assert ids.tolist() == [2, 3, high]
    X = [Volume(VOXELS, mask=inside & (labels == each)) for each in (2, high)]
    assert_allclose(rows[::2], transformer.fit_transform(X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GLCMFeatures().fit([*ONE, VOXELS[0]]), "mixes volumes and images"),
        (lambda: GLCMFeatures().fit(ONE).transform(VOXELS), "fitted on volumes"),
        (lambda: GLCMFeatures().fit(VOXELS).transform(ONE), "fitted on images"),
        (lambda: GLCMFeatures(angles=0).fit(ONE), "13 directions"),
        (lambda: GLCMFeatures(1.5).fit(ONE), "whole voxels"),
        (lambda: GLCMFeatures(offsets=(0, 1)).fit(ONE), r"\(z, rows, columns\)"),
        (lambda: GLCMFeatures(offsets=(1, 0, 1)).fit(VOXELS), "For images"),
        (lambda: GLCMFeatures(bin_width=0).fit(ONE), "above 0"),
        (lambda: GLCMFeatures(bin_width=0.01).fit_transform(ONE), "volume 0 .* wider bins"),
        (lambda: OrdinalNetworkFeatures(dz=2).fit(VOXELS), "dz=2 needs volumes"),
        (lambda: OrdinalNetworkFeatures(3, 3, dz=2).fit(ONE), "dz=2 give 18"),
        (lambda: OrdinalNetworkFeatures(1, 1, dz=11).fit_transform(ONE), "depth 10.*depth 11"),
        (lambda: OrdinalNetworkFeatures(connections="depth").fit(ONE), "dz above 1"),
        (lambda: OrdinalNetworkFeatures(symmetry="dihedral").fit(ONE), "no meaning for volumes"),
        (lambda: TextureFeatures().fit(ONE), "cannot take volumes.*GLCMFeatures"),
        (lambda: TextureClassifier().fit(ONE * 2, [0, 1]), "cannot take volumes"),
        (lambda: TextureSegmenter().fit(ONE, [VOXELS]), "cannot take volumes"),
        (lambda: feature_map(GLCMFeatures(), ONE[0]), "cannot take volumes"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_displays_know_of_depth():
    window = {"dx": 2, "dy": 1, "dz": 2}
    plane = plotting.ComplexityEntropyDisplay.from_images(ONE, **window)
    assert_allclose(plane.maximum_, plotting.ComplexityEntropyDisplay.from_images(VOXELS).maximum_)
    assert plotting.OrdinalNetworkDisplay.from_image(ONE[0], **window).patterns.shape == (24, 4)
    edges = EdgeWeightVectorizer(**window, connections="separate").fit(ONE)
    shown = plotting.EdgeImportanceDisplay.from_vectorizer(edges, edges.transform(ONE)[0])
    assert shown.tiles.shape[1:] == (2, 2, 2)
