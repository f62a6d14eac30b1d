"""What ``invariant_to="auto"`` makes of training images that are all upright.

python -m benchmarks.textures.rotation

Each task has 13 Brodatz textures. Rotated tasks are tested at any angle. In a directional task, one
class is another's 90° rotation, and the test images are upright.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from skimage.transform import rotate

from benchmarks._common import (
    RESULTS,
    brodatz_paths,
    default_cache,
    print_table,
    read_grey,
    save_result,
)
from sklearn_ordnet import TextureClassifier

_N_TASKS, _N_CLASSES, _N_TEST, _SIDE = 20, 13, 4, 128
_STRIPED = (15, 37, 49, 50, 51, 68, 72, 76, 78, 105)
_SETTINGS = {"auto": "auto", "rotation": ("rotation",), "nothing": ()}


def main() -> None:
    textures, rows = [read_grey(path) for path in brodatz_paths()], []
    for kind in ("rotated", "directional"):
        for n_train in (16, 4):
            tasks = _tasks(textures, n_train, is_rotated=kind == "rotated")
            scores = [_scores(*task) for task in tasks]
            means = {name: np.mean([each[name] for each in scores]) for name in scores[0]}
            rows.append({"task": kind, "train": n_train, **means})
    print_table(
        list(rows[0]),
        (
            [f"{100 * each:.1f}" if isinstance(each, float) else str(each) for each in row.values()]
            for row in rows
        ),
    )
    save_result(RESULTS / "rotation.json", {"n_tasks": _N_TASKS, "rows": rows})


def _tasks(textures: list[np.ndarray], n_train: int, is_rotated: bool) -> Iterator[tuple[Any, Any]]:
    rng = np.random.default_rng(0)
    for number in range(_N_TASKS):
        order = rng.permutation(len(textures))
        striped = _STRIPED[number % len(_STRIPED)] - 1
        twins = [] if is_rotated else [textures[striped], np.rot90(textures[striped])]
        chosen = [*twins, *(textures[at] for at in order if at != striped)][:_N_CLASSES]
        tiles = [each.reshape(5, _SIDE, 5, _SIDE).swapaxes(1, 2) for each in chosen]
        places = rng.permutation(25)
        train, test = (
            [each[divmod(at, 5)] for each in tiles for at in some]
            for some in (places[:n_train], places[-_N_TEST:])
        )
        if is_rotated:
            test = [_rotated(each, rng) for each in chosen for _ in range(_N_TEST)]
        yield train, test


def _rotated(texture: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    margin = _SIDE // 4
    top, left = rng.integers(len(texture) - _SIDE - 2 * margin, size=2)
    piece = texture[top:, left:][: _SIDE + 2 * margin, : _SIDE + 2 * margin]
    rotated = rotate(piece, rng.uniform(0, 360), order=3, preserve_range=True)
    return rotated[margin:-margin, margin:-margin].round().astype(np.uint8)


def _scores(train: list[np.ndarray], test: list[np.ndarray]) -> dict[str, Any]:
    y, truth = (np.arange(_N_CLASSES).repeat(len(each) // _N_CLASSES) for each in (train, test))
    models = {
        name: TextureClassifier(invariant_to=value, memory=default_cache()).fit(train, y)
        for name, value in _SETTINGS.items()
    }
    return {name: model.score(test, truth) for name, model in models.items()} | {
        "auto ignores rotation": "rotation" in models["auto"].invariant_to_,
        "flagged as novel": np.mean(models["auto"].novelty(test) > 0.99),
    }


if __name__ == "__main__":
    main()
