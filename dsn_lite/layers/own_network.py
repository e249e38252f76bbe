"""Any Keras model in the shape of a `Network`, and reading one without running code that a file supplies."""

import json
import re
from collections.abc import Mapping

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network

_TINY = 1e-30


class OwnNetwork(Network):
    def __init__(self, inner: keras.Model, context: int, gives_probabilities: bool) -> None:
        super().__init__()
        self.inner, self.context, self.gives_probabilities = inner, context, gives_probabilities

    def head(self, windows: Tensor, training: bool | None = False) -> Tensor:
        count = windows.shape[1]
        if count < self.context:  # a night that is shorter than a window
            windows = ops.pad(windows, [(0, 0), (0, self.context - count), (0, 0), (0, 0)])
        outputs = ops.cast(self.inner(windows, training=training), "float32")
        logits = as_logits(outputs) if self.gives_probabilities else outputs
        return logits if len(logits.shape) == 2 else logits[:, :count]

    def named_variables(self) -> dict[str, keras.Variable]:
        """By place alone, since its layers' names are Keras's own."""
        return {f"network/{index}": weight for index, weight in enumerate(self.inner.weights)}

    def assign(self, weights: Mapping[str, np.ndarray]) -> None:
        super().assign(weights)
        for layer in self.all_layers():
            if isinstance(layer, keras.layers.Normalization):
                layer.finalize_state()  # It computes with copies of its variables.


def as_logits(probabilities: Tensor) -> Tensor:
    return ops.log(ops.maximum(probabilities, _TINY))


def to_json(network: keras.Model) -> str:
    config = keras.saving.serialize_keras_object(network)
    config.pop("compile_config", None)
    return json.dumps(config)


def from_json(config: str) -> keras.Model:
    try:
        stored = json.loads(config)
        network = keras.saving.deserialize_keras_object(stored, safe_mode=True)
        if isinstance(network, keras.Sequential) and not network.built:  # While it loads a file, Keras puts that off.
            network.build_from_config(stored.get("build_config"))
    except Exception as error:  # Each layer raises what it likes.
        raise InputError(f"The Keras network cannot be rebuilt: {explained(error)}") from error
    if not isinstance(network, keras.Model):
        raise InputError("The Keras network cannot be rebuilt: it is not a keras.Model. Copy or train it again.")
    return network


def explained(error: Exception) -> str:
    """Cause and remedy. Keras's own messages quote the whole network."""
    message = str(error)
    if unknown := re.search(r"Could not locate \w+ '(.*?)'", message):
        return (
            f"it needs {unknown[1]}, which is not part of Keras, and no code is run from a file. Decorate that with "
            "@keras.saving.register_keras_serializable(), and use the network from a script that imports it."
        )
    if "arbitrary code execution" in message:
        return "it holds code, such as a Python lambda, which Keras's safe mode refuses. Use keras.ops or a layer."
    cause = message.rpartition("Exception encountered: ")[2].strip().partition("\n")[0][:200]
    return f"{type(error).__name__}: {cause.rstrip('.')}. Check its layers' get_config, or copy the file again."
