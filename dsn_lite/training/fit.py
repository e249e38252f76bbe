"""The one training loop. A *round* is the steps between two validations; each ends with a checkpoint."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dsn_lite._util.console import describe_duration, progress_bar, say
from dsn_lite.errors import InputError
from dsn_lite.layers.backend import backend, keras
from dsn_lite.layers.network import Network, without_loss_scaling
from dsn_lite.models.batch_norm import BATCHES, BatchStatistics, Statistics
from dsn_lite.models.graph_description import write_description
from dsn_lite.models.keras_model import keras_model
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.checkpoint import Progress, restore, save_checkpoint
from dsn_lite.training.compiling import compile_for_keras
from dsn_lite.training.devices import Devices
from dsn_lite.training.job import Job, RoundReport
from dsn_lite.training.pipeline import pipeline
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.run import Run, checkpoint_path
from dsn_lite.training.validation import is_new_best, should_stop, validate


class Callbacks:
    """A job's Keras callbacks. Their `model` is a `StagingModel` that shares the layers and optimiser in training."""

    def __init__(self, job: Job, run: Run, network: Network, devices: Devices, rounds: int, steps: int) -> None:
        chosen = list(job.callbacks)
        if job.tensorboard:
            chosen.append(keras.callbacks.TensorBoard(run.folder / "tensorboard", write_graph=False))
        self._described = replace(job.model, stage_weights=None)
        with devices.scope():
            graph = keras_model(self._described, network.graph)
            self._model = compile_for_keras(graph, job.model, job.recipe, without_loss_scaling(network.optimizer))
        self.hooks = keras.callbacks.CallbackList(chosen, model=self._model, verbose=0, epochs=rounds, steps=steps)

    @property
    def want_to_stop(self) -> bool:
        return bool(self._model.stop_training)

    @contextmanager
    def training(self, progress: Progress) -> Iterator[None]:
        self.hooks.on_train_begin()
        yield
        self.hooks.on_train_end(keras_logs(progress.history[-1]))

    def end_round(self, index: int, row: dict[str, float], sampling: Statistics) -> None:
        if self.hooks.callbacks:  # One of them may save the model.
            write_description(self._model, replace(self._described, sampling=sampling))
            self.hooks.on_epoch_end(index, keras_logs(row))

    def for_batches(self, after_each: Callable[[], None]) -> keras.callbacks.Callback:
        """Make the callback for the `fit` of one round."""

        def end_batch(batch: int, logs: dict[str, Any]) -> None:
            if self.hooks.callbacks:
                network = relay.model  # Reading this makes JAX copy the step's values into the variables.
                self.hooks.on_train_batch_end(batch, logs)
                network.stop_training = self.want_to_stop
            after_each()

        relay = keras.callbacks.LambdaCallback(
            on_train_batch_begin=self.hooks.on_train_batch_begin, on_train_batch_end=end_batch
        )
        return relay


def keras_logs(row: dict[str, float]) -> dict[str, float]:
    """Convert a row of the history to the names that Keras callbacks monitor."""
    validated = {f"val_{name}": value for name, value in row.items() if name not in ("pass", "training_loss")}
    return {"loss": row["training_loss"]} | validated


class Round(NamedTuple):
    pass_index: int
    steps: range  # within the pass


