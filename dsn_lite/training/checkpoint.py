"""A checkpoint holds everything that a training needs to resume as if it had not been interrupted."""

import errno
import math
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeGuard

import numpy as np

from dsn_lite._util.console import say
from dsn_lite._util.damage import cause_of
from dsn_lite.backends import TITLES
from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import BACKEND_NAME, BACKEND_TITLE, keras
from dsn_lite.layers.network import Network, without_loss_scaling
from dsn_lite.legacy.weight_order import state_in_former_order
from dsn_lite.models.archive import load_model
from dsn_lite.models.arrays import below, prefixed, read_arrays, write_arrays
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.run import Run, checkpoint_path, last_state_path

FORMAT = 2  # The variables are in the order of the graph, and the backend is named.


@dataclass
class Progress:
    """One row of `history` for each finished round, and the best one's `weights` and `sampling`, as in `Model`."""

    history: list[dict[str, float]] = field(default_factory=list)
    best: int = 0
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    sampling: dict[str, np.ndarray] = field(default_factory=dict)


class _Variables(NamedTuple):
    """The variables in a checkpoint's order. Only mixed precision has a loss scale, which is a few scalars."""

    network: list[keras.Variable]
    loss_scale: list[keras.Variable]
    optimizer: list[keras.Variable]


def _state(network: Network) -> list[keras.Variable]:
    """List the variables to store. They include dropout's random state, so a resumed run equals an unbroken one."""
    return [*network.variables, *network.optimizer.variables]


def save_checkpoint(network: Network, progress: Progress, path: Path) -> None:
    arrays = {f"state/{index}": variable.numpy() for index, variable in enumerate(_state(network))}
    arrays |= prefixed("best/", progress.weights) | prefixed("sampling/", progress.sampling)
    description = {"history": progress.history, "best": progress.best, "backend": BACKEND_NAME}
    write_arrays(path, "checkpoint", FORMAT, description, arrays)


def restore(network: Network, run: Run, recipe: Recipe) -> Progress:
    """Put the network where the run left off, as nearly as its folder allows."""
    has_finished_before = run.model.exists() and "history" in run.record
    remedy = "The stored model stands in for it." if has_finished_before else "Training starts again."
    for path in (checkpoint_path(run), last_state_path(run)):
        if path.exists() and (progress := _from_checkpoint(network, path, remedy, run)):
            return progress
    return _from_stored_model(network, run, recipe) if has_finished_before else Progress()


def _from_stored_model(network: Network, run: Run, recipe: Recipe) -> Progress:
    model = load_model(run.model)
    progress = Progress(
        list(run.record["history"]), run.record["best"], dict(model.weights or {}), dict(model.sampling)
    )
    model.for_sampling().assign_to(network)
    if recipe.decay_every:
        network.optimizer.learning_rate = recipe.learning_rate_in(math.ceil(progress.history[-1]["pass"]) - 1)
    say(f"{run.folder} has no optimiser state, so it goes on from its best weights with a fresh optimiser.")
    return progress


def _from_checkpoint(network: Network, path: Path, remedy: str, run: Run) -> Progress | None:
    """Restore from a checkpoint. A damaged file is set aside and gives None; a valid one that does not fit raises."""
    try:
        with read_arrays(path, "checkpoint", FORMAT, "") as (stored, arrays):
            state = [arrays[f"state/{index}"] for index in range(len(below("state/", arrays)))]
            progress = Progress(stored["history"], stored["best"], below("best/", arrays), below("sampling/", arrays))
    except InputError as error:
        if error.__cause__ is None:  # A later release wrote it.
            raise
        if _is_fault_of_system(cause := error.__cause__):
            raise InputError(
                f"{path} cannot be read here ({cause_of(cause)}), and is left as it is. "
                "Check its disk, its permissions and the free memory, and run the command again."
            ) from error
        warn(f"{str(error).rstrip()} It is kept as {_set_aside(path).name}. {remedy}")
        return None
    of_network, of_optimizer = network.variables, network.optimizer.variables
    if stored["format"] == 1:
        of_network, of_optimizer = state_in_former_order(network, run.record["model"]["architecture"]["kind"])
    learnt = len(without_loss_scaling(network.optimizer).variables)
    _assign_state(state, _Variables(of_network, of_optimizer[:-learnt], of_optimizer[-learnt:]), path)
    if (made_by := stored.get("backend", "tensorflow")) != BACKEND_NAME:
        say(
            f"{path} was made with {TITLES.get(made_by, made_by)}. {BACKEND_TITLE} goes on from it, but draws other "
            "dropout masks and rounds differently, so the result will differ from an unbroken training's."
        )
    return progress


def _is_fault_of_system(error: BaseException) -> TypeGuard[OSError | MemoryError]:
    """Tell a failure to read from damage. A damaged archive can give EINVAL, by an offset before its beginning."""
    return isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno not in (None, errno.EINVAL))


def _assign_state(state: list[np.ndarray], own: _Variables, path: Path) -> None:
    """Assign the stored state. It is float32 in mixed precision too, so a checkpoint serves either precision."""
    loss_scale = slice(len(own.network), -len(own.optimizer))
    without_loss_scale = state[: loss_scale.start] + state[loss_scale.stop :]
    variables, in_any_precision = [*own.network, *own.loss_scale, *own.optimizer], [*own.network, *own.optimizer]
    if not _fits(state, variables):
        if not _fits(without_loss_scale, in_any_precision) or any(array.ndim for array in state[loss_scale]):
            raise InputError(
                f"{path} does not fit this network, probably because another version of Keras made it. It is left as "
                "it is. Resume with the versions that began the run, or move the file away to train without it."
            )
        variables, state = in_any_precision, without_loss_scale
        say(f"{path} was made in another precision. Training goes on from its weights and its optimiser's state.")
    for variable, array in zip(variables, state, strict=True):
        variable.assign(array.astype(variable.dtype))  # Each backend has its own type for a random state.


def _fits(state: list[np.ndarray], variables: list[keras.Variable]) -> bool:
    return [array.shape for array in state] == [tuple(variable.shape) for variable in variables]


def _set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.damaged-{number}{path.suffix}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"{path} is damaged and cannot be set aside: {error.strerror}. Move it away.") from error
