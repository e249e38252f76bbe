"""Reading and writing a graph's `Description`, which holds the model's settings and the results of training."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import keras
from dsn_lite.layers.graph import Description, description_in
from dsn_lite.models.description import describe, described
from dsn_lite.models.model import Model

# Arrays that replace some of a graph's weights, by their index in `graph.weights`.
ByPlace = Mapping[int, np.ndarray]


def write_description(graph: keras.Model, model: Model) -> None:
    """Store the model's settings in a graph that has its layers and weights. Keras stores those, and the loss."""
    settings = Model(model.name, model.preprocessing, model.architecture, model.channels)
    _description(graph).content = json.dumps(describe(settings))
    if model.sampling or model.stage_weights:
        places = model.network_of(graph).places()
        write_training(graph, {places[name]: array for name, array in model.sampling.items()}, model.stage_weights)


def read_description(graph: keras.Model) -> Model:
    """Return the model that the graph was built from, without weights. Its layers may have been changed since."""
    return described(_content(graph))


def write_training(graph: keras.Model, sampling: ByPlace, stage_weights: tuple[float, ...] | None = None) -> None:
    """Store the statistics for sampling and the stage weights, with a hash of the weights that they are valid for."""
    training = {
        "weights": _of_weights(graph),
        "sampling": {place: array.tolist() for place, array in sampling.items()},
        "stage_weights": stage_weights,
    }
    _description(graph).content = json.dumps(_content(graph) | {"training": training})


def read_training(graph: keras.Model) -> tuple[ByPlace, tuple[float, ...] | None]:
    """Return the statistics for sampling and the stage weights, unless the graph's weights have changed since."""
    content = _content(graph)
    if "training" not in content or content["training"]["weights"] != _of_weights(graph):
        return {}, None
    training = content["training"]
    sampling = {int(place): np.array(values, np.float32) for place, values in training["sampling"].items()}
    return sampling, described(content | {"stage_weights": training["stage_weights"] or ()}).stage_weights


def is_described(graph: keras.Model) -> bool:
    return getattr(description_in(graph), "content", None) is not None


def _content(graph: keras.Model) -> dict[str, Any]:
    return json.loads(_description(graph).content or "")


def _description(graph: keras.Model) -> Description:
    if (description := description_in(graph)) is None:
        raise InputError(
            f"{graph.name} does not say which preprocessing it takes. Pass it through dsn_lite.keras.wrap first."
        )
    return description


def _of_weights(graph: keras.Model) -> str:
    digest = hashlib.sha256()
    for weight in graph.weights:
        digest.update(weight.numpy().tobytes())
    return digest.hexdigest()
