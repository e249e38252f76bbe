"""What SimpleSleepNet shares with its baselines: the spectrogram, the filter bank and channel recombination."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.network import Network
from dsn_lite.layers.reshaping import ByFrame
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.layers.standardise import Clip, Standardise
from dsn_lite.layers.starting_weights import uniform


class SpectralNetwork(Network):
    encoder_has_dropout = True

    def __init__(self, context: int) -> None:
        super().__init__()
        self.clip = Clip(limit=500, scale=500)
        self.spectrogram = LogSpectrogram(length=256, hop=100)
        self.standardise = Standardise(context, pooled=(2,))
        self.by_frame = ByFrame(name="by_frame")

    def spectra(self, epochs: Tensor) -> Tensor:
        """Compute the standardised spectrogram, (epochs, channels, frames, bins): section II-C1."""
        return self.standardise(self.spectrogram(self.clip(epochs)))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, lambda epochs: self.spectrogram(self.clip(epochs)))


@registered
class FilterBank(keras.layers.Layer):
    """Per channel, evenly spaced triangular filters, each weight gated by a learnt sigmoid (Phan et al. 2019)."""

    def __init__(self, filters: int, **options: Any) -> None:
        super().__init__(**{"name": "filters"} | options)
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


@registered
class ChannelMixing(keras.layers.Layer):
    """Dense from C channels to C, on (epochs, channels, ...): section II-C2."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"name": "mixing"} | options)

    def build(self, input_shape: tuple[int, ...]) -> None:
        channels = input_shape[1]
        self.kernel = self.add_weight((channels, channels), uniform(channels), name="kernel")
        self.bias = self.add_weight((channels,), uniform(channels), name="bias")

    def call(self, values: Tensor) -> Tensor:
        rows = ops.reshape(values, (-1, values.shape[1], int(np.prod(values.shape[2:]))))
        return ops.reshape(ops.matmul(ops.transpose(self.kernel), rows) + self.bias[:, None], (-1, *values.shape[1:]))
