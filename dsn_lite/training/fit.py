"""The one training loop. A *round* is the steps between two validations; each ends with a checkpoint."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import Tensor, keras, ops, seeded
from dsn_lite.layers.network import Network
from dsn_lite.progress import describe_duration, progress_bar, say
from dsn_lite.training.arrays import below, prefixed, read_arrays, write_arrays
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.devices import Devices
from dsn_lite.training.keras_runner import KerasRunner
from dsn_lite.training.model import Model
from dsn_lite.training.normalisation import BATCHES, Normalisation
from dsn_lite.training.pipeline import pipeline
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.validation import validate

_CHECKPOINT_FORMAT = 1


@dataclass
class Progress:
    """One row of `history` for each finished round, and the best one's `weights` and `sampling`, as in `Model`."""

    history: list[dict[str, float]] = field(default_factory=list)
    best: int = 0
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    sampling: dict[str, np.ndarray] = field(default_factory=dict)


def compiled(model: Model, recipe: Recipe, devices: Devices, seed: int) -> Network:
    with seeded(seed), devices.strategy.scope():
        network = model.build()
        if recipe.optimizer == "sgd":
            optimizer = keras.optimizers.SGD(recipe.learning_rate, momentum=0.9)
        else:
            optimizer = keras.optimizers.Adam(recipe.learning_rate, epsilon=1e-8)
        if devices.precision == "mixed_float16":
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)
        xla = network.trains_faster_with_xla and devices.is_one_cpu and devices.precision == "float32"
        network.compile(optimizer, _cross_entropy, jit_compile=xla, auto_scale_loss=False)
        network.optimizer.build(network.trainable_variables)
    return network


def fit(
    network: Network, batches: Batches, validation: Sequence[CachedNight], checkpoint: Path, label: str
) -> Progress:
    """Train until the recipe says stop, from the checkpoint if there is one."""
    recipe = batches.recipe
    edges = np.unique(np.linspace(0, batches.steps, recipe.validations_per_pass + 1).round().astype(int)).tolist()
    rounds = [(index, range(*pair)) for index in range(recipe.max_passes) for pair in pairwise(edges)]
    progress = _restore(network, checkpoint)
    if progress.history:
        say(f"{label}: resuming after pass {progress.history[-1]['pass']:.3g}")
    runner, normalisation = KerasRunner(network), Normalisation(network)
    began, first = time.monotonic(), len(progress.history)
    with progress_bar(label, recipe.max_passes * batches.steps) as show:
        while len(progress.history) < len(rounds) and len(progress.history) - 1 - progress.best < recipe.patience:
            pass_index, steps = rounds[len(progress.history)]
            cut, done = partial(pipeline, batches, batches.plan(pass_index), pass_index), pass_index * batches.steps
            loss = _train(network, cut(steps), recipe.learning_rate_in(pass_index), done + steps.start, show)
            if not math.isfinite(loss):
                raise InputError(
                    f"{label}: the loss became {loss} in pass {pass_index + 1}. "
                    "Lower --learning-rate, or use --precision float32."
                )
            row = {"pass": (done + steps.stop) / batches.steps, "training_loss": loss}
            with normalisation.for_prediction(done + steps.stop, cut(range(batches.steps)[:BATCHES])) as sampling:
                progress.history.append(row | validate(runner, batches.architecture, validation))
                if _is_best(progress, recipe):
                    progress.best, progress.sampling = len(progress.history) - 1, sampling
                    progress.weights = {name: one.numpy() for name, one in network.named_variables().items()}
            _save(network, progress, checkpoint)
            left = (time.monotonic() - began) / (len(progress.history) - first) * (len(rounds) - len(progress.history))
            say(f"  {_describe(progress.history[-1], recipe)}; at most {describe_duration(left)} left", "dim")
    return progress


def _cross_entropy(targets: Tensor, logits: Tensor) -> Tensor:
    """Keras's own has the gradient `softmax - targets`, which is wrong for the zeros of an unscored epoch."""
    scored = ops.cast(ops.any(targets > 0, axis=-1), "float32")
    return scored * ops.categorical_crossentropy(targets, logits, from_logits=True)


def _train(network: Network, dataset: Tensor, learning_rate: float, done: int, show: Callable[[float], None]) -> float:
    network.optimizer.learning_rate.assign(learning_rate)
    counter = keras.callbacks.LambdaCallback(on_train_batch_end=lambda batch, logs: show(done + batch + 1))
    return float(network.fit(dataset, verbose=0, shuffle=False, callbacks=[counter]).history["loss"][0])


def _is_best(progress: Progress, recipe: Recipe) -> bool:
    """Of the latest round. Without validation nights it always is."""
    latest, best = progress.history[-1], progress.history[progress.best]
    if latest is best or recipe.monitor not in latest:
        return True
    gain = latest[recipe.monitor] - best[recipe.monitor]
    return gain < 0 if recipe.monitor == "loss" else gain > 0


def _describe(row: dict[str, float], recipe: Recipe) -> str:
    validated = f", validation loss {row['loss']:.3f}, accuracy {row['accuracy']:.3f}" if "loss" in row else ""
    return f"pass {row['pass']:.3g} of {recipe.max_passes}, loss {row['training_loss']:.3f}{validated}"


def _state(network: Network) -> list[keras.Variable]:
    """With the dropout layers' random state, so that a resumed run equals an unbroken one."""
    return [*network.variables, *network.optimizer.variables]


def _save(network: Network, progress: Progress, path: Path) -> None:
    arrays = {f"state/{index}": variable.numpy() for index, variable in enumerate(_state(network))}
    arrays |= prefixed("best/", progress.weights) | prefixed("sampling/", progress.sampling)
    write_arrays(path, "checkpoint", _CHECKPOINT_FORMAT, {"history": progress.history, "best": progress.best}, arrays)


def _restore(network: Network, path: Path) -> Progress:
    if not path.exists():
        return Progress()
    try:
        with read_arrays(path, "checkpoint", _CHECKPOINT_FORMAT, "Training starts again.") as (stored, arrays):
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
