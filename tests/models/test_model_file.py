import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_ordnet import (
    TextureClassifier,
    TextureFeatures,
    TextureRegressor,
    load_model,
    save_model,
)
from sklearn_ordnet.datasets import load_image_folder, load_sample_textures

X, Y = (each[::64] for each in load_sample_textures(tile=32))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sound"
    save_model(TextureClassifier(invariant_to=()).fit(X, Y), path)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("cls", "y"),
    [
        (TextureClassifier, np.array(["007", "é", "=1"])[Y]),
        (TextureClassifier, np.array(["a", "b", "c"], object)[Y]),
        (TextureClassifier, Y > 0),
        (TextureRegressor, Y / 3),
    ],
)
def test_a_model_comes_back_as_it_was(cls, y, tmp_path):
    table = pd.DataFrame(X.reshape(len(X), -1)).add_prefix("pixel")
    model = cls(invariant_to=np.array(["rotation"]), image_shape=(32, -1), memory=tmp_path).fit(
        table, y
    )
    save_model(model, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert (type(loaded), loaded.memory, loaded.invariant_to_) == (cls, None, ("rotation",))
    assert_array_equal(loaded.predict(table / 2), model.predict(table / 2), strict=True)
    assert_array_equal(loaded.novelty(X), model.novelty(X))
    assert_array_equal(loaded.feature_names_in_, table.columns)


def rewritten(data, name, change, compression=zipfile.ZIP_STORED):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w", compression) as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return out.getvalue()


def with_header(data, **changes):
    return rewritten(data, "model.json", lambda text: json.dumps(json.loads(text) | changes))


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


DAMAGE = [
    (lambda data: b"", "is empty, and not a model file"),
    (lambda data: data[:2], "cut short"),
    (lambda data: data[: len(data) // 2], "cut short"),
    (lambda data: data[:-1], "cut short"),
    (lambda data: b"path,label", "not a model file"),
    (lambda data: pickle.dumps({}), "is a pickle"),
    (lambda data: data.replace(b"model.json", b"other.json"), "not a model file"),
    (lambda data: with_header(data, format="other"), "not a model file"),
    (lambda data: with_header(data, version=3), "newer format 3.* Upgrade"),
    (lambda data: with_header(data, recipe=9), "newer recipe 9.* Upgrade"),
    (lambda data: with_header(data, settings={"n_levels": 10**9}), "damaged .* n_levels"),
    (lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:], "damaged .* CRC"),
    (
        lambda data: rewritten(
            data,
            "intercept.npy",
            lambda old: old.replace(b"(3,), }" + b" " * 12, b"(3000000000000,), }"),
        ),
        "claims a huge array",
    ),
    (
        lambda data: rewritten(data, "centre.npy", lambda _: bytes(10**7), zipfile.ZIP_DEFLATED),
        "larger than the file",
    ),
    (lambda data: rewritten(data, "centre.npy", lambda _: npy(np.ones(3))), "do not fit"),
    (
        lambda data: rewritten(data, "centre.npy", lambda _: npy([None])),
        "does not hold rows of floats",
    ),
]


@pytest.mark.parametrize(("damage", "message"), DAMAGE)
def test_a_bad_file_is_refused_by_cause(damage, message, sound, tmp_path):
    (tmp_path / "bad").write_bytes(damage(sound))
    with pytest.raises(ValueError, match=message):
        load_model(tmp_path / "bad")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (path := tmp_path / "model").write_text("old")
    dated = TextureClassifier(invariant_to=()).fit(X, Y)
    dated.classes_ = dated.classes_.astype("datetime64[D]")
    for model, error in [
        (TextureRegressor(), NotFittedError),
        (TextureFeatures(), TypeError),
        (dated, TypeError),
    ]:
        with pytest.raises(error):
            save_model(model, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_the_size_is_bounded(tmp_path, rng):
    images = rng.integers(256, size=(2100, 128, 128, 3), dtype=np.uint8)
    save_model(TextureClassifier(invariant_to=()).fit(images, np.arange(2100) % 10), tmp_path / "m")
    assert 15e6 < (tmp_path / "m").stat().st_size < 20e6


def test_a_model_of_cropped_files_warns_of_whole_ones(folder):
    cropped, y = load_image_folder(folder, crop=(0, 4, 0, 0))
    save_model(TextureClassifier(invariant_to=()).fit(cropped, y), folder / "model")
    with pytest.warns(UserWarning, match=r"files with crop=\(0, 4, 0, 0\), but got whole"):
        load_model(folder / "model").predict(load_image_folder(folder)[0])
