"""Running a network's two parts in Keras."""

from dsn_lite.layers.backend import ops
from dsn_lite.layers.network import Network
from dsn_lite.models.inference import Array
from dsn_lite.models.runners.device import compiled_on_device, device_batching


class KerasRunner:
    encodes_with_weights = True  # assumed, since the network is not inspected

    def __init__(self, network: Network) -> None:
        self.encodes, self.batching = network.encodes, device_batching()
        self._encode = compiled_on_device(lambda *inputs: ops.cast(network.encode(*inputs), "float32"), network)
        self._classify = compiled_on_device(network.classify, network)

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._encode(epochs, positions)

    def classify(self, windows: Array) -> Array:
        return self._classify(windows)