def fit(
    network: Network, devices: Devices, batches: Batches, validation: Sequence[CachedNight], job: Job, run: Run
) -> Progress:
    """Train until the recipe or a callback says stop, from where the run left off."""
    recipe, rounds = job.recipe, _rounds(batches)
    progress = restore(network, run, recipe)
    _say_where_it_resumes(progress, job)
    runner, statistics = KerasRunner(network), BatchStatistics(network, recipe.batch_statistics)
    of_frozen_layers = {name: array for name, array in job.model.sampling.items() if name not in statistics.names}
    callbacks = Callbacks(job, run, network, devices, len(rounds), len(rounds[0].steps))
    began, first = time.monotonic(), len(progress.history)
    with progress_bar(job.label, recipe.max_passes * batches.steps) as show, callbacks.training(progress):
        for index, this in enumerate(rounds[first:], first):
            if should_stop(progress.history, progress.best, recipe) or callbacks.want_to_stop:
                break
            _follow_schedule(network, recipe, this)
            callbacks.hooks.on_epoch_begin(index)
            steps_began = time.perf_counter()
            done, loss = _train(network, job.devices, batches, this, callbacks, show)
            step_seconds = time.perf_counter() - steps_began
            if not math.isfinite(loss):
                raise InputError(
                    f"{job.label}: the loss became {loss} in pass {this.pass_index + 1}. "
                    "Lower --learning-rate, or use --precision float32."
                )
            sample = pipeline(batches, batches.plan(this.pass_index), this.pass_index, range(batches.steps)[:BATCHES])
            with (
                backend.random_stream(_seed_at(job.seed, this.pass_index, this.steps.stop, 1)),
                statistics.for_prediction(done, sample) as estimated,
            ):
                validation_began = time.perf_counter()
                sampling = of_frozen_layers | estimated
                row = {"pass": done / batches.steps, "training_loss": loss}
                progress.history.append(row | validate(runner, batches.architecture, validation, recipe))
                if is_new_best(progress.history, progress.best, recipe):
                    progress.best, progress.weights, progress.sampling = index, network.named_weights(), sampling
                callbacks.end_round(index, progress.history[-1], sampling)
            save_checkpoint(network, progress, checkpoint_path(run))
            if job.after_round:
                windows = len(this.steps) * recipe.batch_size
                job.after_round(RoundReport(loss, windows, step_seconds, time.perf_counter() - validation_began))
            seconds_a_round = (time.monotonic() - began) / (index + 1 - first)
            left = describe_duration(seconds_a_round * (len(rounds) - index - 1))
            say(f"  {_describe(progress.history[-1], recipe)}; at most {left} left", "dim")
    return progress


def _seed_at(*place: int) -> int:
    """Derive a seed from a position in the training, so that a resumed run draws the same numbers there."""
    return int(np.random.SeedSequence(place).generate_state(1)[0])


def _rounds(batches: Batches) -> list[Round]:
    recipe = batches.recipe
    edges = np.linspace(0, batches.steps, min(recipe.validations_per_pass, batches.steps) + 1).round().astype(int)
    return [Round(index, range(*pair)) for index in range(recipe.max_passes) for pair in pairwise(edges.tolist())]


def _say_where_it_resumes(progress: Progress, job: Job) -> None:
    if not progress.history:
        return
    last, patience = f"pass {progress.history[-1]['pass']:.3g}", job.recipe.patience
    if should_stop(progress.history, progress.best, job.recipe):
        say(
            f"{job.label} stopped early at {last}, after {patience} validation(s) without a gain, so more passes "
            f"change nothing. To go on, add --set patience={2 * patience}."
        )
    else:
        say(f"{job.label}: resuming after {last}")


def _follow_schedule(network: Network, recipe: Recipe, this: Round) -> None:
    """Set the learning rate only where the recipe changes it, so that a rate set by a callback holds in between."""
    rate = recipe.learning_rate_in(this.pass_index)
    if this.pass_index and this.steps.start == 0 and rate != recipe.learning_rate_in(this.pass_index - 1):
        network.optimizer.learning_rate.assign(rate)


def _train(
    network: Network, devices: int, batches: Batches, this: Round, callbacks: Callbacks, show: Callable[[float], None]
) -> tuple[int, float]:
    """Train one round. Return the number of steps done in the whole training so far, and the round's mean loss."""
    done = this.pass_index * batches.steps + this.steps.start

    def count_step() -> None:
        nonlocal done
        done += 1
        show(done)

    dataset = pipeline(batches, batches.plan(this.pass_index), this.pass_index, this.steps, devices)
    with ExitStack() as seeded:

        def seed_once(batch: int, logs: object) -> None:
            """Seed at the first step and no earlier, since a network's first `fit` draws numbers before it."""
            if batch == 0:
                seeded.enter_context(backend.random_stream(_seed_at(batches.seed, this.pass_index, this.steps.start)))

        hooks = [keras.callbacks.LambdaCallback(on_train_batch_begin=seed_once), callbacks.for_batches(count_step)]
        fitted = network.fit(dataset, verbose=0, shuffle=False, callbacks=hooks)
    return done, float(fitted.history["loss"][0])


def _describe(row: dict[str, float], recipe: Recipe) -> str:
    validated = f", validation loss {row['loss']:.3f}, accuracy {row['accuracy']:.3f}" if "loss" in row else ""
    return f"pass {row['pass']:.3g} of {recipe.max_passes}, loss {row['training_loss']:.3f}{validated}"
