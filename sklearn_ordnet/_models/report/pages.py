"""The report's page: one HTML file of bounded size, with no script and no link out."""

import base64
import html
import io
import os
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from sklearn.metrics import confusion_matrix
from sklearn.utils import Bunch

from ..._io.images import as_image_file, as_picture

_MOST_CLASSES, _MOST_TYPICAL, _MOST_MISTAKES, _MOST_POINTS, _MOST_LETTERS = 40, 4, 100, 2000, 80
_N_RANGES, _N_WORST, _SIDE = 5, 24, 128
_HEAD = f"""<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {{ font: 15px/1.4 system-ui, sans-serif; color: #222; background: #fff; max-width: 76em;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }}
table {{ border-collapse: collapse; overflow-wrap: normal }}
th {{ text-align: left; font-weight: 600; padding: 2px 12px 2px 0 }}
.matrix {{ overflow-x: auto; font-size: 13px }}
.matrix td {{ text-align: center; min-width: 2.4em; height: 2em; border: 1px solid #eee }}
.matrix thead th {{ writing-mode: vertical-rl; rotate: 180deg; padding: 6px 0 }}
.row {{ display: flex; flex-wrap: wrap; gap: 10px }}
section {{ margin-right: 20px }} h3 {{ margin: 6px 0; font-size: 15px; max-width: 30em }}
figure {{ margin: 0; width: {_SIDE}px; font-size: 12px }} small {{ color: #666 }}
img {{ width: {_SIDE}px; height: {_SIDE}px; object-fit: contain; display: block }}
svg {{ max-width: 460px; font-size: 12px }}
</style>
"""


def write_page(
    file: BinaryIO, title: str, scores: dict[str, str], data: Bunch, answers: dict[str, np.ndarray]
) -> None:
    rows = "".join(f"<tr><th>{name}<td>{_text(value)}" for name, value in scores.items())
    parts = [
        f"{_HEAD}<title>{_text(title)}</title><h1>{_text(title)}</h1><table>{rows}</table>",
        "<p>Every answer here is from a model that had not seen the image.</p>",
        *(_of_classes if "probability" in answers else _of_numbers)(data, answers),
    ]
    file.write("\n".join(parts).encode("utf-8", "replace"))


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
    yield _row(
        _figure(
            data.images[at],
            f"<b>{_text(y[at])}</b>, taken for <b>{_text(predicted[at])}</b> ({sure[at]:.0%})",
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
    yield _row(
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
        f"<tr><th>{_text(label)}"
        + "".join(cell(count, count / max(row.sum(), 1), at == own) for at, count in enumerate(row))
        + f"<td>&nbsp;{recall:.1%}&nbsp;"
        for own, (label, row, recall) in enumerate(zip(labels, counts, recalls, strict=True))
    ]
    head = "".join(f"<th>{_text(label)}" for label in [*labels, "recall"])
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
    return _row(
        f"<section><h3>{_text(title)}</h3>"
        f"{_row(map(_figure, data.images[best[:_MOST_TYPICAL]]))}</section>"
        for title, best in members
    )


def _row(items: Iterable[str]) -> str:
    return f'<div class="row">{"".join(items)}</div>'


def _figure(image: Any, caption: str = "") -> str:
    file: Any = as_image_file(image)
    name = "/".join(file.path.split(os.sep)[-2:]) if file else ""
    name += "" if not file or file.page is None else f", page {file.page}"
    caption += f"<div><small>{_text(name)}</small></div>"
    return (
        f'<figure><img alt="" src="{_thumbnail(image)}"><figcaption>{caption}</figcaption></figure>'
    )


def _thumbnail(image: Any) -> str:
    picture, file = Image.fromarray(as_picture(image, longest=8 * _SIDE)), io.BytesIO()
    picture.thumbnail((_SIDE, _SIDE))
    picture.save(file, "JPEG", quality=80)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()


def _text(value: Any) -> str:
    """Everything that a user wrote passes through here."""
    text, half = str(value), _MOST_LETTERS // 2
    return html.escape(text if len(text) <= _MOST_LETTERS else f"{text[:half]}…{text[-half:]}")
