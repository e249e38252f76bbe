"""What several baselines share."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.network import Network
from dsn_lite.layers.standardise import Standardise
from dsn_lite.layers.starting_weights import uniform, uniform_kernel, uniform_logits
from dsn_lite.papers.simplesleepnet.spectra import scaled

DECAY = 1e-3 / 2  # The L2 in the authors' settings, which their program never applies; runs of version 0.1 do.


class RawNetwork(Network):
    def __init__(self, context: int) -> None:
        super().__init__()
        self.standardise = Standardise(context, pooled=(2,))
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        return self.standardise(scaled(epochs))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, scaled)


class Convolution(Conv1D):
    """Starts as PyTorch's `Conv1d`."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel_initializer = uniform_kernel()
        self.bias_initializer = uniform(self.kernel_size[0] * input_shape[-1])
        super().build(input_shape)


def joined(windows: Tensor) -> Tensor:
    _, context, channels, samples = windows.shape
    return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, channels, context * samples))


def convolved(rows: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    """(rows, samples, channels) to flat features."""
    for convolution, pool in zip(convolutions, pools, strict=True):
        rows = ops.max_pool(convolution(rows), *pool)
    return ops.reshape(rows, (-1, rows.shape[1] * rows.shape[2]))


def per_channel(signals: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    _, channels, samples = signals.shape
    features = convolved(ops.reshape(signals, (-1, samples, 1)), convolutions, pools)
    return ops.reshape(features, (-1, channels * features.shape[1]))
