"""The shape that every network has, so that one loop can train it and one routine can stage with it."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.reshaping import MergeIntoBatch, SplitFromBatch
from dsn_lite.recordings.hypnogram import STAGES


class Network(keras.Model):
    """Turns windows of epochs into logits in three steps: `encode`, `stem` and `head`.

    A night's epochs are encoded once, however many windows hold them, and Monte Carlo sampling repeats only the head.
    The steps do nothing but call named layers, so that `dsn_lite.keras` can build a functional graph from them.

    The model itself computes in float32, so that raw signals reach it unrounded. Its layers follow the global policy,
    which is `mixed_float16` on a GPU.

    Stored models, checkpoints and seeds depend on the order in which layers with weights or dropout are created.
    """

    encoder_has_dropout = False
    normalises_after_dropout = False
    trains_faster_with_xla = False  # on a CPU
    # For a layer that has been renamed, the name under which its weights are stored.
    stored_names: ClassVar[Mapping[str, str]] = {}

    def __init__(self) -> None:
        super().__init__(dtype="float32")
        self.each_epoch, self.each_position = MergeIntoBatch(name="each_epoch"), MergeIntoBatch(name="each_position")
        self.each_window = SplitFromBatch(name="each_window")
        # What the classifier sees: a head ends in `self.logits(self.features(...))`.
        self.features = keras.layers.Identity(name="features", autocast=False)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        """Compute what depends on one epoch alone: (epochs, channels, samples) and (epochs,) to (epochs, ...)."""
        return epochs

    def stem(self, windows: Tensor, training: bool | None = False) -> Tensor:
        """Compute what comes before the first dropout, from encoded windows (windows, context, ...)."""
        return windows

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        """Compute the logits of the centre epochs, (windows, 5), or of all epochs, (windows, context, 5)."""
        raise NotImplementedError

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        """Take what is fixed, not learnt, from the training nights' epochs."""

    def classify(self, windows: Tensor, training: bool | None = False) -> Tensor:
        """Turn encoded windows into logits (windows, context or 1, 5)."""
        return with_epoch_axis(self.head(self.stem(windows, training=training), training=training))

    def call(self, inputs: tuple[Tensor, Tensor], training: bool = False) -> Tensor:
        return with_epoch_axis(self.all_steps(*inputs, training=training))

    def all_steps(self, windows: Tensor, positions: Tensor, training: bool | None = None) -> Tensor:
        """Compute what `head` returns, from real or from symbolic tensors."""
        if type(self).encode is not Network.encode:
            encoded = self.encode(self.each_epoch(windows), self.each_position(positions), training=training)
            windows = self.each_window(encoded, size=ops.shape(windows)[1])
        return self.head(self.stem(windows, training=training), training=training)

    def build(self, input_shape: object) -> None:
        """Nothing of its own: the layers build themselves at the first call."""

    def stored_layers(self) -> dict[str, keras.layers.Layer]:
        """Return the layers that have weights, by the names under which they are stored."""
        return {self.stored_names.get(layer.name, layer.name): layer for layer in self.layers if layer.weights}

    def named_variables(self) -> dict[str, keras.Variable]:
        """Return the weights under their stored names: a layer's name, and the place among that layer's weights."""
        layers = self.stored_layers().items()
        return {f"{name}/{index}": weight for name, layer in layers for index, weight in enumerate(layer.weights)}

    def named_weights(self) -> dict[str, np.ndarray]:
        return {name: variable.numpy() for name, variable in self.named_variables().items()}

    def assign(self, weights: Mapping[str, np.ndarray]) -> None:
        for name, variable in self.named_variables().items():
            variable.assign(weights[name])

    def all_layers(self) -> list[keras.layers.Layer]:
        """List the layers at any depth. Keras has no public way to list those within a layer."""
        return self._flatten_layers(include_self=False)

    def dropouts(self) -> list[keras.layers.Dropout]:
        return [layer for layer in self.all_layers() if isinstance(layer, keras.layers.Dropout)]


@registered
class SharedDropout(keras.layers.Dropout):
    """A dropout at a further place of the graph, which draws its masks from an earlier layer's random state."""

    def __init__(self, rate: float, source: keras.layers.Dropout | None = None, **options: Any) -> None:
        super().__init__(rate if source is None else 0.0, **options)
        if source is not None:
            self.rate = rate
            self.__dict__["seed_generator"] = source.seed_generator  # The state stays a variable of `source` alone.


def dropout_layers(rate: float, *names: str) -> list[keras.layers.Dropout]:
    """Make one dropout for each name. They share a random state, as a checkpoint holds it."""
    first = keras.layers.Dropout(rate, name=names[0])
    return [first, *(SharedDropout(rate, first, name=name) for name in names[1:])]


def logits_layer(**options: object) -> keras.layers.Dense:
    """Make the classifier. It computes in float32 under any policy, and so does the softmax after it."""
    return keras.layers.Dense(len(STAGES), dtype="float32", name="logits", **options)


def in_turn(layers: Iterable[keras.layers.Layer], values: Tensor, training: bool | None) -> Tensor:
    for layer in layers:
        values = layer(values, training=training)
    return values


def with_epoch_axis(logits: Tensor) -> Tensor:
    return logits[:, None] if len(logits.shape) == 2 else logits
