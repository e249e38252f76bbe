"""What several baselines share."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network, logits_layer
from dsn_lite.layers.standardise import Standardise
from dsn_lite.papers.simplesleepnet.spectra import scaled

DECAY = 1e-3 / 2  # PyTorch's weight decay of 1e-3, as Keras's L2


class RawNetwork(Network):
    def __init__(self, **of_logits: object) -> None:
        super().__init__()
        self.standardise = Standardise(pooled=(2,))
        self.logits = logits_layer(**of_logits)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        return self.standardise(scaled(epochs))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, scaled)


def as_in_pytorch() -> keras.initializers.Initializer:
    """Under half of Keras's size, which matters where thousands of features reach the logits through no activation."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


def bidirectional_lstm(units: int, name: str) -> keras.layers.Layer:
    return keras.layers.Bidirectional(keras.layers.LSTM(units, return_sequences=True), name=name)


def joined(windows: Tensor) -> Tensor:
    _, context, channels, samples = windows.shape
    return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, channels, context * samples))


def per_channel(signals: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    _, channels, samples = signals.shape
    rows = ops.reshape(signals, (-1, samples, 1))
    for convolution, pool in zip(convolutions, pools, strict=True):
        rows = ops.max_pool(convolution(rows), *pool)
    return ops.reshape(rows, (-1, channels * rows.shape[1] * rows.shape[2]))
