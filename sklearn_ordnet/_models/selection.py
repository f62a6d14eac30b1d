"""Cross-validation on a sample of the training images, which chooses all that a model needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._texture import Description, Layout
from .novelty import remoteness
from .ridge import Ridge
from .samples import Samples

MODEL_INVARIANCES = ("rotation", "exposure", "color", "zoom")
N_IMAGES = 1000  # in the sample, and the most landmarks of a fit on it

# From a nearly exact fit to a nearly linear one. The error is flat between steps of about 15.
_PENALTIES = (1e-4, 1.5e-3, 2e-2, 0.3)
_NEGLIGIBLE = 0.002  # of probability, or of the target's standard deviation


class Trial(NamedTuple):
    """A layout with its best penalty, and what each image got while it was held out."""

    layout: Layout
    penalty: float
    outputs: np.ndarray
    remoteness: np.ndarray


def cross_validate(layout: Layout, descriptions: Sequence[Description], samples: Samples) -> Trial:
    """Each fold learns its own similarity, since the columns' weights come from the labels."""
    outputs = np.zeros((len(_PENALTIES), *samples.targets.shape))
    remote = np.zeros(len(descriptions))
    folds = samples.folds()
    for fold in np.unique(folds):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        ridge = Ridge(
            layout, [descriptions[at] for at in train.tolist()], samples.take(train), N_IMAGES
        )
        distances = ridge.distances([descriptions[at] for at in test.tolist()])
        outputs[:, test] = [np.exp(-distances) @ ridge.solve(penalty) for penalty in _PENALTIES]
        remote[test] = remoteness(distances, ridge.spacings)
    best = ((outputs - samples.targets) ** 2).sum(axis=(1, 2)).argmin()
    return Trial(layout, _PENALTIES[best], outputs[best], remote)


def most_invariant(
    layout: Layout,
    descriptions: Sequence[Description],
    samples: Samples,
    errors_of: Callable[[np.ndarray, Samples], np.ndarray],
) -> Trial:
    """Add each invariance in turn, unless it does worse than the best so far."""
    chosen = cross_validate(layout, descriptions, samples)
    least = errors_of(chosen.outputs, samples)
    for name in MODEL_INVARIANCES if len(least) else ():
        candidate = replace(layout, invariant_to=(*chosen.layout.invariant_to, name))
        if name == "color" and not layout.has_color:
            chosen = chosen._replace(layout=candidate)
            continue
        trial = cross_validate(candidate, descriptions, samples)
        errors = errors_of(trial.outputs, samples)
        loss = errors - least
        # Samples are often all laid down one way, so chance is no reason to rely on direction.
        chance = loss.std() / np.sqrt(len(loss)) if name == "rotation" else 0
        if loss.mean() <= chance + _NEGLIGIBLE:
            chosen = trial
        if loss.mean() < 0:
            least = errors
    return chosen
