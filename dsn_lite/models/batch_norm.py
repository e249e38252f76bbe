"""Batch normalisation's statistics for prediction, estimated afresh where the moving averages are unsuitable.

The moving averages lag in a short run. Also, much of the variance after a dropout is the dropout's own noise.
Statistics taken with dropout suit Monte Carlo sampling but bias plain predictions, so a model can keep both kinds.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import dropwhile
from typing import Any

import numpy as np

from dsn_lite.layers.backend import backend, keras
from dsn_lite.layers.network import Network

# After 5 / (1 - momentum) steps, the initial values make up less than 1% of a moving average.
_SETTLED = 5
# For each `Recipe.batch_statistics`, the steps for which plain predictions get statistics without dropout.
_WITHOUT_DROPOUT = {"plain": math.inf, "moving": 0, "early": 5000}
BATCHES = 6

Statistics = dict[str, np.ndarray]


class BatchStatistics:
    """Estimates the statistics of a network's unfrozen layers. `names` are the variables that it sets."""

    def __init__(self, network: Network, kind: str = "plain") -> None:
        self._network = network
        self._layers = list(filter(_normalises, network.all_layers()))
        after_dropout = dropwhile(lambda layer: not isinstance(layer, keras.layers.Dropout), network.all_layers())
        self._steps_without_dropout = _WITHOUT_DROPOUT[kind] if any(map(_normalises, after_dropout)) else 0
        own = {id(variable) for layer in self._layers for variable in (layer.moving_mean, layer.moving_variance)}
        self._variables = {
            name: variable for name, variable in network.named_variables().items() if id(variable) in own
        }
        self.names = set(self._variables)
        # These are compiled separately, since a trace keeps the rates and momenta that it was made with.
        self._with_dropout, self._without_dropout = backend.forward_pass(network), backend.forward_pass(network)

    @contextmanager
    def for_prediction(self, steps: int, batches: Iterable[Any]) -> Iterator[Statistics]:
        """Give the network statistics for plain predictions within the block, and yield those that sampling needs.

        `batches` holds (inputs, targets), and is read up to twice.
        """
        lagging = any(steps * (1 - layer.momentum) < _SETTLED for layer in self._layers)
        removes_bias = steps < self._steps_without_dropout
        if not (lagging or removes_bias):
            yield {}
            return
        sampling = plain = self._estimate(self._with_dropout, batches)
        if removes_bias:
            with _zeroed(self._network.dropouts(), "rate"):
                plain = self._estimate(self._without_dropout, batches)
        self._network.assign(plain)
        yield {name: array for name, array in sampling.items() if not np.array_equal(array, plain[name])}
        self._network.assign(sampling)  # Training continues its moving averages from these.

    def current(self) -> Statistics:
        return {name: variable.numpy() for name, variable in self._variables.items()}

    def _estimate(self, forward: Any, batches: Iterable[Any]) -> Statistics:
        seen = []
        with _zeroed(self._layers, "momentum"):  # The variables then hold each batch's own statistics.
            for inputs, _ in batches:
                forward(inputs)
                seen.append(self.current())
        return {name: np.mean([batch[name] for batch in seen], axis=0) for name in self._variables}


def _normalises(layer: keras.layers.Layer) -> bool:
    return hasattr(layer, "moving_mean") and layer.trainable


@contextmanager
def _zeroed(layers: Sequence[keras.layers.Layer], setting: str) -> Iterator[None]:
    before = [getattr(layer, setting) for layer in layers]
    try:
        for layer in layers:
            setattr(layer, setting, 0.0)
        yield
    finally:
        for layer, value in zip(layers, before, strict=True):
            setattr(layer, setting, value)
