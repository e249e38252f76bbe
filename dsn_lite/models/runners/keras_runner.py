"""Running a network's two parts in TensorFlow."""

from dsn_lite.layers.backend import Tensor, ops, tf
from dsn_lite.layers.network import Network
from dsn_lite.models.inference import Array


class KerasRunner:
    encodes_with_weights = True  # for all that is known of it

    def __init__(self, network: Network) -> None:
        self._encode = PerShape(lambda epochs, positions: ops.cast(network.encode(epochs, positions), "float32"))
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

    def __call__(self, *arrays: Array) -> Array:
        if (shape := arrays[0].shape[1:]) not in self._traced:
            signature = [tf.TensorSpec((None, *array.shape[1:]), tf.float32) for array in arrays]
            self._traced[shape] = tf.function(self._function, input_signature=signature, autograph=False)
        return self._traced[shape](*arrays).numpy()
