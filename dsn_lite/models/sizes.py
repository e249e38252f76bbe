"""Parameter counts of built networks. They are cached, so that checking tables loads TensorFlow only once."""

import math
from contextlib import suppress

from dsn_lite.errors import InputError
from dsn_lite.fingerprints import fingerprint
from dsn_lite.folders import cache_folder
from dsn_lite.models.fingerprints import of_network
from dsn_lite.models.model import Model
from dsn_lite.outputs import write_text


def trainable_parameters(model: Model) -> int:
    path = cache_folder() / "parameters" / f"{of_network(model)}.txt"
    try:
        count, seal = path.read_text(encoding="ascii").split()
        if seal == fingerprint(int(count)):
            return int(count)
    except (OSError, ValueError):
        pass
    built = _count(model)
    with suppress(InputError):  # It is only slower without the cache.
        write_text(path, f"{built} {fingerprint(built)}\n")
    return built


def _count(model: Model) -> int:
    """Symbolically: the largest network would take seconds, and gigabytes, to fill with starting values."""
    from dsn_lite.layers.backend import keras

    network, shape = model.architecture.create(), model.input_shape
    with keras.StatelessScope(initialize_variables=False):
        network.compute_output_spec((keras.KerasTensor(shape), keras.KerasTensor(shape[:2])))
    return sum(math.prod(variable.shape) for variable in network.trainable_weights)
