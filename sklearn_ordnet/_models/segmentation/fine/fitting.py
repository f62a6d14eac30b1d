"""The steps from labelled images to a fine model."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..examples import NONE, Example, Examples
from ..exposure import Exposure
from ..sample import Describe, Sample, draw_sample
from ..tiles import Patch
from ..variants import shaded
from .features import N_LEVELS, columns_of
from .growing import grown
from .learning import Choice, Learner, units_of
from .model import SECOND_LEVELS, Fine
from .planes import count_colours

_N_PIXELS = 100_000  # more gain nothing in the steps that the networks take
_QUILTED = 0.3  # at most; half as much left parts of a single phase wrong
_GROWING_ROUNDS = 2


class FineFit:
    """Its first steps are kept, since the choice of detail needs them too."""

    def __init__(self, examples: Examples, exposure: Exposure) -> None:
        n_colours = count_colours(exposure.n_channels) if exposure.has_colour else 0
        self._untrained = Fine(
            (exposure.centre, exposure.spread), n_colours, N_LEVELS, np.empty(0), [], []
        )
        self._examples = examples

    @cached_property
    def sample(self) -> Sample:
        return _draw(self._examples, self._untrained.features_at, self._untrained)

    @cached_property
    def shaded_sample(self) -> Sample:
        return _half_shaded(
            self.sample, self._examples, self._untrained.features_at, self._untrained
        )

    @cached_property
    def learner(self) -> Learner:
        return Learner(columns_of(self._untrained.n_colours), units_of(self.sample.rows))

    @cached_property
    def choice(self) -> Choice:
        is_varied = self.sample.has_whole_folds  # several images show uneven light by themselves
        return self.learner.choose(self.sample, None if is_varied else self.shaded_sample)

    def finish(self) -> Fine:
        examples, (n_levels, noise, is_shaded, _) = self._examples, self.choice
        sample = self.shaded_sample if is_shaded else self.sample
        model = self._untrained._replace(n_levels=n_levels, units=self.learner.units)
        model = model._replace(first=self.learner.learn(sample, n_levels, noise))
        for _ in range(0 if examples.show_borders else _GROWING_ROUNDS):
            examples = _with_grown_labels(examples, model)
            sample = _draw(examples, model.features_at, model, is_shaded)
            model = model._replace(first=self.learner.learn(sample, n_levels, noise))

        context = _draw(examples, model.context_at, model, is_shaded).rows
        sample = sample._replace(rows=np.hstack([sample.rows, context]))
        n_levels = min(n_levels, SECOND_LEVELS)
        return model._replace(second=self.learner.learn(sample, n_levels, noise, context.shape[1]))


def _draw(examples: Examples, describe: Describe, model: Fine, is_shaded: bool = False) -> Sample:
    sample = draw_sample(examples, describe, model.tiling, _N_PIXELS, _QUILTED)
    return _half_shaded(sample, examples, describe, model) if is_shaded else sample


def _half_shaded(sample: Sample, examples: Examples, describe: Describe, model: Fine) -> Sample:
    rows = _draw(examples, partial(_in_shade, describe, model.exposure[1]), model).rows
    stay = sample.are_quilted | (np.arange(len(rows)) % 2 == 0)
    rows[stay] = sample.rows[stay]
    return sample._replace(rows=rows)


def _in_shade(
    describe: Describe, spread: float, patch: Patch, places: tuple[np.ndarray, ...]
) -> np.ndarray:
    return describe(shaded(patch, spread, seed=len(places[0])), places)


def _with_grown_labels(examples: Examples, model: Fine) -> Examples:
    labels = [each.copy() for each in examples.painted]
    for number, tile, classes in examples.map(partial(_grow, model), model.tiling):
        labels[number][tile] = classes
    return examples.with_labels(labels)


def _grow(model: Fine, example: Example) -> tuple[Any, ...]:
    patch = example.patch
    _, probabilities, inner = model.first_look(patch)
    classes = grown(example.painted, probabilities[:, *inner], model.planes(patch)[:, *patch.inner])
    if patch.image.hidden is not None:
        classes[patch.image.hidden[patch.inner]] = NONE
    return example.number, example.tile, classes
