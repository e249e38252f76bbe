"""Reading a live Keras model as it is now: its weights, what is frozen, and any change to its layers."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.configs import explained, to_json
from dsn_lite.layers.graph import structured
from dsn_lite.layers.internals import layers_within
from dsn_lite.layers.network import Network
from dsn_lite.models.graph_description import read_description, read_training
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture
from dsn_lite.models.settings import anonymous
from dsn_lite.recordings.hypnogram import STAGES

_PROBES = 3  # windows
# The parts of a config that do not change what a layer computes.
_INCIDENTAL = ("trainable", "build_config", "compile_config", "module", "content")


def as_model(graph: keras.Model) -> Model:
    """Describe a graph in full, so that `Model.build` makes the same one with the same weights."""
    model = read_description(graph)
    copy = model.fresh()
    if _settings(graph) != _settings(copy.graph) or _frozen(copy.graph) - _frozen(graph):
        graph = _ending_in_probabilities(graph, model)
        model = _with_graph(model, graph)
        copy = checked_copy(model, graph, graph.name)
    names = {place: name for name, place in copy.places().items()}
    weights = graph.get_weights()
    sampling, stage_weights = read_training(graph)
    frozen = {place for place, _ in _frozen(graph) - _frozen(copy.graph)}
    return replace(
        model,
        weights={name: weights[place] for place, name in names.items()},
        sampling={names[place]: array for place, array in sampling.items()},
        stage_weights=stage_weights,
        frozen=tuple(names[place] for place in sorted(frozen)),
    )


def checked_copy(model: Model, graph: keras.Model, name: str) -> Network:
    """Rebuild a graph from the model's config, and raise if the copy computes something else than the original."""
    copy, weights = model.fresh(), graph.get_weights()
    if [array.shape for array in weights] != [tuple(weight.shape) for weight in copy.graph.weights]:
        raise _unfaithful(name)
    copy.assign(dict(zip(copy.named_variables(), weights, strict=True)))
    settings, copied = (_settings(one)[1:] for one in (graph, copy.graph))
    for layer, own, of_copy in zip(_inner_layers(graph), settings, copied, strict=False):
        if anonymous(own) != anonymous(of_copy) and not isinstance(layer, keras.Model):
            raise _unfaithful(f"The layer {layer.path or layer.name} of {name}")
    inputs = probe(model)
    tolerance = 1e-4 if _policy(graph) == _policy(copy.graph) else 0.05
    if not np.allclose(_outputs(copy.graph, inputs), _outputs(graph, inputs), rtol=1e-3, atol=tolerance):
        raise _unfaithful(name)
    return copy


def with_layers_of(given: Model, start: Model, start_name: str) -> Model:
    """Return `start` with the graph of `given`. If the graphs differ, weights are copied between layers by name."""
    if (given.architecture, given.edited) == (start.architecture, start.edited):
        return start
    network, source = given.fresh(), start.build()
    is_alike = given.is_papers == start.is_papers and _frozen(network.graph) == _frozen(start.fresh().graph)
    if is_alike and _settings(network.graph) == _settings(source.graph):
        return start
    if len(given.channels or ()) != len(start.channels or ()):
        raise InputError(f"{start_name} takes other leads than {given.name}, so it cannot start it.")
    known = {layer.name: layer for layer in source.graph.layers}
    for layer in (layer for layer in network.graph.layers if layer.weights):
        arrays = known[layer.name].get_weights() if layer.name in known else []
        if [array.shape for array in arrays] != [tuple(weight.shape) for weight in layer.weights]:
            raise InputError(
                f"{start_name} has no weights that fit the layer {layer.name} of {given.name}. "
                "Put the weights into your model, and give that as --from (start=) too."
            )
        layer.set_weights(arrays)
    weights = network.named_weights()
    return replace(start, architecture=given.architecture, edited=given.edited, weights=weights, sampling={})


def probe(model: Model) -> Any:
    """Make a few windows of noise, with their positions if the model takes them."""
    _, context, channels, samples = model.input_shape
    shape = _PROBES, context, channels if model.channels else 2, samples
    windows = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    positions = np.tile(np.arange(context, dtype=np.float32), (_PROBES, 1))
    return (windows, positions) if model.architecture.takes_positions else windows


