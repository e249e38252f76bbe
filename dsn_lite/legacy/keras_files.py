"""Opening the `.keras` and `.weights.h5` files of format 1, which versions 0.2 and 0.3 wrote.

Their config is a model's description without a graph. Keras stores a weight under the class names of the layers that
contain it, and those classes were different: a whole branch was one layer, and there was no input layer.
"""

from collections.abc import Callable
from typing import Any

from dsn_lite.layers.backend import keras
from dsn_lite.layers.internals import file_has_group, is_sharded, layers_within
from dsn_lite.legacy.weight_order import layers_in_former_order, slots_in_former_order
from dsn_lite.models.model import Architecture
from dsn_lite.models.own import OwnArchitecture

_FORMER_CLASSES = {"ConvBlock": "Block", "Linear": "Dense"}
_WITH_GRAPH = ("Sequential", "Functional")
_BRANCHES = ("fine", "coarse")


def former_layer(graph: keras.Model, architecture: Architecture, name: str) -> keras.layers.Layer | None:
    """Find a layer by a name that `get_layer` used to accept: a whole branch, or a layer of a subclassed network."""
    if isinstance(architecture, OwnArchitecture):
        return next((layer for layer in layers_within(graph) if layer.name == name), None)
    members = [layer for layer in graph.layers if architecture.stored_name(layer.name) == name]
    if len(members) < 2:
        return next(iter(members), None)
    return _holding("Branch", name=name, members=members)


def refreeze(graph: keras.Model, names: list[str]) -> None:
    for name in names:
        graph.get_layer(name).trainable = False


def redirect_if_former(graph: keras.Model, architecture: Architecture, store: Any) -> None:
    """Let Keras find the layers of a file of format 1. Call it from the graph's `load_own_variables`.

    After that call Keras asks for `layers` once, and then for `dir`. Until then the graph is of another class.
    """
    if is_sharded(store) or file_has_group(store, "layers/input_layer"):
        return
    living, layers = type(graph), _stand_ins(graph, architecture)

    def attributes(self: keras.Model) -> list[str]:
        object.__setattr__(self, "__class__", living)
        return ["optimizer"]

    if (optimizer := getattr(graph, "optimizer", None)) is not None and optimizer.built:
        slots = slots_in_former_order(optimizer, graph, architecture.kind)
        optimizer.load_own_variables = _once_into(slots, optimizer)
    former = type(living.__name__, (living,), {"layers": layers, "__dir__": attributes})
    object.__setattr__(graph, "__class__", former)


def _once_into(slots: list[keras.Variable], optimizer: keras.optimizers.Optimizer) -> Callable[[Any], None]:
    def load(store: Any) -> None:
        del optimizer.load_own_variables
        if len(store.keys()) != len(slots):
            optimizer.load_own_variables(store)  # Keras says why it skips them.
            return
        for index, variable in enumerate(slots):
            variable.assign(store[str(index)])

    return load


def _stand_ins(graph: keras.Model, architecture: Architecture) -> list[keras.layers.Layer]:
    if isinstance(architecture, OwnArchitecture):
        return graph.layers if architecture.keras_class in _WITH_GRAPH else graph.layers[-1].layers
    weighted = [layer for layer in layers_in_former_order(graph, architecture.kind) if layer.weights]
    stand_ins = []
    for name in dict.fromkeys(architecture.stored_name(layer.name) for layer in weighted):
        first, *others = (layer for layer in weighted if architecture.stored_name(layer.name) == name)
        if name in _BRANCHES:
            stand_ins.append(_holding("Branch", before=[first, others[0]], after=others[1:]))
        elif former := _FORMER_CLASSES.get(type(first).__name__):
            stand_ins.append(_holding(former, load_own_variables=first.load_own_variables))
        else:
            stand_ins.append(first)
    return stand_ins


def _holding(class_name: str, name: str | None = None, **attributes: Any) -> keras.layers.Layer:
    layer = type(class_name, (keras.layers.Layer,), {"build": lambda self, shape: None})(name=name)
    for attribute, value in attributes.items():
        setattr(layer, attribute, value)
    layer.built = True
    return layer
