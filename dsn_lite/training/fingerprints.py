"""Short hashes that say whether work has been done before."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path

import numpy as np

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError
from dsn_lite.training.model import Model

_SAMPLE_BYTES = 1 << 20


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def of_file(path: Path) -> str:
    """Of the size, the first MB and the last: the same for a copy, and cheap for thousands of nights."""
    try:
        status = path.stat()
        return _of_file(path, status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


def of_night(night: Night) -> str:
    """Of its files and of all that decides how they are read, but not of where they lie."""
    elsewhere = ("name", "root", "origin", "host", "size", "misscored")
    reading = {
        field.name: getattr(night.dataset, field.name) for field in fields(night.dataset) if field.name not in elsewhere
    }
    reading["montage"] = [[slot.kind, slot.names, slot.optional] for slot in night.dataset.montage]
    return fingerprint(of_file(night.signals), of_file(night.scoring), night.channels, night.kinds, night.lead, reading)


def of_weights(weights: Mapping[str, np.ndarray] | None) -> str | None:
    if weights is None:
        return None
    return fingerprint({name: hashlib.sha256(array.tobytes()).hexdigest() for name, array in weights.items()})


def of_network(model: Model) -> str:
    """Of the settings and the network's source, so that an edited or upgraded network is not taken for the old."""
    folders = Path(__file__).parents[1] / "layers", Path(inspect.getfile(type(model.architecture))).parent
    sources = [of_file(file) for folder in folders for file in sorted(folder.glob("*.py"))]
    return fingerprint(model.architecture.to_json(), len(model.channels or ()), model.preprocessing.samples, sources)


@lru_cache(maxsize=1 << 16)
def _of_file(path: Path, size: int, modified: int) -> str:
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        digest.update(file.read(_SAMPLE_BYTES))
        file.seek(max(_SAMPLE_BYTES, size - _SAMPLE_BYTES))
        digest.update(file.read())
    return digest.hexdigest()
