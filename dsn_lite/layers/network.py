"""A graph as training and staging use it: with logits for its output, cut into parts, and with named weights."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.graph import ToProbabilities, cut
from dsn_lite.layers.internals import layers_within
from dsn_lite.layers.recurrent import avoid_missing_cudnn
from dsn_lite.layers.reshaping import IntoWindows
from dsn_lite.layers.standardise import Standardise

_LEAST_PROBABILITY = 1e-30


class Parts(NamedTuple):
    """Two consecutive parts of a graph. Without a first, the second is all of it."""

    first: keras.Model | None
    second: keras.Model


class Network(keras.Model):
    """Calls a graph on (windows, positions), and gives logits of shape (windows, context or 1, 5).

    It has no layers of its own, and so computes whatever the graph does. Where the graph treats each epoch on its own,
    between the layers `each_epoch` and `each_window`, `encode` is that part and `classify` is the rest. A night's
    epochs are then encoded once, however many windows hold them.

    Args:
        graph: A functional model from windows, or windows and positions, to probabilities.
        stored_name: Gives the name under which a layer's weights are stored. Without it they are stored by their
            place in the graph, which suits layers whose names Keras has made up.
    """

    def __init__(self, graph: keras.Model, stored_name: Callable[[str], str] | None = None) -> None:
        super().__init__(dtype="float32")  # so that raw signals reach the graph unrounded
        self.graph, self._stored_name, self._takes_positions = graph, stored_name, len(graph.inputs) > 1
        avoid_missing_cudnn(graph)
        last = graph.operations[-1]
        self._has_logits = isinstance(last, keras.layers.Softmax | ToProbabilities) and last.output is graph.outputs[0]
        self._end = lambda: last.input if self._has_logits else graph.outputs[0]
        self._to_end: keras.Model = cut(graph.input, self._end())
        self._frozen = frozenset[int]()
        self.built = True

    def call(self, inputs: tuple[Tensor, Tensor], training: bool = False) -> Tensor:
        return self._logits(self._to_end(self._as_given(*inputs), training=training))

    @property
    def encodes(self) -> bool:
        """Whether `encode` does anything."""
        return self.by_epoch.first is not None or self._takes_positions

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        """Compute what depends on one epoch alone, from epochs (epochs, channels, samples) and positions (epochs,)."""
        if self.by_epoch.first:
            return self.by_epoch.first(self._as_given(epochs, positions), training=training)
        if not self._takes_positions:
            return epochs
        # Without an encoder, each epoch's position is passed to `classify` as one more sample.
        return ops.concatenate([epochs, ops.ones_like(epochs[..., :1]) * positions[:, None, None]], axis=-1)

    def classify(self, windows: Tensor, training: bool = False) -> Tensor:
        """Turn windows of encoded epochs into logits. A night that is shorter than a window is one short window."""
        if self.by_epoch.first:
            return self._logits(self.by_epoch.second(windows, training=training))
        count = windows.shape[1]
        missing = (self.graph.inputs[0].shape[1] or count) - count
        filled = ops.pad(windows, [(0, 0), (0, missing), (0, 0), (0, 0)]) if missing else windows
        return self._logits(self._to_end(self._unpacked(filled), training=training))[:, :count]

    def stem(self, windows: Tensor) -> Any:
        """Compute the part of `classify` that comes before any dropout."""
        if self.by_dropout.first is None:
            return windows
        return self.by_dropout.first(windows if self.by_epoch.first else self._unpacked(windows))

    def head(self, features: Any, training: bool = False) -> Tensor:
        """Compute the rest of `classify`, which is all that Monte Carlo sampling has to repeat."""
        if self.by_dropout.first is None:
            return self.classify(features, training)
        return self._logits(self.by_dropout.second(features, training=training))

    @cached_property
    def by_epoch(self) -> Parts:
        """The encoder, if the graph has one, and the part after it."""
        layers = {layer.name: layer for layer in self.graph.layers}
        starts = ["each_epoch", "each_position"][: len(self.graph.inputs)]
        if set(starts) <= set(layers) and isinstance(layers.get("each_window"), IntoWindows):
            epochs = [layers[name].output for name in starts]
            first = cut(self._as_given(epochs[0], epochs[-1]), layers["each_window"].input[0])
            second = cut(layers["each_window"].output, self._end())
            if first and second:
                return Parts(first, second)
        return Parts(None, self._to_end)

    @cached_property
    def by_dropout(self) -> Parts:
        """The part of `classify` before the first dropout of each branch, if it can be cut there, and the rest."""
        whole = self.by_epoch.second
        start = self.graph.get_layer("each_window").output if self.by_epoch.first else self.graph.input
        entries = dict.fromkeys(layer.input for layer in whole.layers if isinstance(layer, keras.layers.Dropout))
        earliest = [entry for entry in entries if (before := cut(start, entry)) and not random_states(before)]
        first, second = (cut(start, earliest), cut(earliest, self._end())) if earliest else (None, None)
        return Parts(first, second) if first and second else Parts(None, whole)

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        """Take the input statistics from the training nights' epochs, unless the network has some or needs none."""
        if (layer := self.standardise) is None or layer.has_statistics:
            return
        graph = next(model for model in layers_within(self.graph) if layer in getattr(model, "layers", ()))
        epochs = graph.get_layer("each_epoch").output
        before = keras.layers.Identity(dtype="float32") if layer.input is epochs else keras.Model(epochs, layer.input)
        layer.adapt(nights, before)

    @property
    def standardise(self) -> Standardise | None:
        """The layer that holds the training set's input statistics, if there is one."""
        return next((layer for layer in self.all_layers() if isinstance(layer, Standardise)), None)

    def named_variables(self) -> dict[str, keras.Variable]:
        """Return the weights under their stored names: a name, and the place among the weights of that name."""
        groups: dict[str, list[keras.Variable]] = {}
        if self._stored_name is None:
            groups["network"] = self.graph.weights
        else:
            for layer in self.graph.layers:
                groups.setdefault(self._stored_name(layer.name), []).extend(layer.weights)
        return {f"{name}/{index}": weight for name, weights in groups.items() for index, weight in enumerate(weights)}

    def places(self) -> dict[str, int]:
        """Return the index in `graph.weights` of each stored name."""
        places = {id(weight): place for place, weight in enumerate(self.graph.weights)}
        return {name: places[id(variable)] for name, variable in self.named_variables().items()}

    def named_weights(self) -> dict[str, np.ndarray]:
        return {name: variable.numpy() for name, variable in self.named_variables().items()}

    def assign(self, weights: Mapping[str, np.ndarray]) -> None:
        variables = self.named_variables()
        for name, array in weights.items():
            variables[name].assign(array)
        for layer in self.all_layers():
            if isinstance(layer, keras.layers.Normalization):
                layer.finalize_state()  # It computes with copies of its variables.

    def freeze(self, names: Collection[str]) -> None:
        """Keep these weights as they are in training. A layer that has no others is frozen as a whole."""
        frozen = {id(variable): variable for name, variable in self.named_variables().items() if name in names}
        for layer in self.all_layers():
            if layer.weights and all(id(weight) in frozen for weight in layer.weights):
                layer.trainable = False
        for variable in frozen.values():
            variable.trainable = False
        self._frozen = frozenset(frozen)

    def unlearnt(self) -> list[str]:
        """Name the weights that training does not set: those of frozen layers, and of a Keras `Normalization`."""
        fixed = [layer for layer in self.all_layers() if not any(weight.trainable for weight in layer.weights)]
        if (standardise := self.standardise) and standardise.trainable:
            fixed.remove(standardise)  # It is adapted to the training nights.
        unlearnt = {id(weight) for layer in fixed for weight in layer.weights} | self._frozen
        return [name for name, variable in self.named_variables().items() if id(variable) in unlearnt]

    def all_layers(self) -> list[keras.layers.Layer]:
        """List the graph's layers at any depth, in the order of the graph."""
        return [inner for layer in self.graph.layers for inner in layers_within(layer)]

    def dropouts(self) -> list[keras.layers.Dropout]:
        return [layer for layer in self.all_layers() if isinstance(layer, keras.layers.Dropout)]

    def _as_given(self, values: Tensor, positions: Tensor) -> Any:
        return (values, positions) if self._takes_positions else values

    def _unpacked(self, windows: Tensor) -> Any:
        return (windows[..., :-1], windows[:, :, 0, -1]) if self._takes_positions else windows

    def _logits(self, outputs: Tensor) -> Tensor:
        outputs = ops.cast(outputs, "float32")
        logits = outputs if self._has_logits else as_logits(outputs)
        return logits[:, None] if len(logits.shape) == 2 else logits


def as_logits(probabilities: Tensor) -> Tensor:
    return ops.log(ops.maximum(probabilities, _LEAST_PROBABILITY))


def without_loss_scaling(optimizer: keras.optimizers.Optimizer) -> keras.optimizers.Optimizer:
    """Return the optimiser itself, or the one within it if it only scales the loss for mixed precision."""
    return getattr(optimizer, "inner_optimizer", optimizer)


def random_states(layer: keras.layers.Layer) -> list[keras.Variable]:
    """List the variables from which a layer or a model draws random numbers."""
    weights = {id(weight) for weight in layer.weights}
    return [variable for variable in layer.variables if id(variable) not in weights]
