"""The labelled regions of a volume, each measured in its own box."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from .._core.checks import TooSmall
from .._core.parallel import run_tasks
from .._io.images import Stack
from .._transformers.rows import dense
from .image import OpenImage

_HIGHEST = 2**20  # label that SciPy's list of boxes is made long enough for

_Task = tuple[Stack, np.ndarray, Any]  # a box of the volume and of its labels, and one label


def label_boxes(labels: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    ids = np.unique(np.concatenate([np.unique(each[each > 0]) for each in labels]))
    numbers = np.searchsorted(ids, labels, "right") if ids.max(initial=0) > _HIGHEST else labels
    return ids, list(filter(None, ndimage.find_objects(numbers)))


def rows_of_boxes(
    opened: OpenImage, labels: np.ndarray, ids: np.ndarray, boxes: list[Any], n_jobs: Any
) -> np.ndarray:
    [stack], [method], [width] = opened
    tasks = [(stack.within(box), labels[box], label) for label, box in zip(ids, boxes, strict=True)]
    rows = run_tasks(
        partial(_row, method.of_crops, width), tasks, n_jobs=n_jobs, portable=_portable
    )
    return np.array(list(rows)).reshape(len(ids), width)


def _row(extract: Any, width: int, task: _Task) -> np.ndarray:
    stack, labels, label = task
    masked = labels != label if stack.masked is None else (labels != label) | stack.masked
    with suppress(TooSmall):
        if not masked.all():
            return dense(extract(stack._replace(masked=masked).cropped()).values)[0]
    return np.full(width, np.nan)


def _portable(task: _Task) -> _Task:
    return task[0].copy(), np.array(task[1]), task[2]
