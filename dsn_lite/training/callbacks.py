"""A user's Keras callbacks, to which the rounds of our loop are the epochs of one `fit`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dsn_lite.layers.backend import keras
from dsn_lite.layers.network import Network
from dsn_lite.training.checkpoint import Progress
from dsn_lite.training.job import Job
from dsn_lite.training.keras_fit import StagingModel, compile_model
from dsn_lite.training.run import Run


class Callbacks:
    """Their `model` is the one that `dsn_lite.keras` gives, with the layers and the optimiser that are training."""

    def __init__(self, job: Job, run: Run, network: Network, rounds: int, steps: int) -> None:
        chosen = list(job.callbacks)
        if job.tensorboard:
            chosen.append(keras.callbacks.TensorBoard(run.folder / "tensorboard", write_graph=False))
        self._network, self._model = network, StagingModel(job.model, network)
        self._model.is_fresh = self._model.stop_training = False
        optimizer = getattr(network.optimizer, "inner_optimizer", network.optimizer)  # without loss scaling
        with network.distribute_strategy.scope():
            compile_model(self._model, optimizer, job.recipe, auto_scale_loss=False)
        self.hooks = keras.callbacks.CallbackList(chosen, model=self._model, verbose=0, epochs=rounds, steps=steps)

    @property
    def want_to_stop(self) -> bool:
        return bool(self._model.stop_training)

    @contextmanager
    def training(self, progress: Progress) -> Iterator[None]:
        self.hooks.on_train_begin()
        yield
        self.hooks.on_train_end(keras_logs(progress.history[-1]))

    def for_batches(self, after_each: Callable[[], None]) -> keras.callbacks.Callback:
        """For the `fit` of one round."""

        def end_batch(batch: int, logs: dict[str, Any]) -> None:
            self.hooks.on_train_batch_end(batch, logs)
            self._network.stop_training = self.want_to_stop
            after_each()

        return keras.callbacks.LambdaCallback(
            on_train_batch_begin=self.hooks.on_train_batch_begin, on_train_batch_end=end_batch
        )


def keras_logs(row: dict[str, float]) -> dict[str, float]:
    """A row of the history, under the names that callbacks monitor."""
    validated = {f"val_{name}": value for name, value in row.items() if name not in ("pass", "training_loss")}
    return {"loss": row["training_loss"]} | validated
