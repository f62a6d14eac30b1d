"""The report: held-out scores, and pictures of the mistakes."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.utils import Bunch

from ..._io.images import as_batch, check_path
from ..._io.output import check_outputs, replacing
from ..base import TextureModel
from ..held_out import class_splits, number_splits, summary, validate
from ..samples import N_FOLDS, number_groups
from ..segmenter import TextureSegmenter, check_many, one_for_each
from .pages import write_page
from .segmenter import HeldOutPixels


def write_report(
    model: Any, X: Any, y: Any, path: str | os.PathLike[str], *, groups: Any = None
) -> dict[str, Any]:
    """Cross-validate a copy of a model in five folds, and write its scores and mistakes as HTML.

    Images that are copies of each other get a warning, since they flatter the score. A segmenter
    holds out whole images, or separate strokes of a class that only one image shows.

    Parameters
    ----------
    model : TextureClassifier, TextureRegressor or TextureSegmenter
        It is left as it is.
    X, y
        As for the model's ``fit``.
    path : str or path
    groups : array-like of shape (n_images,), optional
        The specimen that each image is from. Its images are held out together.

    Returns
    -------
    scores : dict
        For a classifier, "accuracy" and each class's "recall". For a regressor, "mean_error" and
        "r2". Both have "predictions", the answer for each image while it was held out. For a
        segmenter, "mean_iou" and each class's "iou".

    See Also
    --------
    TextureClassifier : A class for each image.
    TextureRegressor : A number for each image.
    TextureSegmenter : A class for each pixel.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn_ordnet import TextureClassifier, datasets, write_report
    >>> X, y = datasets.load_sample_textures(tile=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     scores = write_report(TextureClassifier(), X[::8], y[::8], f"{folder}/report.html")
    >>> scores["accuracy"] > 0.9
    True
    """
    if not isinstance(model, TextureModel | TextureSegmenter):
        raise TypeError(f"model must be one of this library's models, got {type(model).__name__}.")
    target = Path(check_path("path", path)).expanduser()
    if isinstance(model, TextureSegmenter):
        return _report_segmenter(model, X, y, target, groups)
    images = np.fromiter(as_batch(X, model.image_shape).images, object)
    check_outputs([target], images)
    y = model._checked_targets(y, len(images))
    clone(model)._samples(y, np.arange(len(y)))  # which refuses targets of the wrong kind
    groups = None if groups is None else number_groups(groups, len(images))
    data = Bunch(
        images=images, target=y if is_classifier(model) else y.astype(float), groups=groups
    )
    splits = (class_splits if is_classifier(model) else number_splits)(data, N_FOLDS)
    with replacing(target) as file:
        found = validate(model, data, splits)
        write_page(file, target.stem, summary(found, data, len(splits)), data, found.answers)
    return found.scores | {"predictions": found.answers["prediction"].tolist()}


def _report_segmenter(model: Any, X: Any, y: Any, target: Path, groups: Any) -> dict[str, Any]:
    images = as_batch(check_many(X)).images
    check_outputs([target], [*images, *one_for_each(y, len(images))])
    with replacing(target) as file:
        found = HeldOutPixels.by_fitting(clone(model), X, y, groups, N_FOLDS)
        found.write_page(file, target.stem)
    return found.scores
