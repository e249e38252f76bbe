"""The model class that `dsn_lite.keras` returns, and the reader of its `.keras` file."""

import inspect
import json
import zipfile
from pathlib import Path
from typing import Any, Self

import numpy as np

from dsn_lite.errors import DeviceMemoryError, InputError
from dsn_lite.layers.backend import keras, registered
from dsn_lite.layers.configs import explained
from dsn_lite.layers.internals import layers_within
from dsn_lite.layers.network import Network
from dsn_lite.layers.recurrent import avoid_missing_cudnn, without_cudnn
from dsn_lite.legacy import keras_files
from dsn_lite.models.arrays import check_format
from dsn_lite.models.batch_norm import BatchStatistics
from dsn_lite.models.description import described
from dsn_lite.models.edits import as_model
from dsn_lite.models.first_batches import FirstBatches
from dsn_lite.models.graph_description import (
    is_described,
    read_description,
    read_training,
    write_description,
    write_training,
)
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture
from dsn_lite.models.runners.device import explaining_memory

FORMAT = 2  # The config is Keras's own config of the graph.
_ADAPTING_BATCHES = 50


@registered
class StagingModel(keras.Model):
    """A functional model from windows (batch, context, channels, samples) to probabilities of the five stages.

    Its `fit` does two things more than Keras's. It sets the input statistics of a network that has none yet, and it
    estimates batch normalisation's statistics after each Keras epoch.
    """

    _optimizer_has_state = False
    _hides_input_layer = False

    def __init__(self, inputs: Any, outputs: Any, name: str | None = None, **options: Any) -> None:
        super().__init__(inputs=inputs, outputs=outputs, name=name)
        # Keras scales the loss by the outer model's policy, which would otherwise be the current global one.
        self.dtype_policy = "mixed_float16" if computes_in_float16(self) else "float32"
        avoid_missing_cudnn(self)
        architecture = read_description(self).architecture
        if isinstance(architecture, OwnArchitecture):
            self._hides_input_layer = architecture.keras_class == "Sequential"
        elif architecture.stages_whole_window:  # The night may be shorter than the window.
            self.input_spec = [
                keras.InputSpec(shape=(None, None, *tensor.shape[2:]), name=tensor.name) for tensor in self.inputs
            ]

    @property
    def layers(self) -> list[keras.layers.Layer]:
        """A wrapped `Sequential` keeps the places of its layers, which it counts without its input."""
        return super().layers[self._hides_input_layer :]

    def get_layer(self, name: str | None = None, index: int | None = None) -> keras.layers.Layer:
        try:
            return super().get_layer(name, index)
        except ValueError:
            if name and (layer := keras_files.former_layer(self, read_description(self).architecture, name)):
                return layer
            raise

    def fit(self, *arguments: Any, **options: Any) -> keras.callbacks.History:
        given = inspect.signature(super().fit).bind(*arguments, **options).arguments
        first = FirstBatches(
            given.get("x"), given.get("batch_size"), given.get("validation_split", 0), _ADAPTING_BATCHES
        )
        network = Network(self)
        network.adapt(windows.reshape(-1, *windows.shape[2:]) for windows, _ in first.take(_ADAPTING_BATCHES))
        estimating, callbacks = _Estimating(network, first), given.get("callbacks")
        if isinstance(callbacks, keras.callbacks.CallbackList):
            callbacks.callbacks.insert(0, estimating)
            estimating.set_model(self)
        else:
            given["callbacks"] = [estimating, *keras.tree.flatten(callbacks or [])]
        given.setdefault("shuffle", first.are_arrays)  # A data set has its own order.
        history = super().fit(**given | {"x": first.data})
        estimating.finish()
        return history

    def export(self, filepath: Any, format: str = "tf_saved_model", *arguments: Any, **options: Any) -> Any:
        """Export as Keras does, but also before the model's first call, and to ONNX where there is a GPU."""
        self(
            keras.tree.map_structure(
                lambda tensor: np.zeros([size or 1 for size in tensor.shape], "float32"), self.input
            )
        )
        with without_cudnn(self):
            return super().export(filepath, format, *arguments, **options)

    def get_config(self) -> dict[str, Any]:
        has_state = bool(getattr(self, "optimizer", None) and self.optimizer.built)
        return super().get_config() | {"kind": "model", "format": FORMAT, "optimizer_has_state": has_state}

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> Self:
        check_format(Path("The .keras file"), config, "model", FORMAT)
        if config["format"] == 1:
            model = keras_model(described(config))
            keras_files.refreeze(model, config["frozen"])
            return model
        model = super().from_config(dict(config), custom_objects)
        model._optimizer_has_state = config["optimizer_has_state"]
        return model

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Compile as Keras does, but do not build an optimiser that was saved without state: Keras would warn of it."""
        options = keras.saving.deserialize_keras_object(config)
        has_state = options.pop("has_state", self._optimizer_has_state)  # Format 1 stores it here.
        self.compile(**options)
        if has_state:
            self.optimizer.build(self.trainable_variables)

    def load_own_variables(self, store: Any) -> None:
        keras_files.redirect_if_former(self, read_description(self).architecture, store)


class _Estimating(keras.callbacks.Callback):
    """Estimates batch normalisation's statistics after each Keras epoch.

    Without it, DeepSleepNet-Lite would predict at random for its first 5,000 steps or so.
    """

    def __init__(self, network: Network, batches: FirstBatches) -> None:
        super().__init__()
        self._network, self._batches, self._is_due = network, batches, False
        self._statistics, self._places = BatchStatistics(network), network.places()
        estimated = {self._places[name] for name in self._statistics.names}
        sampling, _ = read_training(network.graph)
        self._of_frozen_layers = {place: array for place, array in sampling.items() if place not in estimated}
        self._has_estimated = False

    def on_epoch_begin(self, epoch: int, logs: object = None) -> None:
        self._is_due = True

    def on_test_begin(self, logs: object = None) -> None:
        self._estimate()

    def on_epoch_end(self, epoch: int, logs: object = None) -> None:
        self._estimate()

    def finish(self) -> None:
        """Estimate again if another callback has restored earlier weights, which have no statistics for sampling."""
        self._is_due = self._has_estimated and not read_training(self.model)[0]
        self._estimate()

    def _estimate(self) -> None:
        if not self._is_due or not (self._statistics.names or self._of_frozen_layers):
            return
        steps = int(self.model.optimizer.iterations.numpy())
        with self._statistics.for_prediction(steps, self._batches) as sampling:
            plain = self._statistics.current()
        self._network.assign(plain)
        by_place = self._of_frozen_layers | {self._places[name]: array for name, array in sampling.items()}
        write_training(self.model, by_place)
        self._is_due, self._has_estimated = False, bool(by_place)


def keras_model(model: Model, graph: keras.Model | None = None) -> StagingModel:
    """Return the `StagingModel` that users get. Give `graph` if the model's graph has been built already."""
    graph = model.build().graph if graph is None else graph
    write_description(graph, model)
    name = "".join(character if character.isalnum() else "_" for character in model.name)
    return StagingModel(graph.input, graph.output, name)


