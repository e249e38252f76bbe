"""All that a training needs to go on as if it had not been interrupted."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import keras
from dsn_lite.layers.network import Network
from dsn_lite.models.arrays import below, prefixed, read_arrays, write_arrays

FORMAT = 1


@dataclass
class Progress:
    """One row of `history` for each finished round, and the best one's `weights` and `sampling`, as in `Model`."""

    history: list[dict[str, float]] = field(default_factory=list)
    best: int = 0
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    sampling: dict[str, np.ndarray] = field(default_factory=dict)


def _state(network: Network) -> list[keras.Variable]:
    """With the dropout layers' random state, so that a resumed run equals an unbroken one."""
    return [*network.variables, *network.optimizer.variables]


def save_checkpoint(network: Network, progress: Progress, path: Path) -> None:
    arrays = {f"state/{index}": variable.numpy() for index, variable in enumerate(_state(network))}
    arrays |= prefixed("best/", progress.weights) | prefixed("sampling/", progress.sampling)
    write_arrays(path, "checkpoint", FORMAT, {"history": progress.history, "best": progress.best}, arrays)


def restore_checkpoint(network: Network, path: Path) -> Progress:
    if not path.exists():
        return Progress()
    try:
        with read_arrays(path, "checkpoint", FORMAT, "Training starts again.") as (stored, arrays):
            state = list(below("state/", arrays).values())
            if [array.shape for array in state] != [tuple(variable.shape) for variable in _state(network)]:
                raise ValueError("it was made in another precision or by another Keras")
            progress = Progress(stored["history"], stored["best"], below("best/", arrays), below("sampling/", arrays))
    except InputError as error:
        warn(str(error))
        return Progress()
    for variable, array in zip(_state(network), state, strict=True):
        variable.assign(array)
    return progress
