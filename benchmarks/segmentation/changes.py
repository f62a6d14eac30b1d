"""Mean IoU on the superalloy when only its test images are changed.

python -m benchmarks.segmentation.changes   # the U-Net needs the resnet extra
"""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks._changes import CHANGES, magnified
from benchmarks._common import RESULTS, print_table, save_result
from benchmarks.segmentation._peers import Forest
from benchmarks.segmentation._tasks import TASKS
from sklearn_ordnet import TextureSegmenter


def main() -> None:
    [(images, labels, new_images, truths)] = (task := TASKS["masks"]).trials()
    changes: dict[str, Any] = {name: (change, np.asarray) for name, change in CHANGES.items()}
    for factor in (0.8, 1.25):
        zoom = partial(magnified, factor=factor)
        changes[f"magnified {factor} times"] = zoom, partial(zoom, are_labels=True)
    methods: dict[str, Any] = {
        "TextureSegmenter": TextureSegmenter(),
        "forest": Forest(smoothing=1, sigma_max=32, standardises=True),  # its best when unchanged
    }
    if find_spec("torch"):
        methods["U-Net"] = import_module("benchmarks.segmentation._unet").UNet()
    rows: dict[str, dict[str, float]] = {name: {} for name in changes}
    for method_name, method in methods.items():
        method.fit(images, labels)
        for name, (of_image, of_labels) in changes.items():
            found = method.predict(list(map(of_image, new_images)))
            rows[name][method_name] = round(task.score(found, list(map(of_labels, truths))), 2)
    table = ([name, *(f"{each:.1f}" for each in row.values())] for name, row in rows.items())
    print_table(["mean IoU", *methods], table)
    save_result(RESULTS / "segmentation_changes.json", {"mean_iou": rows}, ["torch"])


if __name__ == "__main__":
    main()
