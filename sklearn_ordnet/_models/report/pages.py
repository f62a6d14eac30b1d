"""The page of a classifier or a regressor."""

from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from sklearn.metrics import confusion_matrix
from sklearn.utils import Bunch

from ..._io.images import as_picture
from .html import SIDE, figure, row, short_name, text, write_html

_MOST_CLASSES, _MOST_TYPICAL, _MOST_MISTAKES, _MOST_POINTS = 40, 4, 100, 2000
_N_RANGES, _N_WORST = 5, 24


def write_page(
    file: BinaryIO, title: str, scores: dict[str, str], data: Bunch, answers: dict[str, np.ndarray]
) -> None:
    parts = (_of_classes if "probability" in answers else _of_numbers)(data, answers)
    note = "<p>Every answer here is from a model that had not seen the image.</p>"
    write_html(file, title, scores, [note, *parts])


def _of_classes(data: Bunch, answers: dict[str, np.ndarray]) -> Iterator[str]:
    y, predicted, sure = data.target, answers["prediction"], answers["probability"]
    labels = np.unique(y)
    recalls = np.array([np.mean(predicted[y == label] == label) for label in labels])
    shown = np.sort(np.argsort(recalls, kind="stable")[:_MOST_CLASSES])
    yield "<h2>Confusion matrix</h2><p>Each row is a true class, and each column a predicted one."
    if len(shown) < len(labels):
        yield f"These are the {len(shown)} classes of {len(labels)} with the lowest recall."
    yield _matrix(
        labels[shown], confusion_matrix(y, predicted, labels=labels[shown]), recalls[shown]
    )

    yield "<h2>Typical images</h2>"
    order = np.lexsort((answers["novelty"], predicted != y))
    yield _galleries(data, ((label, order[y[order] == label]) for label in labels[shown]))

    wrong = [at for at in np.argsort(-sure, kind="stable") if predicted[at] != y[at]]
    yield f"<h2>Misclassified images</h2><p>{len(wrong)} of {len(y)}."
    if wrong:
        yield f"Up to {_MOST_MISTAKES} are shown, most confident first. Check those labels."
    yield row(
        _figure(
            data.images[at],
            f"<b>{text(y[at])}</b>, taken for <b>{text(predicted[at])}</b> ({sure[at]:.0%})",
        )
        for at in wrong[:_MOST_MISTAKES]
    )


def _of_numbers(data: Bunch, answers: dict[str, np.ndarray]) -> Iterator[str]:
    y, predicted = data.target, answers["prediction"]
    errors = np.abs(predicted - y)
    yield f"<h2>Predicted against true</h2>{_scatter(y, predicted)}<h2>Typical images</h2>"
    ranges = np.array_split(np.argsort(y, kind="stable"), min(_N_RANGES, len(y)))
    yield _galleries(
        data, ((f"{y[at[0]]:.4g} to {y[at[-1]]:.4g}", at[np.argsort(errors[at])]) for at in ranges)
    )
    yield "<h2>Largest errors</h2>"
    yield row(
        _figure(data.images[at], f"<b>{y[at]:.4g}</b>, taken for <b>{predicted[at]:.4g}</b>")
        for at in np.argsort(-errors, kind="stable")[:_N_WORST]
    )


def _matrix(labels: np.ndarray, counts: np.ndarray, recalls: np.ndarray) -> str:
    def cell(count: int, share: float, is_right: bool) -> str:
        colour = "70 150 220" if is_right else "235 110 60"
        return (
            f'<td style="background: rgb({colour} / {0.7 * share**0.5:.2f})">{count}'
            if count
            else '<td style="color: #bbb">0'
        )

    rows = [
        f"<tr><th>{text(label)}"
        + "".join(
            cell(count, count / max(line.sum(), 1), at == own) for at, count in enumerate(line)
        )
        + f"<td>&nbsp;{recall:.1%}&nbsp;"
        for own, (label, line, recall) in enumerate(zip(labels, counts, recalls, strict=True))
    ]
    head = "".join(f"<th>{text(label)}" for label in [*labels, "recall"])
    return f'<div class="matrix"><table><thead><tr><th>{head}<tbody>{"".join(rows)}</table></div>'


def _scatter(y: np.ndarray, predicted: np.ndarray) -> str:
    limits = min(y.min(), predicted.min()), max(y.max(), predicted.max())
    chosen = np.argsort(y)[:: 1 + len(y) // _MOST_POINTS]
    across, down = np.interp(y, limits, (80, 440)), np.interp(predicted, limits, (370, 10))
    points = "".join(f'<circle cx="{across[at]:.1f}" cy="{down[at]:.1f}" r="3"/>' for at in chosen)
    ticks = "".join(
        f'<text x="{80 + 90 * at}" y="396" text-anchor="middle">{value:.3g}</text>'
        f'<text x="66" y="{374 - 90 * at}" text-anchor="end">{value:.3g}</text>'
        for at, value in enumerate(np.linspace(*limits, 5))
    )
    return (
        '<svg viewBox="0 0 470 420" role="img" aria-label="predicted against true">'
        '<path d="M72 2V378H448M80 370L440 10" fill="none" stroke="#999"/>'
        f'<g fill="#2f7fc1" fill-opacity="0.5">{points}</g>{ticks}'
        '<text x="250" y="416">true</text><text transform="translate(12 220) rotate(-90)">'
        "predicted</text></svg>"
    )


def _galleries(data: Bunch, members: Iterable[tuple[str, np.ndarray]]) -> str:
    return row(
        f"<section><h3>{text(title)}</h3>"
        f"{row(map(_figure, data.images[best[:_MOST_TYPICAL]]))}</section>"
        for title, best in members
    )


def _figure(image: Any, caption: str = "") -> str:
    picture = Image.fromarray(as_picture(image, longest=8 * SIDE))
    picture.thumbnail((SIDE, SIDE))
    return figure(picture, f"{caption}<div><small>{text(short_name(image))}</small></div>")
