"""The parts of the benchmarks that can go wrong unseen."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks.paper._ensembles import ORNAMENTS
from benchmarks.textures import __main__ as textures


def load(cache, n_jobs=1):
    ensemble = ORNAMENTS.resized(12, size=8)
    return np.concatenate([images for images, _ in ensemble.pieces(cache, n_jobs)])


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:1000] + bytes([data[1000] ^ 1]) + data[1001:],
    ],
)
def test_only_missing_and_damaged_pieces_are_made_again(tmp_path, damage):
    expected = load(tmp_path)
    missing, damaged, sound = tmp_path.iterdir()
    missing.unlink()
    damaged.write_bytes(damage(damaged.read_bytes()))
    before = sound.stat()
    assert_array_equal(load(tmp_path, n_jobs=2), expected)
    assert (sound.stat().st_ino, sound.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert set(tmp_path.iterdir()) == {missing, damaged, sound}


@pytest.mark.slow
def test_textures_takes_any_folder(folder, capsys, monkeypatch):
    monkeypatch.setenv("ORDNET_CACHE", str(folder.parent / "cache"))
    textures.main([str(folder), "--no-networks"])
    header, _, accuracy = (line.split("|") for line in capsys.readouterr().out.splitlines())
    assert [cell.strip() for cell in header[4:-1]] == ["GLCM", "LBP"]
    assert accuracy[1].strip().endswith(", 3")
    assert float(accuracy[2].split()[0]) > 70
