"""A model as Keras users know one: windows in, probabilities out, and a `.keras` file that holds its settings."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, keras, ops, tf
from dsn_lite.layers.network import Network
from dsn_lite.layers.output_shapes import record_output_shapes
from dsn_lite.layers.own_network import OwnNetwork, explained
from dsn_lite.models.arrays import check_format
from dsn_lite.models.description import describe, described
from dsn_lite.models.model import Model

FORMAT = 1
SAVED_AS = "dsn_lite>StagingModel"


class KerasModel(keras.Model):
    """Windows (batch, context, channels, samples) to probabilities (batch, 5), or (batch, context, 5).

    Its config is the model's description, from which the layers are built again; they need no config of their own.
    """

    def __init__(self, model: Model, network: Network | None = None) -> None:
        super().__init__(name="".join(one if one.isalnum() else "_" for one in model.name), dtype="float32")
        self._network = model.build() if network is None else network
        self._model = replace(model, weights=None, sampling={})
        self.is_fresh = model.weights is None
        self.build(None)

    def build(self, input_shape: object) -> None:
        """The network comes built."""

    def network(self) -> Network:
        """Not an attribute: Keras would save that first, and with it the optimiser that `train` lends this model."""
        return self._network

    @property
    def layers(self) -> list[keras.layers.Layer]:
        return (self._network.inner if isinstance(self._network, OwnNetwork) else self._network).layers

    def call(self, inputs: Any, training: bool = False) -> Tensor:
        probabilities = ops.softmax(self._network(self.with_positions(inputs), training=training))
        return probabilities if self._model.architecture.stages_whole_window else probabilities[:, 0]

    def with_positions(self, inputs: Any) -> tuple[Tensor, Tensor]:
        if isinstance(inputs, tuple | list):
            windows, positions = inputs
            return windows, positions
        if self._model.architecture.takes_positions:
            raise InputError(f"{self._model.name} takes (windows, positions), as `dsn_lite.keras.dataset` gives them.")
        return inputs, ops.zeros(ops.shape(inputs)[:2])

    def summary(self, *arguments: Any, **options: Any) -> None:
        if isinstance(self._network, OwnNetwork):
            self._network.inner.summary(*arguments, **options)
            return
        _, context, channels, samples = self._model.input_shape
        windows = tf.TensorSpec((None, context, channels if self._model.channels else None, samples))
        record_output_shapes(self, (windows, tf.TensorSpec((None, context))))
        super().summary(*arguments, **options)

    def get_config(self) -> dict[str, Any]:
        frozen = [layer.name for layer in self.layers if not layer.trainable]
        state = {"frozen": frozen, "fresh": self.is_fresh}
        return {"kind": "model", "format": FORMAT} | json.loads(json.dumps(describe(self._model))) | state

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: object = None) -> Self:
        check_format(Path("The .keras file"), config, "model", FORMAT)
        model = cls(described(config))
        model.is_fresh = config["fresh"]
        for name in config["frozen"]:
            model.get_layer(name).trainable = False
        return model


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
