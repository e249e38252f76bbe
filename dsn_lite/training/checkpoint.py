"""All that a training needs to go on as if it had not been interrupted."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import keras
from dsn_lite.layers.network import Network
from dsn_lite.models.archive import load_model
from dsn_lite.models.arrays import below, prefixed, read_arrays, write_arrays
from dsn_lite.progress import say
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.run import Run, checkpoint_path, last_state_path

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


def restore(network: Network, run: Run, recipe: Recipe) -> Progress:
    """Put the network where the run left off, as nearly as its folder allows."""
    has_finished_before = run.model.exists() and "history" in run.record
    remedy = "The stored model stands in for it." if has_finished_before else "Training starts again."
    for path in (checkpoint_path(run), last_state_path(run)):
        if path.exists() and (progress := _from_checkpoint(network, path, remedy)):
            return progress
    return _from_stored_model(network, run, recipe) if has_finished_before else Progress()


def _from_stored_model(network: Network, run: Run, recipe: Recipe) -> Progress:
    model = load_model(run.model)
    progress = Progress(
        list(run.record["history"]), run.record["best"], dict(model.weights or {}), dict(model.sampling)
    )
    model.for_sampling().assign_to(network)
    network.optimizer.learning_rate.assign(recipe.learning_rate_in(math.ceil(progress.history[-1]["pass"]) - 1))
    say(f"{run.folder} has no optimiser state, so it goes on from its best weights with a fresh optimiser.")
    return progress


def _from_checkpoint(network: Network, path: Path, remedy: str) -> Progress | None:
    try:
        with read_arrays(path, "checkpoint", FORMAT, remedy) as (stored, arrays):
            state = list(below("state/", arrays).values())
            if [array.shape for array in state] != [tuple(variable.shape) for variable in _state(network)]:
                raise ValueError("it was made in another precision or by another Keras")
            progress = Progress(stored["history"], stored["best"], below("best/", arrays), below("sampling/", arrays))
    except InputError as error:
        warn(str(error))
        return None
    for variable, array in zip(_state(network), state, strict=True):
        variable.assign(array)
    return progress