def gives_probabilities(graph: keras.Model, model: Model) -> bool:
    return isinstance(graph.operations[-1], keras.layers.Softmax) or are_probabilities(graph(probe(model)))


def are_probabilities(outputs: Any) -> bool:
    values = ops.convert_to_numpy(ops.cast(outputs, "float32"))
    return bool(values.min() >= 0 and np.allclose(values.sum(axis=-1), 1, atol=0.01))


def stored_config(network: keras.Model) -> dict[str, Any]:
    """Return Keras's config of a network with each `Description` emptied, since `Model` holds its content."""
    try:
        return _without(json.loads(to_json(network)), ("content",), only_in="Description")
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"{network.name} cannot be stored: {explained(error)}") from error


def describe_edits(model: Model) -> list[str]:
    """Say in words what was edited or frozen in a model that is to be trained."""
    network = model.build()
    if not network.trainable_weights:
        raise InputError(f"Every layer of {model.name} is frozen, so there is nothing to train. Unfreeze one.")
    edits = list(_differences(replace(model, edited=None).fresh().graph, network.graph)) if model.edited else []
    by_name = {id(variable) for name, variable in network.named_variables().items() if name in model.frozen}
    frozen = [
        layer.name
        for layer in network.graph.layers
        if any(id(weight) in by_name or not layer.trainable for weight in layer.weights)
    ]
    return [*edits, f"frozen: {', '.join(frozen)}"] if frozen else edits


def _ending_in_probabilities(graph: keras.Model, model: Model) -> keras.Model:
    """Check that an edited graph still takes and gives what its description says, and add a softmax to logits."""
    wanted = [tuple(tensor.shape) for tensor in model.inputs()]
    given = [tuple(tensor.shape) for tensor in graph.inputs]
    stages = (*wanted[0][: 2 if model.architecture.stages_whole_window else 1], len(STAGES))
    outputs = [tuple(tensor.shape) for tensor in graph.outputs]
    takes_windows = len(given) == len(wanted) and all(map(_fits, given, wanted))
    gives_stages = len(outputs) == 1 and _fits(outputs[0], stages)
    if not (takes_windows and gives_stages):
        raise InputError(
            f"{graph.name} turns {_listed(given)} into {_listed(outputs)}, but it was made from {model.name}, which "
            f"turns {_listed(wanted)} into {stages}. If it stages in another way, pass it through dsn_lite.keras.wrap."
        )
    [output] = graph.outputs
    if not gives_probabilities(graph, model):
        output = keras.layers.Softmax(dtype="float32", name=f"softmax_after_{len(graph.operations)}")(output)
    return keras.Model(structured(graph.inputs), output, name=graph.name)


def _with_graph(model: Model, graph: keras.Model) -> Model:
    config = _without(stored_config(graph), ("trainable",))  # `Model.frozen` records what is frozen.
    if isinstance(model.architecture, OwnArchitecture):
        own = replace(model.architecture, config=json.dumps(config), gives_probabilities=True)
        return replace(model, architecture=own)
    # As in the paper's network, the layers before the classifier take their precision from each training.
    last_weighted = [layer.name for layer in graph.layers if layer.weights][-1:]
    for layer in config["config"]["layers"]:
        if layer["name"] in last_weighted:
            break
        layer["config"] = _without_policy(layer["config"], _policy(graph))
    return replace(model, edited=json.dumps(config))


def _settings(graph: keras.Model) -> list[Any]:
    """Return everything but the weights that decides what a graph computes: its config, then each layer's."""
    plain = keras.Model(graph.inputs, graph.outputs)
    parts = [_config_or_class(layer) for layer in (plain, *_inner_layers(graph))]
    return anonymous(_without_policy(_without(parts, _INCIDENTAL), _policy(graph), "float32"))


def _inner_layers(graph: keras.Model) -> list[keras.layers.Layer]:
    layers = [layer for layer in graph.layers if not isinstance(layer, keras.layers.InputLayer)]
    return [inner for layer in layers for inner in layers_within(layer)]


