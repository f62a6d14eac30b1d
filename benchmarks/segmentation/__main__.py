"""TextureSegmenter beside scikit-image's forest, a head on DINOv2 and a U-Net, on one thread.

python -m benchmarks.segmentation   # the networks need the resnet extra
python -m benchmarks.segmentation --tasks steel cracks --only forest   # keeps the other rows
"""

import argparse
import json
import sys
import time
import warnings
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from itertools import islice, product
from operator import itemgetter
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._common import RESULTS, MissingData, default_cache, print_table, save_result
from benchmarks.segmentation._peers import SMOOTHINGS, Forest, LinearHead, Peer
from benchmarks.segmentation._tasks import TASKS, Task, fraction_error
from sklearn_ordnet import TextureSegmenter

_N_TO_CHOOSE_ON = 3  # mosaics; of the other tasks, the first trial


OURS, PLAIN = "TextureSegmenter", "forest, plain"
_METHODS = (OURS, PLAIN, "forest", "DINOv2", "U-Net")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.segmentation")
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--only", nargs="+", choices=_METHODS, default=_METHODS)
    arguments, rows = parser.parse_args(), []
    has_networks = find_spec("torch") and find_spec("transformers")
    image = np.random.default_rng(0).random((64, 64))
    warm = TextureSegmenter(detail="fine").fit([image], [np.eye(64) + 2 * np.eye(64, k=40)])
    warm.predict([image])  # compiles
    for key, name in product(arguments.tasks, arguments.only):
        is_missing = name in _METHODS[-2:] and not has_networks
        if not is_missing and not (TASKS[key].is_mosaic and name in (PLAIN, "U-Net")):
            found = measure(TASKS[key], _method(name, key))
            rows.append({"task": TASKS[key].name, "method": name, **found})
            print(rows[-1], file=sys.stderr)
            _record(rows[-1])
    header = [name for name in rows[0] if name != "setting"]
    print_table(header, ([str(row[name]) for name in header] for row in rows))


def _method(name: str, key: str) -> Any:
    if name == "U-Net":
        return import_module("benchmarks.segmentation._unet").UNet()
    if name in (OURS, PLAIN):
        return TextureSegmenter(n_jobs=1) if name == OURS else Forest()
    scores_of = joblib.Memory(default_cache() / "segmentation", verbose=0).cache(_scores)
    settings = (Forest if name == "forest" else LinearHead).settings()
    _, best = max((each for peer in settings for each in scores_of(key, peer)), key=itemgetter(0))
    return replace(best, is_cached=False) if (name, key) == ("DINOv2", "masks") else best  # timed


def _record(row: dict[str, Any]) -> None:
    """Replace that row of the result file. A whole run takes more than an hour."""
    path, names = RESULTS / "segmentation.json", [task.name for task in TASKS.values()]
    earlier = json.loads(path.read_text())["rows"] if path.exists() else []
    rows = {(names.index(x["task"]), _METHODS.index(x["method"])): x for x in [*earlier, row]}
    save_result(path, {"rows": [rows[key] for key in sorted(rows)]}, ["torch", "transformers"])


def measure(task: Task, method: Any) -> dict[str, Any]:
    found, details = [], set()
    for images, labels, new_images, truths in task.trials():
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # of much being labelled
            method.fit(images, labels)
        fitted, answers = time.perf_counter(), method.predict(new_images)
        seconds = fitted - start, time.perf_counter() - fitted
        found.append([task.score(answers, truths), fraction_error(answers, truths), *seconds])
        details.add(getattr(method, "detail_", repr(method)))
    score, error, fit, predict = np.mean(found, axis=0).round(2).tolist()
    is_timed = task is TASKS["masks"]
    return {
        "score": score,
        "worst trial": round(min(found)[0], 2),
        "fraction error": error,
        "seconds to fit": fit if is_timed else None,
        "seconds to predict": predict if is_timed else None,
        "setting": ", ".join(sorted(details)),
    }


def _scores(key: str, peer: Peer) -> list[tuple[float, Peer]]:
    """Score a peer under each smoothing. That sees the test images, and can only favour it."""
    task, totals = TASKS[key], np.zeros(len(SMOOTHINGS))
    for trial in islice(task.trials(), _N_TO_CHOOSE_ON if task.is_mosaic else 1):
        peer.fit(trial.images, trial.labels)
        votes = [peer.votes(image) for image in trial.new_images]
        for at, smoothing in enumerate(SMOOTHINGS):
            totals[at] += task.score([peer.decide(each, smoothing) for each in votes], trial.truths)
    return [(a, replace(peer, smoothing=b)) for a, b in zip(totals, SMOOTHINGS, strict=True)]


if __name__ == "__main__":
    try:
        if find_spec("torch"):
            import_module("torch").set_num_threads(1)
        with threadpool_limits(1):
            main()
    except MissingData as error:
        sys.exit(f"This benchmark needs reference data: {error}.")
