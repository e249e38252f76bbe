"""What SimpleSleepNet shares with its baselines: the spectrogram, the filter bank and channel recombination."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.layers.standardise import Standardise
from dsn_lite.layers.starting_weights import uniform


def scaled(epochs: Tensor) -> Tensor:
    return ops.clip(epochs, -500, 500) / 500


class SpectralNetwork(Network):
    encoder_has_dropout = True

    def __init__(self, context: int) -> None:
        super().__init__()
        self.spectrogram = LogSpectrogram(256, 100)
        self.standardise = Standardise(context, pooled=(2,))

    def spectra(self, epochs: Tensor) -> Tensor:
        """(epochs, channels, frames, bins): section II-C1."""
        return self.standardise(self.spectrogram(scaled(epochs)))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, lambda epochs: self.spectrogram(scaled(epochs)))


class FilterBank(keras.layers.Layer):
    """Per channel, evenly spaced triangular filters, each weight gated by a learnt sigmoid (Phan et al. 2019)."""

    def __init__(self, filters: int) -> None:
        super().__init__(name="filters")
        self.filters = filters

    def build(self, input_shape: tuple[int, ...]) -> None:
        _, channels, _, bins = input_shape
        places = np.linspace(0, self.filters + 1, bins)[:, None]
        self._triangles = np.maximum(0, 1 - np.abs(places - np.arange(1, self.filters + 1)))
        self.gates = self.add_weight(
            (channels, bins, self.filters), keras.initializers.RandomNormal(0, 1), name="gates"
        )

    def call(self, spectra: Tensor) -> Tensor:
        return ops.einsum(
            "ectb,cbf->ectf", spectra, ops.sigmoid(self.gates) * self._triangles.astype(self.compute_dtype)
        )


def by_frame(spectra: Tensor) -> Tensor:
    """(epochs, frames, channel after channel)."""
    _, channels, frames, bins = spectra.shape
    return ops.reshape(ops.transpose(spectra, (0, 2, 1, 3)), (-1, frames, channels * bins))


class ChannelMixing(keras.layers.Layer):
    """Dense from C channels to C, on (epochs, channels, ...): section II-C2."""

    def __init__(self) -> None:
        super().__init__(name="mixing")

    def build(self, input_shape: tuple[int, ...]) -> None:
        channels = input_shape[1]
        self.kernel = self.add_weight((channels, channels), uniform(channels), name="kernel")
        self.bias = self.add_weight((channels,), uniform(channels), name="bias")

    def call(self, values: Tensor) -> Tensor:
        rows = ops.reshape(values, (-1, values.shape[1], int(np.prod(values.shape[2:]))))
        return ops.reshape(ops.matmul(ops.transpose(self.kernel), rows) + self.bias[:, None], (-1, *values.shape[1:]))
