"""The steps from labelled images to a fine model."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..augmentation import Augmentation
from ..examples import NONE, Example, Examples
from ..exposure import Exposure
from ..sample import Describe, Sample, draw_sample
from .features import N_LEVELS, columns_of
from .growing import grown
from .learning import Choice, Learner, units_of
from .model import SECOND_LEVELS, Fine
from .planes import count_colours

_N_PIXELS = 150_000  # more gain nothing in the steps that the networks take
_GROWING_ROUNDS = 2
_LEVELS_IN_ONE_IMAGE = 6  # at most; a longer reach tells where a class lies, and only seems better


class FineFit:
    """Its first steps are kept, since the choice of detail needs them too."""

    def __init__(self, examples: Examples, exposure: Exposure, recipe: int) -> None:
        n_colours = count_colours(exposure.n_channels) if exposure.has_colour else 0
        self._untrained = Fine(
            recipe, (exposure.centre, exposure.spread), n_colours, N_LEVELS, np.empty(0), [], []
        )
        self._examples, self._drift = examples, exposure.drift
        self._augmentation = Augmentation.of(examples, exposure)

    @cached_property
    def sample(self) -> Sample:
        return self._draw(self._examples, self._untrained.features_at)

    @cached_property
    def learner(self) -> Learner:
        columns = columns_of(self._untrained.n_colours, self._untrained.recipe)
        return Learner(columns, units_of(self.sample.rows), self._drift)

    @cached_property
    def choice(self) -> Choice:
        is_in_several = np.count_nonzero(self._examples.counts, axis=0).min() > 1
        return self.learner.choose(self.sample, N_LEVELS if is_in_several else _LEVELS_IN_ONE_IMAGE)

    def finish(self) -> Fine:
        examples, sample, (n_levels, exposed, _) = self._examples, self.sample, self.choice
        model = self._untrained._replace(n_levels=n_levels, units=self.learner.units)
        model = model._replace(first=self.learner.learn(sample, n_levels, exposed))
        for _ in range(0 if examples.show_borders else _GROWING_ROUNDS):
            examples = _with_grown_labels(examples, model)
            sample = self._draw(examples, model.features_at)
            model = model._replace(first=self.learner.learn(sample, n_levels, exposed))

        context = self._draw(examples, model.context_at).rows
        sample = sample._replace(rows=np.hstack([sample.rows, context]))
        n_levels = min(n_levels, SECOND_LEVELS)
        return model._replace(
            second=self.learner.learn(sample, n_levels, exposed, context.shape[1])
        )

    def _draw(self, examples: Examples, describe: Describe) -> Sample:
        """The margin stays the widest, so that each draw makes the same copies."""
        tiling = self._untrained.tiling
        return draw_sample(examples, describe, tiling, _N_PIXELS, self._augmentation)


def _with_grown_labels(examples: Examples, model: Fine) -> Examples:
    labels = [each.copy() for each in examples.painted]
    for number, tile, classes in examples.map(partial(_grow, model), model.tiling):
        labels[number][tile] = classes
    return examples.with_labels(labels)


def _grow(model: Fine, example: Example) -> tuple[Any, ...]:
    patch = example.patch
    _, probabilities, inner = model.first_look(patch)
    classes = grown(example.painted, probabilities[:, *inner], model.planes(patch)[:, *patch.inner])
    if patch.image.masked is not None:
        classes[patch.image.masked[patch.inner]] = NONE
    return example.number, example.tile, classes
