"""Running a network's two parts in TensorFlow."""

from typing import Any

from dsn_lite.layers.backend import Tensor, ops, tf
from dsn_lite.layers.network import Network
from dsn_lite.models.inference import Array


class KerasRunner:
    encodes_with_weights = True  # for all that is known of it

    def __init__(self, network: Network) -> None:
        self._encode = PerShape(lambda epochs, positions: ops.cast(network.encode(epochs, positions), "float32"))
        self.encodes = network.encodes
        self._classify = PerShape(network.classify)

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._encode(epochs, positions)

    def classify(self, windows: Array) -> Array:
        return self._classify(windows)


class PerShape:
    """A function traced once for each shape of input, whatever the batch size."""

    def __init__(self, function: Tensor) -> None:
        self._function = function
        self._traced: dict[tuple[int, ...], Tensor] = {}

    def __call__(self, *arrays: Any) -> Any:
        """Each argument, and the result, is an array or a tuple of arrays."""
        if (shape := tf.nest.flatten(arrays)[0].shape[1:]) not in self._traced:
            signature = tf.nest.map_structure(lambda array: tf.TensorSpec((None, *array.shape[1:])), arrays)
            self._traced[shape] = tf.function(self._function, input_signature=signature, autograph=False)
        return tf.nest.map_structure(lambda tensor: tensor.numpy(), self._traced[shape](*arrays))
