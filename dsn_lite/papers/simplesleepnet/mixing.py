"""Channel recombination, which SimpleSleepNet and Chambon's network share."""

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.starting_weights import uniform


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
