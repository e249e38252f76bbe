"""The shape that every network has, so that one loop can train it and one routine can stage with it."""

from collections.abc import Iterable, Mapping

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.recordings.hypnogram import STAGES


class Network(keras.Model):
    """Windows of epochs to logits, in two parts: a night's epochs are encoded once, not once a window.

    The model itself computes in float32, so that raw signals reach it unrounded. Its layers follow
    the global policy, which is `mixed_float16` on a GPU.
    """

    encoder_has_dropout = False
    normalises_after_dropout = False
    trains_faster_with_xla = False  # on a CPU

    def __init__(self) -> None:
        super().__init__(dtype="float32")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        """What depends on one epoch alone: (epochs, channels, samples) and (epochs,) to (epochs, ...)."""
        return epochs

    def classify(self, windows: Tensor, training: bool = False) -> Tensor:
        """Encoded windows, (windows, context, ...), to logits (windows, context or 1, 5)."""
        return self.head(self.stem(windows, training=training), training=training)

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        """The part of `classify` before its first dropout, which Monte Carlo sampling runs only once."""
        return windows

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        raise NotImplementedError

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        """Take what is fixed, not learnt, from the training nights' epochs."""

    def call(self, inputs: tuple[Tensor, Tensor], training: bool = False) -> Tensor:
        windows, positions = inputs
        encoded = self.encode(merge_leading(windows), ops.reshape(positions, (-1,)), training=training)
        return self.classify(split_leading(encoded, ops.shape(windows)[1]), training=training)

    def build(self, input_shape: object) -> None:
        """Nothing of its own: the layers build themselves at the first call."""

    def named_variables(self) -> dict[str, keras.Variable]:
        """Stored models use these names: a layer's name, and the place among that layer's weights."""
        return {f"{layer.name}/{index}": weight for layer in self.layers for index, weight in enumerate(layer.weights)}

    def named_weights(self) -> dict[str, np.ndarray]:
        return {name: variable.numpy() for name, variable in self.named_variables().items()}

    def assign(self, weights: Mapping[str, np.ndarray]) -> None:
        for name, variable in self.named_variables().items():
            variable.assign(weights[name])

    def all_layers(self) -> list[keras.layers.Layer]:
        """At any depth. Keras has no public way to list those within a layer."""
        return self._flatten_layers(include_self=False)

    def dropouts(self) -> list[keras.layers.Dropout]:
        return [layer for layer in self.all_layers() if isinstance(layer, keras.layers.Dropout)]


def logits_layer(**options: object) -> keras.layers.Dense:
    """In float32 under any policy, and so is the softmax after it."""
    return keras.layers.Dense(len(STAGES), dtype="float32", name="logits", **options)


def merge_leading(tensor: Tensor) -> Tensor:
    return ops.reshape(tensor, (-1, *ops.shape(tensor)[2:]))


def split_leading(tensor: Tensor, second: Tensor) -> Tensor:
    return ops.reshape(tensor, (-1, second, *ops.shape(tensor)[1:]))
