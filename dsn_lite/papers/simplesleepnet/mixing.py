"""Channel recombination, which SimpleSleepNet and Chambon's network share."""

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops


class ChannelMixing(keras.layers.Layer):
    """Dense from C channels to C, on (epochs, channels, ...): section II-C2."""

    def __init__(self) -> None:
        super().__init__(name="mixing")

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel = self.add_weight((input_shape[1], input_shape[1]), name="kernel")
        self.bias = self.add_weight((input_shape[1],), "zeros", name="bias")

    def call(self, values: Tensor) -> Tensor:
        rows = ops.reshape(values, (-1, values.shape[1], int(np.prod(values.shape[2:]))))
        return ops.reshape(ops.matmul(ops.transpose(self.kernel), rows) + self.bias[:, None], (-1, *values.shape[1:]))
