"""Bad input and bad parameters, each with the words that its error must hold."""

import numpy as np
import pytest
from scipy import sparse

from sklearn_ordnet import (
    EdgeWeightVectorizer,
    GLCMFeatures,
    OrdinalNetworkFeatures,
    OrdinalPatternVectorizer,
    ordinal_network,
    ordinal_patterns,
)

IMAGE = np.arange(400.0).reshape(20, 20) % 7


def spoiled(value):
    image = IMAGE.astype(type(value))
    image[3, 4] = value
    return image


BAD_INPUT = [
    ([IMAGE, spoiled(np.nan)], ValueError, "image 1 contains NaN at row 3, column 4.*nan_policy"),
    (np.stack([IMAGE, spoiled(-np.inf)]), ValueError, "image 1 contains infinity"),
    ([IMAGE, spoiled(1j)], ValueError, "Complex.*image 1"),
    ([IMAGE, IMAGE.astype(str)], TypeError, "image 1 has dtype"),
    ([IMAGE, None], ValueError, "image 1 is None"),
    ([IMAGE, [[1, 2], [3]]], ValueError, "image 1 is not a rectangular array"),
    ([], ValueError, "no images"),
    (np.empty((0, 5, 5)), ValueError, "no images"),
    (np.empty((1, 0, 5)), ValueError, "image 0 is empty"),
    ([IMAGE, IMAGE[:1, :1]], ValueError, r"image 1 \(height 1, width 1\) is too small"),
    ([IMAGE, np.ma.array(IMAGE, mask=True)], ValueError, "image 1 is wholly masked"),
    ([IMAGE, np.ma.array(IMAGE, mask=IMAGE > 0)], ValueError, "image 1 .*partly masked.* small"),
    (IMAGE, ValueError, r"Pass \[X\] for one image.*image_shape"),
    (IMAGE.tolist(), ValueError, r"Pass \[X\] for one image.*image_shape"),
    (np.dstack([IMAGE] * 3), ValueError, r"looks like one colour image. Pass \[X\]"),
    (np.zeros((2, 20, 20, 7)), ValueError, '7 channels.*color="channels"'),
    (np.zeros((2, 3, 20, 20)), ValueError, "channels first"),
    ([np.nan, IMAGE], ValueError, "image 0 is nan"),
    (np.zeros((2,) * 5), ValueError, "Reshape"),
    ("picture.png", TypeError, r"Pass \[X\] for one image"),
    (["missing.png"], FileNotFoundError, "missing.png"),
    (iter([IMAGE]), TypeError, "iterator"),
    (sparse.csr_array(IMAGE), TypeError, "sparse"),
]


@pytest.mark.parametrize(
    "cls", [OrdinalNetworkFeatures, EdgeWeightVectorizer, OrdinalPatternVectorizer, GLCMFeatures]
)
@pytest.mark.parametrize(("X", "error", "words"), BAD_INPUT)
def test_bad_input(cls, X, error, words):
    with pytest.raises(error, match=words):
        cls().fit_transform(X)
    with pytest.raises(error, match=words):
        cls(n_jobs=2).fit([IMAGE]).transform(X)


@pytest.mark.parametrize(
    ("transformer", "error", "words"),
    [
        (OrdinalNetworkFeatures(5, 5), ValueError, "2 to 16 pixels.*give 25"),
        (OrdinalNetworkFeatures(1, 1), ValueError, "2 to 16 pixels"),
        (OrdinalNetworkFeatures(2.0), TypeError, "dx must be an integer"),
        (OrdinalNetworkFeatures(taux=0), ValueError, "taux must be at least 1"),
        (OrdinalNetworkFeatures(overlapping="no"), TypeError, "overlapping must be True or False"),
        (OrdinalNetworkFeatures(measures=["ginni"]), ValueError, "Did you mean gini"),
        (OrdinalNetworkFeatures(measures=[]), ValueError, "measures is empty"),
        (OrdinalNetworkFeatures(3, 2, measures="smoothness"), ValueError, "only for dx=2, dy=2"),
        (OrdinalNetworkFeatures(4, 4, measures="missing_links"), ValueError, "600,000"),
        (OrdinalNetworkFeatures(measures="anisotropy", symmetry="dihedral"), ValueError, "equal"),
        (OrdinalNetworkFeatures(entropy_order=-1), ValueError, "entropy_order"),
        (OrdinalNetworkFeatures(connections="horizontl"), ValueError, "Did you mean horizontal"),
        (OrdinalNetworkFeatures(color="grey"), ValueError, "Did you mean gray"),
        (OrdinalNetworkFeatures(nan_policy=None), ValueError, "nan_policy must be one of"),
        (OrdinalNetworkFeatures(n_jobs=0), ValueError, "n_jobs"),
        (OrdinalNetworkFeatures(image_shape=400), ValueError, r"\(height, width\)"),
        (EdgeWeightVectorizer(3, 2, symmetry="dihedral"), ValueError, "square window"),
        (EdgeWeightVectorizer(symmetry="dihedral", connections="vertical"), ValueError, "swaps"),
        (EdgeWeightVectorizer(scales=(1, 1)), ValueError, "scales holds a value twice"),
        (EdgeWeightVectorizer(smoothing=np.nan), ValueError, "smoothing must be finite"),
        (EdgeWeightVectorizer(max_features=0), ValueError, "max_features"),
        (OrdinalPatternVectorizer(ties="equals"), ValueError, "Did you mean equal"),
        (GLCMFeatures(angles=(0, 45)), ValueError, "45 looks like degrees"),
        (GLCMFeatures(distances=0), ValueError, "distances"),
        (GLCMFeatures(offsets=[(0, 0)]), ValueError, "with itself"),
        (GLCMFeatures(offsets=[(1, 2, 3)]), ValueError, r"\(rows, columns\)"),
        (GLCMFeatures(properties="asm"), ValueError, "properties must be one of"),
        (GLCMFeatures(levels=65536), ValueError, "levels must be between 2 and 4096"),
        (GLCMFeatures(value_range=(5, 5)), ValueError, "low < high"),
        (GLCMFeatures(aggregate="sum"), ValueError, "aggregate must be one of"),
    ],
    ids=str,
)
def test_bad_parameters_stop_fit(transformer, error, words):
    with pytest.raises(error, match=words):
        transformer.fit([IMAGE])