def _config_or_class(layer: keras.layers.Layer) -> Any:
    """Return a layer's config, or else its class name. A layer within a user's subclass need not have a config."""
    try:
        return json.loads(to_json(layer))
    except (NotImplementedError, TypeError, ValueError):
        return type(layer).__name__


def _frozen(graph: keras.Model) -> set[tuple[int, str]]:
    """Return the index in `graph.weights` of each frozen weight, with the cause: `layer` or `itself`.

    Only a layer's own `trainable` counts, so a layer that was unfrozen within a frozen model trains.
    """
    layers = [layer for layer in _inner_layers(graph) if len(layers_within(layer)) == 1 and not layer.trainable]
    of_layers = {id(weight) for layer in layers for weight in layer.weights}
    by_layer = {(place, "layer") for place, weight in enumerate(graph.weights) if id(weight) in of_layers}
    return by_layer | {(place, "itself") for place, weight in enumerate(graph.weights) if not weight.trainable}


def _policy(graph: keras.Model) -> str:
    """Return the commonest precision policy of a graph's layers. Some layers are float32 under any policy."""
    policies = [layer.dtype_policy.name for layer in _inner_layers(graph)]
    commonest = Counter(policies).most_common(1)
    return commonest[0][0] if commonest else "float32"


def _without_policy(config: Any, *policies: str) -> Any:
    """Remove these precision policies from a config, and reduce any other policy to its name."""
    if isinstance(config, list):
        return [_without_policy(item, *policies) for item in config]
    if not isinstance(config, dict):
        return config
    policy = config.get("dtype")
    if isinstance(policy, dict) and policy["class_name"] == "DTypePolicy":
        name = policy["config"]["name"]
        config = config | {"dtype": None if name in policies else name}
    elif "keras_history" in config:  # A tensor's type follows from the layers.
        config = config | {"dtype": "float32"}
    return {key: _without_policy(value, *policies) for key, value in config.items()}


def _without(config: Any, keys: tuple[str, ...], only_in: str | None = None) -> Any:
    """Drop these keys at any depth, or with `only_in` from the configs of that class."""
    if isinstance(config, list):
        return [_without(item, keys, only_in) for item in config]
    if not isinstance(config, dict):
        return config
    if only_in and config.get("class_name") == only_in:
        return config | {"config": _without(config["config"], keys)}
    return {key: _without(value, keys, only_in) for key, value in config.items() if only_in or key not in keys}


def _differences(stock: keras.Model, edited: keras.Model) -> Iterator[str]:
    before, after = ({layer.name: dict(_leaves(layer.get_config())) for layer in one.layers} for one in (stock, edited))
    changes = [
        f"{name}.{setting} is {value}, not {before[name].get(setting)}"
        for name in after.keys() & before.keys()
        for setting, value in after[name].items()
        if value != before[name].get(setting)
    ]
    yield from sorted(changes)
    added, removed = ([name for name in one if name not in other] for one, other in ((after, before), (before, after)))
    if added:
        yield f"added layers: {', '.join(added)}"
    if removed:
        yield f"removed layers: {', '.join(removed)}"
    if not (changes or added or removed):
        yield "its layers are connected differently"


def _leaves(config: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _leaves(value, path if key == "config" else f"{path}{key}.")
        elif key not in ("name", "registered_name", *_INCIDENTAL) and "build_config" not in path:
            yield f"{path}{key}", json.dumps(value, default=str)


def _outputs(graph: keras.Model, inputs: Any) -> np.ndarray:
    return ops.convert_to_numpy(ops.cast(graph(inputs), "float32"))


def _fits(shape: tuple[int | None, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(shape) == len(wanted) and all(
        size in (None, other) for size, other in zip(shape[1:], wanted[1:], strict=True)
    )


def _listed(shapes: list[tuple[int | None, ...]]) -> str:
    return " and ".join(map(str, shapes))


def _unfaithful(name: str) -> InputError:
    return InputError(
        f"{name} gives other results once it is rebuilt from its config, so a stored model would too. "
        "Let each layer's get_config return all of its settings, and draw nothing at random outside training."
    )
