"""An object means the same in threads, in processes, and after pickling."""

import multiprocessing
import os
import pickle
import warnings
from pathlib import Path

import dask.array as da
import imagecodecs
import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from sklearn_ordnet import GLCMFeatures, ImageFile

PIXELS = np.random.default_rng(0).integers(1, 256, size=(4, 20, 30), dtype=np.uint8)
DEEP = np.moveaxis(PIXELS[:3], 0, -1).astype("u2", order="C") * 3

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def rows(X, **options):
    return GLCMFeatures(**options).fit_transform(X)


@pytest.mark.slow
def test_memmaps_and_pil_images_in_other_processes(open_image):
    np.save("a.npy", PIXELS)
    mapped, edited = (np.load("a.npy", mmap_mode=mode) for mode in "rc")
    edited[:, :10] = 7
    Path("a.png").write_bytes(imagecodecs.png_encode(DEEP))
    views = [mapped[0].T, np.asarray(mapped[1])[::-1], np.ma.masked_less(edited[2], 9)]
    batches = [mapped[:, ::-1], mapped.swapaxes(1, 2), edited, views]
    expected = [*map(rows, batches), rows([DEEP] * 2)]
    with joblib.parallel_config(backend="loky", n_jobs=2):
        for X, right in zip([*batches, [open_image("a.png")] * 2], expected, strict=True):
            assert_array_equal(rows(X), right)


def test_a_pil_image_is_read_from_its_own_file_only(open_image):
    Path("a.png").write_bytes(imagecodecs.png_encode(DEEP))
    unread, loaded, edited = (open_image("a.png") for _ in range(3))
    copy = pickle.loads(pickle.dumps(loaded))
    edited.paste((9, 9, 9), (0, 0, 5, 5))
    assert_array_equal(rows([loaded]), rows([DEEP]))
    if getattr(copy, "filename", None):  # which Pillow pickles from version 11
        assert_array_equal(rows([copy]), rows([DEEP]))
    assert_array_equal(rows([edited]), rows([np.asarray(edited)]))
    os.mkdir("other")
    os.chdir("other")
    Path("a.png").write_bytes(imagecodecs.png_encode(DEEP[::-1].copy()))
    loaded.filename = "a.png"  # as it is already, unless Pillow made the name absolute
    assert_array_equal(rows([unread]), rows([DEEP]))
    assert_array_equal(rows([loaded]), rows([np.asarray(loaded)]))


@pytest.mark.parametrize("ending", ["jpg", "mpo", "png", "webp", "gif", "tif"])
def test_a_pickled_pil_image_is_still_upright(ending, open_image):
    exif, photo = Image.Exif(), Image.fromarray(np.moveaxis(PIXELS[:3], 0, -1))
    exif[0x0112] = 6
    previews = {"save_all": True, "append_images": [photo.reduce(2)]} if ending == "mpo" else {}
    photo.save(name := f"a.{ending}", exif=exif, **previews)
    assert_array_equal(rows([pickle.loads(pickle.dumps(open_image(name)))]), rows([name]))


def test_lazy_arrays_and_rows_keep_their_masks():
    masked = np.ma.masked_less(PIXELS, 20)
    lazy = da.ma.masked_less(da.from_array(PIXELS), 20)
    for X in (lazy, list(lazy), [list(image) for image in masked]):
        assert_array_equal(rows(X), rows(masked))
    assert (rows(masked) != rows(PIXELS)).any()


@pytest.mark.parametrize("shape", [(2, 20, 30), (13, 20, 30), (50, 20, 20)])
def test_channels_first_are_refused_and_the_advice_works(shape):
    image = np.zeros(shape)
    with pytest.raises(ValueError, match=r"channels first.*numpy.moveaxis\(image, 0, -1\)"):
        rows([image], color="channels")
    assert rows([np.moveaxis(image, 0, -1)], color="channels").shape == (1, 20 * shape[0])


def fit_in_threads():
    with warnings.catch_warnings(action="error"):
        return rows(PIXELS, n_jobs=2)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_a_daemon_process_may_use_threads():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply(fit_in_threads), rows(PIXELS))


def test_an_image_file_is_a_value():
    file = ImageFile(Path("a.png"), mask="m.png", crop=[1, 2, 3, 4], page=np.int64(5))
    assert {file, pickle.loads(pickle.dumps(file))} == {file}
    assert eval(repr(file)) == file
    with pytest.raises(AttributeError):
        file.page = 0
    for options in ({"crop": (1, 2)}, {"crop": (0, -1, 0, 0)}, {"page": -1}, {"mask": PIXELS}):
        with pytest.raises((TypeError, ValueError), match=next(iter(options))):
            ImageFile("a.png", **options)


def test_an_image_file_is_its_masked_crop():
    np.save("a.npy", PIXELS[0])
    Image.fromarray(PIXELS[1] > 30).save("mask.png")
    expected = np.ma.array(PIXELS[0], mask=PIXELS[1] <= 30)[1:-2, 3:-4]
    file = ImageFile("a.npy", mask="mask.png", crop=(1, 2, 3, 4))
    assert_array_equal(rows([file]), rows([expected]))
    with pytest.raises(ValueError, match="leaves nothing"):
        rows([ImageFile("a.npy", crop=(0, 20, 0, 30))])
    np.save("small.npy", PIXELS[0, 1:])
    with pytest.raises(ValueError, match=r"mask 'small.npy' has \(19, 30\)"):
        rows([ImageFile("a.npy", mask="small.npy")])
    with pytest.warns(UserWarning, match="no effect"):
        rows([ImageFile("a.npy", mask="alpha")])
