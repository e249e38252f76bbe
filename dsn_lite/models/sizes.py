"""Parameter counts of built networks. They are cached, so that checking tables loads Keras only once.

The light install cannot build a network. It reads the counts from a file, which a test compares with the built ones.
"""

import csv
import math
from functools import cache
from pathlib import Path

from dsn_lite._util.console import say
from dsn_lite._util.fingerprints import fingerprint, remembered
from dsn_lite.errors import LightInstallError
from dsn_lite.models.description import of_network
from dsn_lite.models.model import Model

RECORDED_COUNTS = Path(__file__).with_name("parameter_counts.csv")


def trainable_parameters(model: Model) -> int:
    try:
        return remembered("parameters", of_network(model), lambda: _count(model))
    except LightInstallError:
        if (recorded := _recorded_counts().get(settings_key(model))) is None:
            raise
        return recorded


def settings_key(model: Model) -> str:
    """Name a network by its kind and a hash of the settings that decide its size."""
    return f"{model.architecture.kind}-{fingerprint(model.architecture.to_json(), model.input_shape)}"


@cache
def _recorded_counts() -> dict[str, int]:
    say("Without TensorFlow no network is built, so parameter counts are those recorded with this release.")
    with RECORDED_COUNTS.open(encoding="ascii", newline="") as file:
        return {row["network"]: int(row["parameters"]) for row in csv.DictReader(file)}


def _count(model: Model) -> int:
    """Count without initialising the weights, which for the largest network would take seconds and gigabytes."""
    from dsn_lite.layers.backend import keras

    with keras.StatelessScope(initialize_variables=False):
        network = model.fresh()
    return sum(math.prod(variable.shape) for variable in network.trainable_weights)
