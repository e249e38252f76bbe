"""Batch normalisation's moving statistics, which lag far behind in a short run."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, tf
from dsn_lite.layers.network import Network

# After 5 / (1 - momentum) steps, less than 1% of the starting values is left.
_SETTLED = 5


class Normalisation:
    def __init__(self, network: Network) -> None:
        self._layers = [layer for layer in network.all_layers() if hasattr(layer, "moving_mean")]
        self._forward = tf.function(lambda inputs: network(inputs, training=True), autograph=False)

    def lags_after(self, steps: int) -> bool:
        return any(steps * (1 - layer.momentum) < _SETTLED for layer in self._layers)

    def estimate(self, batches: Iterable[Tensor], strategy: Tensor) -> None:
        """Set the statistics to their mean over these batches, with the weights as they are now."""
        variables = [variable for layer in self._layers for variable in (layer.moving_mean, layer.moving_variance)]
        momenta = [layer.momentum for layer in self._layers]
        seen = []
        try:
            for layer in self._layers:
                layer.momentum = 0.0  # Only `_forward` is traced with this; it then holds each batch's own statistics.
            for inputs, _ in batches:
                strategy.run(self._forward, (inputs,))
                seen.append([variable.numpy() for variable in variables])
        finally:
            for layer, momentum in zip(self._layers, momenta, strict=True):
                layer.momentum = momentum
        for variable, values in zip(variables, zip(*seen, strict=True), strict=True):
            variable.assign(np.mean(values, axis=0))
