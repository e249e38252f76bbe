"""Layers that reduce a spectrogram's frequencies or recombine its channels, in SimpleSleepNet and its baselines."""

from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.initializers import uniform
from dsn_lite.layers.reshaping import Shape


@registered
class FilterBank(keras.layers.Layer):
    """Per channel, evenly spaced triangular filters, each weight gated by a learnt sigmoid (Phan et al. 2019)."""

    def __init__(self, filters: int, **options: Any) -> None:
        super().__init__(**options)
        self.filters = filters

    def build(self, input_shape: tuple[int, ...]) -> None:
        _, channels, _, bins = input_shape
        places = np.linspace(0, self.filters + 1, bins)[:, None]
        self._triangles = np.maximum(0, 1 - np.abs(places - np.arange(1, self.filters + 1)))
        self.gates = self.add_weight(
            (channels, bins, self.filters), keras.initializers.RandomNormal(0, 1), name="gates"
        )

    def call(self, spectra: Tensor) -> Tensor:
        weights = ops.sigmoid(self.gates) * ops.convert_to_tensor(self._triangles, self.compute_dtype)
        return ops.einsum("ectb,cbf->ectf", spectra, weights)

    def compute_output_shape(self, shape: Shape) -> Shape:
        return *shape[:-1], self.filters

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"filters": self.filters}


@registered
class ChannelMixing(keras.layers.Layer):
    """Dense from C channels to C, on (epochs, channels, ...): section II-C2."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        channels = input_shape[1]
        self.kernel = self.add_weight((channels, channels), uniform(channels), name="kernel")
        self.bias = self.add_weight((channels,), uniform(channels), name="bias")

    def call(self, values: Tensor) -> Tensor:
        rows = ops.reshape(values, (-1, values.shape[1], int(np.prod(values.shape[2:]))))
        return ops.reshape(ops.matmul(ops.transpose(self.kernel), rows) + self.bias[:, None], (-1, *values.shape[1:]))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return shape
