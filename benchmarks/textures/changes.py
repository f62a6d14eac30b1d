"""Accuracy and novelty when only the test images are changed, in focus, noise or compression.

python -m benchmarks.textures.changes   # DINOv2 needs the resnet extra
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks._changes import CHANGES
from benchmarks._common import RESULTS, default_cache, print_table, save_result
from benchmarks.textures._peers import best_last_step
from benchmarks.textures._sets import SETS, Images, TextureSet
from sklearn_ordnet import TextureClassifier

_SIZES = {"kth_tips": 10, "usptex": 3, "eurosat": 40, "leaves": 10, "brodatz": 3}
_N_TEST = 256
_FOR_NETWORK = ("kth_tips", "usptex", "eurosat"), list(CHANGES)[:4]  # it is slow


def main() -> None:
    rows: list[dict[str, Any]] = []
    for key, size in _SIZES.items():
        data = SETS[key]()
        [(train, test)] = data.splits(size, 1, seed=0)
        test = np.random.default_rng(0).permutation(test)[:_N_TEST]
        shown = {name: list(map(change, data.take(test))) for name, change in CHANGES.items()}
        found = _ours(data, train, data.y[test], shown)
        if key in _FOR_NETWORK[0] and find_spec("torch") and find_spec("transformers"):
            score = _network(data, train, test)
            found["DINOv2-small"] = {name: score(shown[name]) for name in _FOR_NETWORK[1]}
        rows += [{"set": f"{data.name}, {size}", "method": x, **found[x]} for x in found]
    table = (
        [row["set"], row["method"], *(f"{100 * row[x]:.1f}" if x in row else "" for x in CHANGES)]
        for row in rows
    )
    print_table(["set", "percent", *CHANGES], table)
    save_result(RESULTS / "texture_changes.json", {"rows": rows}, ["torch", "transformers"])


def _ours(
    data: TextureSet, train: np.ndarray, true: np.ndarray, shown: dict[str, Images]
) -> dict[str, dict[str, float]]:
    auto = data.fit(TextureClassifier(memory=default_cache()), train)
    others = [name for name in auto.invariant_to_ if name != "sharpness"]
    dependent = data.fit(TextureClassifier(invariant_to=others, memory=default_cache()), train)
    found = {}
    for title, model in [("TextureClassifier", auto), ("without sharpness", dependent)]:
        found[title] = {name: model.score(images, true) for name, images in shown.items()}
        found[f"{title}, flagged"] = {
            name: np.mean(model.novelty(images) > 0.99) for name, images in shown.items()
        }
    return found


def _network(data: TextureSet, train: np.ndarray, test: np.ndarray) -> Callable[[Images], float]:
    """Its last step is the best for each change, which can only favour it."""
    from benchmarks.textures._networks import Network

    embed, y = Network("DINOv2-small").cached, data.y[np.r_[train, test]]
    known, split = embed(data.take(train)), np.split(np.arange(len(y)), [len(train)])

    def score(images: Images) -> float:
        forms = {"embedding": np.vstack([known, embed(images)])}
        return best_last_step(forms, y, [(split[0], split[1])])[1](*split)

    return score


if __name__ == "__main__":
    main()
