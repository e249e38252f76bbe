"""Converting Keras objects to JSON and back, without running any code that a file supplies."""

import json
import re
from typing import Any

from dsn_lite.errors import InputError

# Importing a layer registers it, which is what lets a config name it.
from dsn_lite.layers import attention, convolution, dropout, graph, mixing, position, recurrent, spectrogram  # noqa: F401
from dsn_lite.layers.backend import keras
from dsn_lite.legacy.layers import without_fixed_training


def to_json(value: Any) -> str:
    """Serialise a network without its loss and optimiser, or else a loss or an optimiser."""
    config = keras.saving.serialize_keras_object(value)
    config.pop("compile_config", None)
    return json.dumps(config)


def from_json(config: str, what: str) -> Any:
    """Rebuild an object in Keras's safe mode. `what` names it in an error."""
    try:
        stored = json.loads(config, object_hook=without_fixed_training)
        value = keras.saving.deserialize_keras_object(stored, safe_mode=True)
        if isinstance(value, keras.Sequential) and not value.built:  # Keras delays building while it loads a file.
            value.build_from_config(stored.get("build_config"))
    except Exception as error:  # A layer may raise any kind of error.
        raise InputError(f"{what} cannot be rebuilt: {explained(error)}") from error
    return value


def network_from_json(config: str) -> keras.Model:
    network = from_json(config, "The Keras network")
    if not isinstance(network, keras.Model):
        raise InputError("The Keras network cannot be rebuilt: it is not a keras.Model. Copy or train it again.")
    return network


def explained(error: Exception) -> str:
    """Give the cause and the remedy in a sentence. Keras's own messages quote the whole network."""
    message = str(error)
    if unknown := re.search(r"Could not locate \w+ '(.*?)'", message):
        return (
            f"it needs {unknown[1]}, which is not part of Keras, and no code is run from a file. Decorate that with "
            "@keras.saving.register_keras_serializable(), and use it from a script that imports it."
        )
    if "arbitrary code execution" in message:
        return "it holds code, such as a Python lambda, which Keras's safe mode refuses. Use keras.ops or a layer."
    cause = message.rpartition("Exception encountered: ")[2].strip().partition("\n")[0][:200]
    return f"{type(error).__name__}: {cause.rstrip('.')}. Check its get_config, or copy the file again."
