"""Cross-validation on a sample of the training images, which chooses all that a model needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._texture import Description, Layout
from .novelty import Neighbourhoods
from .ridge import Ridge
from .samples import Samples
from .similarity import Similarity

MODEL_INVARIANCES = ("rotation", "exposure", "color", "zoom")
N_IMAGES = 1000  # in the sample, and the most landmarks of a fit on it

# From a nearly exact fit to a nearly linear one. The error is flat between steps of about 15.
_PENALTIES = (1e-4, 1.5e-3, 2e-2, 0.3)
_NEGLIGIBLE = 0.002  # of probability, or of the target's standard deviation
_MUCH = 0.03  # in the same units
_CONFUSED = 0.25  # of the squared error, which is 0.5 in two classes that cannot be told apart


class Trial(NamedTuple):
    """A layout with its best penalty, and what each image got while it was held out."""

    layout: Layout
    penalty: float
    outputs: np.ndarray
    similarities: list[Similarity]  # of the folds


def cross_validate(layout: Layout, descriptions: Sequence[Description], samples: Samples) -> Trial:
    """Each fold learns its own similarity, since the columns' weights come from the labels."""
    outputs = np.zeros((len(_PENALTIES), *samples.targets.shape))
    quick = replace(layout, n_shifts=3)  # whole octaves tell as much, for a third of the work
    rows = {shift: quick.rows(descriptions, shift) for shift in quick.shifts}
    folds, learned = samples.folds(), []
    for fold in np.unique(folds):
        is_held = folds == fold
        rows_at, train = partial(_taken, rows, ~is_held), samples.take(~is_held)
        learned.append(Similarity.learn(quick, rows_at, train.classes, N_IMAGES))
        ridge = Ridge(learned[-1], rows_at, train.targets)
        similarities = ridge.similarities(rows[0][is_held])
        outputs[:, is_held] = [similarities @ ridge.solve(penalty) for penalty in _PENALTIES]
    best = ((outputs - samples.targets) ** 2).sum(axis=(1, 2)).argmin()
    return Trial(layout, _PENALTIES[best], outputs[best], learned)


def held_out_remoteness(
    trial: Trial, descriptions: Sequence[Description], samples: Samples
) -> np.ndarray:
    """Return the sorted values that a new image's is ranked among."""
    rows, folds, found = trial.layout.rows(descriptions), samples.folds(), []
    for fold, similarity in zip(np.unique(folds), trial.similarities, strict=True):
        around = Neighbourhoods.learn(similarity, int(np.sum(folds != fold)))
        found.append(around.remoteness(similarity.weigh(rows[folds == fold])))
    return np.sort(np.concatenate(found))


def most_invariant(
    layout: Layout,
    descriptions: Sequence[Description],
    samples: Samples,
    errors_of: Callable[[np.ndarray, Samples], np.ndarray],
) -> Trial:
    """Add each invariance in turn, unless it does worse than the best so far."""
    chosen = cross_validate(layout, descriptions, samples)
    least = errors_of(chosen.outputs, samples)
    for name in MODEL_INVARIANCES if least.any() else ():
        candidate = replace(layout, invariant_to=(*chosen.layout.invariant_to, name))
        if name == "color" and not layout.has_color:
            chosen = chosen._replace(layout=candidate)
            continue
        trial = cross_validate(candidate, descriptions, samples)
        errors = errors_of(trial.outputs, samples)
        loss = errors - least
        if name == "rotation":
            # Training images are often all upright, which makes direction look more telling than
            # it is. So only a large loss, or a class that is mistaken without it, is a reason.
            chance = 2 * loss.std() / np.sqrt(len(loss))
            is_free = loss.mean() <= _MUCH + chance and not _confuses(trial, chosen, samples)
        else:
            is_free = loss.mean() <= _NEGLIGIBLE
        if is_free:
            chosen = trial
        if loss.mean() < 0:
            least = errors
    return chosen


def _confuses(trial: Trial, earlier: Trial, samples: Samples) -> bool:
    """Look at the ridge's own outputs. Calibration could learn that twins swap their labels."""
    now, before = (((each.outputs - samples.targets) ** 2).sum(axis=1) for each in (trial, earlier))
    losses, sizes = np.bincount(samples.classes, now - before), np.bincount(samples.classes)
    return losses[losses > _CONFUSED * sizes].sum() > _CONFUSED * 6  # so no single image decides


def _taken(rows: dict[int, np.ndarray], chosen: np.ndarray, shift: int) -> np.ndarray:
    return rows[shift][chosen]
