"""Accuracy of TextureClassifier beside LBP, GLCM and two pretrained networks.

python -m benchmarks.textures                       # all the reference sets
python -m benchmarks.textures FOLDER --train 5 20   # any set with a sub-folder for each class
"""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks._common import RESULTS, MissingData, default_cache, print_table, save_result
from benchmarks.textures._peers import Forms, best_last_step, extractors
from benchmarks.textures._sets import SETS, TextureSet, from_folder
from sklearn_ordnet import TextureClassifier

OURS = "TextureClassifier"
N_SPLITS = 5


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.textures")
    add = parser.add_argument
    add("folder", nargs="?", help="default: the reference sets")
    add("--train", type=int, nargs="+", help="training images of each class (default: half)")
    add("--seed", type=int, default=0, help="of the splits (default: 0)")
    add("--no-networks", action="store_true", help="skip them even if they are installed")
    add("--only", nargs="+", metavar="METHOD", help="measure these, and keep the others' figures")
    arguments = parser.parse_args(argv)

    peers, rows, folder = extractors(not arguments.no_networks), [], arguments.folder
    if unknown := set(arguments.only or []) - {OURS, *peers}:
        parser.error(f"--only takes any of {[OURS, *peers]}, not {unknown}")
    for data in [from_folder(folder, folder, [])] if folder else (load() for load in SETS.values()):
        smallest = np.unique(data.y, return_counts=True)[1].min()
        sizes = arguments.train or data.sizes or [smallest // 2]
        if not 2 <= min(sizes) <= max(sizes) < smallest:
            parser.error(f"--train must be at least 2, and below the smallest class's {smallest}")
        for method in arguments.only or [OURS, *peers]:
            print(f"{data.name}: {method}", file=sys.stderr)
            features = peers[method](data.images) if method in peers else None
            for size in sizes:
                scores = (
                    _ours(data, size, arguments.seed)
                    if features is None
                    else _peer(features, data, size, arguments.seed)
                )
                rows.append({"set": data.name, "train": size, "method": method, **scores})
    if not (folder or arguments.train or arguments.seed) and "ResNet-50" in peers:
        path = RESULTS / "textures.json"
        earlier = json.loads(path.read_text())["rows"] if arguments.only else []
        rows += [row for row in earlier if row["method"] not in arguments.only]
        result = {"seed": arguments.seed, "n_splits": N_SPLITS, "rows": rows}
        save_result(path, result, peers=["torch", "transformers"])
    _report(rows)


def _ours(data: TextureSet, size: int, seed: int) -> dict[str, Any]:
    scores, errors, ignored = [], [], []
    for train, test in data.splits(size, N_SPLITS, seed):
        model = data.fit(TextureClassifier(memory=default_cache()), train)
        probabilities = model.predict_proba(data.take(test))
        is_right = model.classes_[probabilities.argmax(axis=1)] == data.y[test]
        sure = probabilities.max(axis=1)
        scores.append(is_right.mean())
        errors.append(
            np.abs(np.bincount(np.ceil(10 * sure).astype(int), is_right - sure)).sum() / len(test)
        )
        ignored.append(" ".join(model.invariant_to_))
    return {
        "accuracy": np.mean(scores),
        "spread": np.std(scores),
        "calibration_error": np.mean(errors),
        "invariant_to": ", ".join(ignored),
    }


def _peer(features: Forms, data: TextureSet, size: int, seed: int) -> dict[str, Any]:
    name, score = best_last_step(features, data.y, list(data.splits(size, 2, seed + 1)))
    scores = [score(*split) for split in data.splits(size, N_SPLITS, seed)]
    return {"accuracy": np.mean(scores), "spread": np.std(scores), "last_step": name}


def _report(rows: list[dict[str, Any]]) -> None:
    table: dict[str, dict[str, str]] = {}
    for row in rows:
        cells = table.setdefault(f"{row['set']}, {row['train']}", {})
        cells[row["method"]] = f"{100 * row['accuracy']:.1f} ± {100 * row['spread']:.1f}"
        if row["method"] == OURS:
            cells["its calibration error"] = f"{row['calibration_error']:.3f}"
    header = ["set, training images a class", *cells]
    print_table(header, ([title, *cells.values()] for title, cells in table.items()))


if __name__ == "__main__":
    try:
        main()
    except (MissingData, ValueError, OSError) as error:
        sys.exit(f"error: {error}")
