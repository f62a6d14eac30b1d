"""A small neural network over a pixel's features, trained by AdamW (Loshchilov and Hutter 2019).

scikit-learn's own cannot vary a batch as it is drawn, and that is what lets a few images teach it.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

Network = list[np.ndarray]  # a float32 matrix for each layer, with the biases in its last row

WIDTHS = (32, 16)  # twice these are no better on held-out micrographs, and predict more slowly

# Chosen on held-out training images of the reference micrographs. Twice or half changes little.
_RATE, _DECAY = 4e-3, 0.05
_BETAS = (0.9, 0.99)  # Adam's decay rates, of the gradient and of its square
_PIXELS_AT_ONCE = 2048  # their features stay in the processor's cache


def shapes(n_inputs: int, n_classes: int) -> list[tuple[int, int]]:
    return [(1 + before, after) for before, after in pairwise([n_inputs, *WIDTHS, n_classes])]


def train(
    draw: Callable[[], tuple[np.ndarray, np.ndarray]],
    n_inputs: int,
    n_classes: int,
    n_steps: int,
    rng: np.random.Generator,
) -> Network:
    """Lower the cross-entropy, step by step, on the rows and classes that ``draw`` returns."""
    layout = shapes(n_inputs, n_classes)
    weights, gradient, mean, square = np.zeros((4, sum(a * b for a, b in layout)), np.float32)
    network, gradients = _as_layers(weights, layout), _as_layers(gradient, layout)
    for layer in network:
        layer[:-1] = rng.normal(0, len(layer) ** -0.5, layer[:-1].shape)
    for step in range(1, n_steps + 1):
        _backpropagate(network, *draw(), gradients)
        mean += (1 - _BETAS[0]) * (gradient - mean)
        square += (1 - _BETAS[1]) * (gradient * gradient + 1e-16 - square)
        rate = _RATE * min(step / 20, 1 - step / (n_steps + 1))
        unbiased = (1 - _BETAS[1] ** step) ** 0.5 / (1 - _BETAS[0] ** step)
        weights -= rate * (unbiased * mean / np.sqrt(square) + _DECAY * weights)
    return network


def logits(network: Network, *blocks: np.ndarray) -> np.ndarray:
    """Return (n_classes, n_pixels). A block has a row for a feature and a column for a pixel."""
    first, *others = network
    parts = np.split(first[:-1], np.cumsum([len(each) for each in blocks[:-1]], dtype=int))
    out = np.empty((network[-1].shape[1], blocks[0].shape[1]), np.float32)
    for start in range(0, out.shape[1], _PIXELS_AT_ONCE):
        some = np.s_[:, start : start + _PIXELS_AT_ONCE]
        values = parts[0].T @ blocks[0][some]
        for part, block in zip(parts[1:], blocks[1:], strict=True):
            values += part.T @ block[some]
        values += first[-1][:, np.newaxis]
        for layer in others:
            values = layer[:-1].T @ np.maximum(values, 0, out=values)
            values += layer[-1][:, np.newaxis]
        out[some] = values
    return out


def softmax(scores: np.ndarray) -> np.ndarray:
    """Over the first axis, in place. The floor avoids denormal numbers, which are very slow."""
    scores -= scores.max(axis=0)
    np.exp(np.maximum(scores, -20, out=scores), out=scores)
    scores /= scores.sum(axis=0)
    return scores


def _as_layers(values: np.ndarray, layout: list[tuple[int, int]]) -> Network:
    parts = np.split(values, np.cumsum([a * b for a, b in layout[:-1]]))
    return [part.reshape(shape) for part, shape in zip(parts, layout, strict=True)]


def _backpropagate(network: Network, rows: np.ndarray, classes: np.ndarray, out: Network) -> None:
    inputs = [rows]
    for layer in network[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    errors = softmax((inputs[-1] @ network[-1][:-1] + network[-1][-1]).T.copy()).T
    errors[np.arange(len(rows)), classes] -= 1
    errors /= len(rows)
    for index in reversed(range(len(network))):
        out[index][:-1], out[index][-1] = inputs[index].T @ errors, errors.sum(axis=0)
        if index:
            errors = (errors @ network[index][:-1].T) * (inputs[index] > 0)
