"""Up to version 0.3, a paper's network kept its variables in the order in which it made its layers.

Checkpoints and optimisers' states of format 1 are in that order. A graph keeps them in the order of the data's flow.
"""

from dsn_lite.layers.backend import keras
from dsn_lite.layers.network import Network, without_loss_scaling

_FIRST = ("standardise", "logits")
_ENCODER = ("standardise", "filters", "mixing", "norm", "channel_attention", "frame_gru", "projection")
_DREEM = (*_ENCODER, "frame_attention", "attention", "position", "sequence_0", "sequence", "dropout", "logits")
# For each kind of network, how the names of its layers with variables begin.
_ORDERS = {
    "alvarez-estevez": ("conv_block", "dense", "logits", "dropout", "lstm"),
    "deepsleepnet-lite": ("fine", "coarse", "dropout", "logits"),
    "simplesleepnet": _DREEM,
    "robustsleepnet": _DREEM,
    "seqsleepnet": _DREEM,
    "deepsleepnet": (*_FIRST, "fine", "coarse", "sequence", "shortcut", "dropout"),
    "mixed-nn": ("standardise", "dense_0", "dense_1", "dense_dropout", "sequence", "dropout", "logits"),
    "chambon": (*_FIRST, "mixing", "convolution", "dropout"),
    "tsinalis": (*_FIRST, "convolution", "dense"),
}


def layers_in_former_order(graph: keras.Model, kind: str) -> list[keras.layers.Layer]:
    """List the layers that had variables of their own. A user's own network has kept its order."""
    if kind not in _ORDERS:
        return graph.layers
    own = [layer for layer in graph.layers if layer.weights or type(layer) is keras.layers.Dropout]
    return list(dict.fromkeys(layer for start in _ORDERS[kind] for layer in own if layer.name.startswith(start)))


def state_in_former_order(network: Network, kind: str) -> tuple[list[keras.Variable], list[keras.Variable]]:
    """List the variables of a network, and those of its optimiser, as a checkpoint of format 1 holds them."""
    return _variables(network.graph, kind), slots_in_former_order(network.optimizer, network.graph, kind)


def slots_in_former_order(optimizer: keras.optimizers.Optimizer, graph: keras.Model, kind: str) -> list[keras.Variable]:
    """List the variables of a built optimiser in the order of format 1."""
    if kind not in _ORDERS:
        return optimizer.variables
    inner = without_loss_scaling(optimizer)
    twin = type(inner).from_config(inner.get_config())
    twin.build([variable for variable in _variables(graph, kind) if variable.trainable])
    slots = {variable.name: variable for variable in inner.variables}
    loss_scale = optimizer.variables[: len(optimizer.variables) - len(inner.variables)]
    return [*loss_scale, *(slots[variable.name] for variable in twin.variables)]


def _variables(graph: keras.Model, kind: str) -> list[keras.Variable]:
    return [variable for layer in layers_in_former_order(graph, kind) for variable in layer.variables]
