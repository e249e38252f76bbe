"""Starting weights as the authors' programs draw them. PyTorch's are about half as wide as Keras's."""

from typing import TypeAlias

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.recordings.hypnogram import STAGES

Initializer: TypeAlias = keras.initializers.Initializer

# The deviation of a standard normal that is cut at ±2. Keras divides by it, and TensorFlow 1 did not.
_TRUNCATED = 0.87962566


def truncated_he() -> Initializer:
    """A normal of √(2 / fan-in), cut at two deviations."""
    return keras.initializers.VarianceScaling(2 * _TRUNCATED**2, "fan_in", "truncated_normal")


def uniform(fan_in: float) -> Initializer:
    """PyTorch's default for kernels and biases alike. A recurrent layer's fan-in is its number of units."""
    return keras.initializers.RandomUniform(-(fan_in**-0.5), fan_in**-0.5)


def uniform_kernel() -> Initializer:
    """`uniform` for a kernel, whose shape gives the fan-in."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


@registered
class Dense(keras.layers.Dense):
    """Starts as PyTorch's `Linear`."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel_initializer, self.bias_initializer = uniform_kernel(), uniform(input_shape[-1])
        super().build(input_shape)

    def call(self, inputs: Tensor) -> Tensor:
        """Multiply as one matrix: the gradient of a batch of small products is much slower."""
        outputs = super().call(ops.reshape(inputs, (-1, inputs.shape[-1])))
        return ops.reshape(outputs, (-1, *ops.shape(inputs)[1:-1], self.units))


def uniform_logits(**options: object) -> Dense:
    """`logits_layer`, starting as PyTorch's."""
    return Dense(len(STAGES), dtype="float32", name="logits", **options)