@pytest.mark.parametrize(
    "transformer",
    [
        GLCMFeatures(distances=20),
        GLCMFeatures(offsets=(0, -(2**31))),
        OrdinalNetworkFeatures(scales=10),
        OrdinalNetworkFeatures(3, 3, taux=10**18),
        OrdinalNetworkFeatures(measures="all", tauy=10**30),
        EdgeWeightVectorizer(scales=10**12, smoothing=1),
    ],
    ids=str,
)
def test_a_reach_beyond_the_image_names_it(transformer):
    with pytest.raises(ValueError, match=r"image 0 \(height 20, width 20\) is too small"):
        transformer.fit_transform([IMAGE])


@pytest.mark.parametrize("function", [ordinal_network, ordinal_patterns])
@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (spoiled(np.nan), {}, "NaN"),
        ([[1, 2, 3]], {}, "too small"),
        (IMAGE, {"dx": 5, "dy": 5}, "2 to 16"),
        (np.zeros((2,) * 4), {}, "has shape"),
    ],
)
def test_functions_refuse_alike(function, image, options, words):
    with pytest.raises(ValueError, match=words):
        function(image, **options)


def test_flat_rows_and_channels_must_fit():
    with pytest.raises(ValueError, match=r"image_shape=\(3, 3\) does not fit the rows of 20"):
        GLCMFeatures(image_shape=(3, 3)).fit(IMAGE)
    with pytest.raises(ValueError, match="image 1 has 1 channel"):
        GLCMFeatures(color="channels").fit([np.dstack([IMAGE] * 3), IMAGE])


class Record:
    def __repr__(self):
        return "Patient: SECRET"


@pytest.mark.parametrize(
    ("options", "X"),
    [
        ({}, [Record()]),
        ({}, [{"name": "SECRET"}]),
        ({}, [b"SECRET"]),
        ({}, [np.array([["SECRET", 1]] * 2, object)]),
        ({}, Record()),
        ({"levels": Record()}, [IMAGE]),
        ({"color": [Record()]}, [IMAGE]),
    ],
    ids=range(7),
)
def test_an_error_never_quotes_an_object(options, X):
    with pytest.raises((TypeError, ValueError)) as caught:
        GLCMFeatures(**options).fit(X)
    assert "SECRET" not in str(caught.value)


@pytest.mark.parametrize("wrap", [str, lambda path: [path]])
def test_a_folder_for_x_leads_to_find_images(wrap, folder):
    with pytest.raises((TypeError, OSError), match="find_images"):
        GLCMFeatures().fit(wrap(folder))


@pytest.mark.parametrize(
    ("transformer", "name"),
    [
        (EdgeWeightVectorizer(smoothing=0.5), "smoothing"),
        (EdgeWeightVectorizer(smoothing=0.01, scales=2), "smoothing"),
        (OrdinalPatternVectorizer(dy=1, tauy=2), "tauy"),
        (OrdinalNetworkFeatures(entropy_order=3), "entropy_order"),
        (OrdinalNetworkFeatures(measures="smoothness", connections="vertical"), "connections"),
        (GLCMFeatures(distances=3, offsets=(1, 1)), "distances"),
        (GLCMFeatures(image_shape=(8, 8)), "image_shape"),
    ],
    ids=str,
)
def test_a_parameter_without_effect_is_told(transformer, name):
    with pytest.warns(UserWarning, match=f"{name}.* has no effect"):
        transformer.fit([IMAGE])
