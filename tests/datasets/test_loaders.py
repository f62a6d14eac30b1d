from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from skimage.data import gravel

from sklearn_ordnet.datasets import load_image_folder, load_sample_textures


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_folders_give_their_images_in_order_and_nothing_else(tmp_path):
    images = ["cast iron/B.JPG", "cast iron/a b.Tiff", "cast iron/deep/c.npy", "木材/ü.png"]
    litter = [".DS_Store", "木材/._ü.png", "木材/Thumbs.db", "__MACOSX/木材/x.png", ".git/a/x.png"]
    touch(tmp_path, *images[::-1], *litter, "木材/notes.txt")
    (tmp_path / "木材/loop").symlink_to(tmp_path)
    paths, labels = load_image_folder(tmp_path)
    assert [Path(path).relative_to(tmp_path).as_posix() for path in paths] == images
    assert labels.tolist() == ["cast iron"] * 3 + ["木材"]


def test_folders_without_classes(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such folder"):
        load_image_folder(tmp_path / "absent")
    touch(tmp_path, "loose.png")
    with pytest.raises(ValueError, match="one sub-folder for each class"):
        load_image_folder(tmp_path)
    touch(tmp_path, "wood/a.png")
    with pytest.warns(UserWarning, match=r"loose\.png"):
        assert len(load_image_folder(tmp_path)[0]) == 1


def test_sample_textures_are_tiles_of_the_photographs():
    X, y = load_sample_textures(tile=200)
    assert y.tolist() == [0] * 4 + [1] * 4 + [2] * 4
    assert_array_equal(X[9], gravel()[:200, 200:400])


def test_a_class_without_images_is_not_lost_in_silence(tmp_path):
    touch(tmp_path, "wood/a.png", "steel/a.dm3", "__MACOSX/wood/._a.png")
    with pytest.warns(UserWarning, match=r"\(s\) 'steel' hold no image files"):
        load_image_folder(tmp_path)