def computes_in_float16(model: keras.Model) -> bool:
    """Return True if a layer computes in float16, where small gradients vanish unless the loss is scaled."""
    layers = (layer for layer in layers_within(model) if not isinstance(layer, keras.Model | keras.layers.InputLayer))
    return any(layer.compute_dtype == "float16" for layer in layers)


def read_keras(path: Path) -> tuple[Model, keras.Model]:
    """Return the `Model` of a `.keras` file, and the graph as it was saved."""
    try:
        with explaining_memory():
            graph = keras.saving.load_model(path, compile=False, safe_mode=True)
            if not is_described(graph):
                raise InputError(
                    "it does not say which preprocessing it takes. Save what dsn_lite.keras.wrap makes of it."
                )
            model = as_model(graph)
    except DeviceMemoryError:
        raise
    except Exception as error:  # Keras, HDF5 and zipfile raise many kinds for a damaged file
        cause = error if isinstance(error, InputError) else explained(error)
        raise InputError(f"{path} cannot be used: {cause}") from error
    if not all(np.isfinite(array).all() for array in (model.weights or {}).values()):
        raise InputError(f"{path} has weights that are not finite. Train it again, at a lower learning rate.")
    return model, graph


def read_compile_config(path: Path) -> dict[str, Any]:
    """Return the config of a valid `.keras` file's loss and optimiser, without rebuilding them."""
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("config.json")).get("compile_config") or {}
