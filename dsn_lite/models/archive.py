"""A trained model as one file, with its preprocessing and channels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite.models.arrays import below, prefixed, read_arrays, write_arrays
from dsn_lite.models.description import describe, described
from dsn_lite.models.model import Model

FORMAT = 2  # Sizes, stage weights, and a user's layers, loss and optimiser are absent from format 1.
FILE_NAME = "model.dsn"


def save_model(model: Model, path: Path) -> None:
    arrays = prefixed("weights/", model.weights or {}) | prefixed("sampling/", model.sampling)
    write_arrays(path, "model", FORMAT, describe(model), arrays)


def load_model(path: Path) -> Model:
    """Load a `.dsn` or a `.keras` file. Import the papers first, since that registers their kinds of settings."""
    if path.suffix == ".keras":
        from dsn_lite.models.keras_model import read_keras

        return read_keras(path)[0]
    remedy = "Give a file that `dsn-lite train` wrote, or copy it again."
    with read_arrays(path, "model", FORMAT, remedy) as (stored, arrays):
        weights, sampling = below("weights/", arrays), below("sampling/", arrays)
        if not weights or not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("its weights are absent or not finite")
        return replace(described(stored), weights=weights, sampling=sampling)
