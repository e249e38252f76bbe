"""A model as Keras users know one: windows in, probabilities out, and a `.keras` file that holds its settings."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network
from dsn_lite.layers.own_network import OwnNetwork, explained
from dsn_lite.models.arrays import check_format
from dsn_lite.models.description import describe, described
from dsn_lite.models.model import Model

FORMAT = 1
SAVED_AS = "dsn_lite>StagingModel"


class KerasModel(keras.Model):
    """Turns windows (batch, context, channels, samples) into probabilities (batch, 5), or (batch, context, 5).

    It is a functional model over the network's own layers. Its config is the model's description, from which the
    layers are built again.
    """

    def __init__(self, model: Model, network: Network | None = None) -> None:
        network = model.build() if network is None else network
        inputs, outputs = _graph(model, network)
        name = "".join(character if character.isalnum() else "_" for character in model.name)
        super().__init__(inputs=inputs, outputs=outputs, name=name)
        self.dtype_policy, self._convert_input_args = "float32", True
        self._layers.insert(0, network)  # The weights, and so an optimiser's state, keep the network's order.
        self._get_network = lambda: network
        self._model = replace(model, weights=None, sampling={})
        self.is_fresh = model.weights is None

    def network(self) -> Network:
        """Not an attribute: Keras would save that, and with it the optimiser that `train` lends this model."""
        return self._get_network()

    def call(self, inputs: Any, training: bool = False) -> Tensor:
        """Compute what the graph does, but also for a shorter window, or for positions that it does not need."""
        probabilities = ops.softmax(self.network()(self.with_positions(inputs), training=training))
        return probabilities if self._model.architecture.stages_whole_window else probabilities[:, 0]

    def _assert_input_compatibility(self, *arguments: Any) -> None:
        """The network's layers check their own input."""

    def with_positions(self, inputs: Any) -> tuple[Tensor, Tensor]:
        if isinstance(inputs, tuple | list):
            windows, positions = inputs
            return windows, positions
        if self._model.architecture.takes_positions:
            raise InputError(f"{self._model.name} takes (windows, positions), as `dsn_lite.keras.dataset` gives them.")
        return inputs, ops.zeros(ops.shape(inputs)[:2])

    def get_layer(self, name: str | None = None, index: int | None = None) -> keras.layers.Layer:
        """Find a layer of the graph, or else one by its stored name, such as a whole branch."""
        stored = self._stored_layers()
        if name in stored and index is None and all(layer.name != name for layer in self.layers):
            return stored[name]
        return super().get_layer(name, index)

    def get_config(self) -> dict[str, Any]:
        layers = {layer.name: layer for layer in self.layers if layer.weights} | self._stored_layers()
        state = {"frozen": [name for name, layer in layers.items() if not layer.trainable], "fresh": self.is_fresh}
        return {"kind": "model", "format": FORMAT} | json.loads(json.dumps(describe(self._model))) | state

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: object = None) -> Self:
        check_format(Path("The .keras file"), config, "model", FORMAT)
        model = cls(described(config))
        model.is_fresh = config["fresh"]
        for name in config["frozen"]:
            (model._stored_layers().get(name) or model.get_layer(name)).trainable = False
        return model

    def _stored_layers(self) -> dict[str, keras.layers.Layer]:
        network = self.network()
        if isinstance(network, OwnNetwork):
            return {layer.name: layer for layer in network.inner.layers}
        return network.stored_layers()

    # Keras files a weight under the path by which it first reaches it. Format 1 has the paths of `_stored_layers`, so
    # that a file does not depend on how finely the graph is drawn. Keras calls one of these two methods, then reads
    # `layers` once, and then walks the other attributes.

    def save_own_variables(self, store: Any) -> None:
        self.__dict__["_is_being_filed"] = True

    def load_own_variables(self, store: Any) -> None:
        self.__dict__["_is_being_filed"] = True

    @property
    def layers(self) -> list[keras.layers.Layer]:
        if self.__dict__.pop("_is_being_filed", False):
            return [_under_stored_class(layer) for layer in self._stored_layers().values()]
        # A user's network keeps the places of its layers, which a Sequential counts without its input.
        network = self.network() if "_get_network" in self.__dict__ else None
        return network.inner.layers if isinstance(network, OwnNetwork) else super().layers

    def summary(self, *arguments: Any, **options: Any) -> None:
        network = self.network()
        summarise = network.inner.summary if isinstance(network, OwnNetwork) else super().summary
        summarise(*arguments, **options)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in ("layers", "_operations_by_depth")]


def _graph(model: Model, network: Network) -> tuple[Any, Tensor]:
    """Call the network's layers on symbolic inputs. A user's network has a graph already, which is continued."""
    _, context, channels, samples = model.input_shape
    windows = keras.Input((context, channels if model.channels else None, samples), name="windows")
    positions = keras.Input((context,), name="positions")
    if not isinstance(network, OwnNetwork):
        outputs = network.all_steps(windows, positions)
        if not model.architecture.stages_whole_window and len(outputs.shape) == 3:
            outputs = outputs[:, 0]
    elif getattr(network.inner, "inputs", None):
        [windows], [outputs] = network.inner.inputs, network.inner.outputs
    else:
        outputs = network.inner(windows)
    if not (isinstance(network, OwnNetwork) and network.gives_probabilities):
        outputs = keras.layers.Softmax(name="stage_probabilities", dtype="float32")(outputs)
    return (windows, positions) if model.architecture.takes_positions else windows, outputs


def _under_stored_class(layer: keras.layers.Layer) -> keras.layers.Layer:
    """A path names the layer's class, so one whose class was renamed is filed through a stand-in."""
    if not hasattr(layer, "stored_as"):
        return layer
    filing = {name: getattr(layer, name) for name in ("save_own_variables", "load_own_variables")}
    return type(layer.stored_as, (keras.layers.Layer,), filing)()


def as_model(source: keras.Model) -> Model:
    """With the weights that it has now."""
    if not isinstance(source, KerasModel):
        raise InputError(
            f"{getattr(source, 'name', source)} does not say which preprocessing it takes. "
            "Pass it through dsn_lite.keras.wrap first."
        )
    return replace(source._model, weights=source.network().named_weights())


def read_keras(path: Path) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            is_ours = json.loads(archive.read("config.json"))["registered_name"] == SAVED_AS
        if not is_ours:
            raise InputError("it does not say which preprocessing it takes. Save what dsn_lite.keras.wrap makes of it.")
        model = as_model(keras.saving.load_model(path, {SAVED_AS: KerasModel}, compile=False, safe_mode=True))
    except Exception as error:  # Keras, HDF5 and zipfile raise many kinds for a damaged file
        cause = error if isinstance(error, InputError) else explained(error)
        raise InputError(f"{path} cannot be used: {cause}") from error
    if not all(np.isfinite(array).all() for array in (model.weights or {}).values()):
        raise InputError(f"{path} has weights that are not finite. Train it again, at a lower learning rate.")
    return model
