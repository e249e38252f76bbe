"""The one training loop. A *round* is the steps between two validations; each ends with a checkpoint."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.network import Network
from dsn_lite.models.keras_runner import KerasRunner
from dsn_lite.progress import describe_duration, progress_bar, say
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.checkpoint import Progress, restore, save_checkpoint
from dsn_lite.training.normalisation import BATCHES, Normalisation
from dsn_lite.training.pipeline import pipeline
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.run import Run, checkpoint_path
from dsn_lite.training.validation import is_new_best, should_stop, validate


def fit(network: Network, batches: Batches, validation: Sequence[CachedNight], run: Run, label: str) -> Progress:
    """Train until the recipe says stop, from where the run left off."""
    recipe = batches.recipe
    edges = np.unique(np.linspace(0, batches.steps, recipe.validations_per_pass + 1).round().astype(int)).tolist()
    rounds = [(index, range(*pair)) for index in range(recipe.max_passes) for pair in pairwise(edges)]
    progress = restore(network, run, recipe)
    if progress.history:
        say(f"{label}: resuming after pass {progress.history[-1]['pass']:.3g}")
    runner, normalisation = KerasRunner(network), Normalisation(network)
    began, first = time.monotonic(), len(progress.history)
    with progress_bar(label, recipe.max_passes * batches.steps) as show:
        while len(progress.history) < len(rounds) and not should_stop(progress.history, progress.best, recipe):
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
                if is_new_best(progress.history, progress.best, recipe):
                    progress.best, progress.sampling = len(progress.history) - 1, sampling
                    progress.weights = network.named_weights()
            save_checkpoint(network, progress, checkpoint_path(run))
            left = (time.monotonic() - began) / (len(progress.history) - first) * (len(rounds) - len(progress.history))
            say(f"  {_describe(progress.history[-1], recipe)}; at most {describe_duration(left)} left", "dim")
    return progress


def _train(network: Network, dataset: Tensor, learning_rate: float, done: int, show: Callable[[float], None]) -> float:
    network.optimizer.learning_rate.assign(learning_rate)
    counter = keras.callbacks.LambdaCallback(on_train_batch_end=lambda batch, logs: show(done + batch + 1))
    return float(network.fit(dataset, verbose=0, shuffle=False, callbacks=[counter]).history["loss"][0])


def _describe(row: dict[str, float], recipe: Recipe) -> str:
    validated = f", validation loss {row['loss']:.3f}, accuracy {row['accuracy']:.3f}" if "loss" in row else ""
    return f"pass {row['pass']:.3g} of {recipe.max_passes}, loss {row['training_loss']:.3f}{validated}"
