"""TextureSegmenter beside scikit-image's forest and a linear head on DINOv2, on one thread.

python -m benchmarks.segmentation            # the network needs the resnet extra
python -m benchmarks.segmentation --choose   # only let the peers choose their settings, and cache
"""

import argparse
import sys
import time
import warnings
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from itertools import islice
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._common import RESULTS, MissingData, default_cache, print_table, save_result
from benchmarks.segmentation._peers import SMOOTHINGS, Forest, LinearHead, Peer
from benchmarks.segmentation._tasks import TASKS, Task, fraction_error
from sklearn_ordnet import TextureSegmenter

_N_TO_CHOOSE_ON = 3  # mosaics; of the other tasks, the first trial


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.segmentation")
    parser.add_argument("--choose", action="store_true")
    only_chooses, rows = parser.parse_args().choose, []
    has_network = find_spec("torch") and find_spec("transformers")
    scores_of = joblib.Memory(default_cache() / "segmentation", verbose=0).cache(_scores)
    image = np.random.default_rng(0).random((64, 64))
    TextureSegmenter().fit([image], [np.eye(64) + 2 * np.eye(64, k=40)]).predict(
        [image]
    )  # compiles
    for key, task in TASKS.items():
        methods: dict[str, Any] = {"TextureSegmenter": TextureSegmenter(n_jobs=1)}
        methods |= {"forest, plain": Forest()} if key == "masks" else {}
        kinds: dict[str, Any] = {"forest": Forest} | ({"DINOv2": LinearHead} if has_network else {})
        for name, kind in kinds.items():
            tried = [each for peer in kind.settings() for each in scores_of(key, peer)]
            methods[name] = max(tried, key=lambda each: each[0])[1]
        if has_network and key == "masks":
            methods["DINOv2"].is_cached = False  # so that it is timed once
        for name, method in () if only_chooses else methods.items():
            rows.append({"task": task.name, "method": name, **measure(task, method)})
            print(rows[-1], file=sys.stderr)
    if not only_chooses:
        header = [name for name in rows[0] if name != "setting"]
        print_table(header, ([str(row[name]) for name in header] for row in rows))
        if has_network:
            save_result(RESULTS / "segmentation.json", {"rows": rows}, ["torch", "transformers"])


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
    is_timed = not getattr(method, "is_cached", False)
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
