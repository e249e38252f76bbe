"""The dense layer of the networks that were released in PyTorch, and every network's last two layers."""

from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.initializers import PyTorchDefaults
from dsn_lite.recordings.hypnogram import STAGES


@registered
class Linear(PyTorchDefaults, keras.layers.Dense):
    """A dense layer with the initial weights of PyTorch's `Linear`."""

    def call(self, inputs: Tensor) -> Tensor:
        """Multiply as one matrix: the gradient of a batch of small products is much slower."""
        outputs = super().call(ops.reshape(inputs, (-1, inputs.shape[-1])))
        return ops.reshape(outputs, (-1, *ops.shape(inputs)[1:-1], self.units))


def features_layer() -> keras.layers.Layer:
    """Make the layer that marks what the classifier sees, so that every network can be cut there."""
    return keras.layers.Identity(name="features", autocast=False)


def logits_layer(kind: type = keras.layers.Dense, **options: Any) -> keras.layers.Layer:
    """Make the classifier. It computes in float32 under any policy, and so does the softmax after it."""
    return kind(len(STAGES), dtype="float32", name="logits", **options)
