"""A trained model as one file, with its preprocessing and channels."""

from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.models.arrays import below, prefixed, read_arrays, write_arrays
from dsn_lite.models.model import Architecture, Model
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.montage import Slot

FORMAT = 1
FILE_NAME = "model.dsn"


def describe(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "preprocessing": model.preprocessing.to_json(),
        "architecture": model.architecture.to_json(),
        "channels": model.channels and [{"kind": slot.kind, "names": slot.names} for slot in model.channels],
    }


def save_model(model: Model, path: Path) -> None:
    arrays = prefixed("weights/", model.weights or {}) | prefixed("sampling/", model.sampling)
    write_arrays(path, "model", FORMAT, describe(model), arrays)


def load_model(path: Path) -> Model:
    """The papers must have been imported, since that registers their kinds of settings."""
    remedy = "Give a file that `dsn-lite train` wrote, or copy it again."
    with read_arrays(path, "model", FORMAT, remedy) as (stored, arrays):
        weights, sampling = below("weights/", arrays), below("sampling/", arrays)
        if not weights or not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("its weights are absent or not finite")
        channels = tuple(Slot(Kind(slot["kind"]), tuple(map(str, slot["names"]))) for slot in stored["channels"] or ())
        settings = Preprocessing.from_json(stored["preprocessing"]), Architecture.from_json(stored["architecture"])
        return Model(str(stored["name"]), *settings, channels or None, weights, sampling)
