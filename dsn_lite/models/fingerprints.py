"""Hashes of a model's weights and of its network."""

import hashlib
import inspect
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dsn_lite._util.fingerprints import fingerprint, of_file
from dsn_lite.models.model import Model


def of_weights(weights: Mapping[str, np.ndarray] | None) -> str | None:
    if weights is None:
        return None
    return fingerprint({name: hashlib.sha256(array.tobytes()).hexdigest() for name, array in weights.items()})


def of_network(model: Model) -> str:
    """Of the settings and the network's source, so that an edited or upgraded network is not taken for the old."""
    folders = Path(__file__).parents[1] / "layers", Path(inspect.getfile(type(model.architecture))).parent
    sources = [of_file(file) for folder in folders for file in sorted(folder.glob("*.py"))]
    return fingerprint(model.architecture.to_json(), len(model.channels or ()), model.preprocessing.samples, sources)
