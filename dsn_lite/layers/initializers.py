"""Initial weights as the authors' programs draw them. PyTorch's are about half as wide as Keras's."""

import math
from typing import Any, TypeAlias

from dsn_lite.layers.backend import keras

Initializer: TypeAlias = keras.initializers.Initializer

# The deviation of a standard normal that is cut at ±2. Keras divides by it, and TensorFlow 1 did not.
_TRUNCATED = 0.87962566


def truncated_he() -> Initializer:
    """Draw from a normal with a standard deviation of √(2 / fan-in), truncated at two standard deviations."""
    return keras.initializers.VarianceScaling(2 * _TRUNCATED**2, "fan_in", "truncated_normal")


def uniform(fan_in: float) -> Initializer:
    """Draw as PyTorch does for kernels and biases alike. A recurrent layer's fan-in is its number of units."""
    return keras.initializers.RandomUniform(-(fan_in**-0.5), fan_in**-0.5)


def uniform_kernel() -> Initializer:
    """Draw as `uniform` does, with the fan-in that the kernel's shape gives."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


class PyTorchDefaults(keras.layers.Layer):
    """Gives a dense or convolutional layer PyTorch's initializers, unless it is given others."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._has_own_kernel, self._has_own_bias = "kernel_initializer" in options, "bias_initializer" in options

    def build(self, input_shape: tuple[int, ...]) -> None:
        if not self._has_own_kernel:
            self.kernel_initializer = uniform_kernel()
        if not self._has_own_bias:
            self.bias_initializer = uniform(math.prod(getattr(self, "kernel_size", ())) * input_shape[-1])
        super().build(input_shape)
