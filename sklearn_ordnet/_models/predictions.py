"""A classifier's or regressor's answers for many files, as a table."""

from pathlib import Path
from typing import Any

from .._io.images import ImageWarning, as_batch, warn_once
from .._io.listing import Skip, file_chunks, sift
from .._io.tables import Keys, as_text, writing_table
from .base import TextureModel

_UNFAMILIAR = 0.99  # a novelty that one familiar image in a hundred passes


def write_predictions(
    model: TextureModel, images: list[Any], path: Path, skip: Skip, keys: Keys
) -> list[int]:
    """Return, for each image that got a row, whether it was unfamiliar."""
    found: list[ImageWarning] = []

    def answer(files: list[Any]) -> dict[str, Any]:
        answers = model._answers(batch := as_batch(files))
        found.extend(batch.warnings)
        return answers

    columns, flags = ["prediction", "probability"][: 1 + hasattr(model, "classes_")], []
    chunks = file_chunks(images, model.n_jobs, model._progress("predicting"))
    model.set_params(verbose=False)
    has_pages = any(getattr(each, "page", None) is not None for each in images)
    with writing_table(path, has_pages, [*columns, "unfamiliar"], keys) as write:
        for files, answers in (each for chunk in chunks for each in sift(answer, skip)(chunk)):
            flags += (are_new := (answers["novelty"] > _UNFAMILIAR).astype(int).tolist())
            values = (map(as_text, answers[name].tolist()) for name in columns)
            for image, *row in zip(files, *values, are_new, strict=True):
                write(image, row)
        if not flags:
            raise ValueError("No image could be used, so nothing was written.")
    warn_once(found, len(flags))
    return flags
