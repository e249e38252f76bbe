"""A model for Keras's own `fit`: its recipe's loss, and the two steps of ours that `fit` would leave out."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered, tf
from dsn_lite.layers.own_network import as_logits
from dsn_lite.layers.reshaping import merge_leading
from dsn_lite.models.keras_model import KerasModel
from dsn_lite.training.compiling import computes_in_float16, loss_for
from dsn_lite.training.normalisation import BATCHES, Normalisation
from dsn_lite.training.recipe import Recipe

_ADAPTING_BATCHES = 50


@registered
class StagingModel(KerasModel):
    """Given a data set, `fit` also sets a fresh network's input statistics and estimates its batch statistics."""

    _was_loaded_unscaled = False

    def compile(self, optimizer: Any = "rmsprop", *arguments: Any, **options: Any) -> None:
        """Scales the loss of a float16 network. Keras looks only at this outer model, which is always float32."""
        if options.get("auto_scale_loss", True) and self._needs_loss_scale(optimizer):
            optimizer = keras.optimizers.LossScaleOptimizer(keras.optimizers.get(optimizer))
        self._was_loaded_unscaled = False
        super().compile(optimizer, *arguments, **options)

    def _needs_loss_scale(self, optimizer: Any) -> bool:
        is_scaled = isinstance(optimizer, keras.optimizers.LossScaleOptimizer)
        return optimizer is not None and not is_scaled and computes_in_float16(self.network())

    def fit(self, *arguments: Any, **options: Any) -> keras.callbacks.History:
        if self._was_loaded_unscaled:
            stored = keras.saving.deserialize_keras_object(super().get_compile_config())
            self.compile(**stored | {"optimizer": self.optimizer, "auto_scale_loss": True})
        given = inspect.signature(super().fit).bind(*arguments, **options).arguments
        data, callbacks = given.get("x"), given.get("callbacks")
        if isinstance(data, tf.data.Dataset):
            if self.is_fresh:
                self.network().adapt(self._epochs_of(data))
            if not isinstance(callbacks, keras.callbacks.CallbackList):
                given["callbacks"] = [_BatchStatistics(data), *keras.tree.flatten(callbacks or [])]
            given.setdefault("shuffle", False)  # It is ignored for a data set, with a warning.
        self.is_fresh = False
        return super().fit(**given)

    def get_compile_config(self) -> dict[str, Any]:
        config = super().get_compile_config()
        return config and config | {"has_state": bool(self.optimizer and self.optimizer.built)}

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras would build an optimiser that was saved before its first step, and then warn that it does not fit."""
        options = {name: value for name, value in config.items() if name != "has_state"}
        # The stored state fits only the optimiser as it was saved, so a loss scale that it lacks waits for `fit`.
        self.compile(**keras.saving.deserialize_keras_object(options) | {"auto_scale_loss": False})
        self._was_loaded_unscaled = self._needs_loss_scale(self.optimizer)
        if config["has_state"]:
            self.optimizer.build(self.trainable_variables)

    def _epochs_of(self, dataset: Tensor) -> Iterator[np.ndarray]:
        for inputs, *_ in dataset.take(_ADAPTING_BATCHES):
            yield merge_leading(self.with_positions(inputs)[0]).numpy()


class _BatchStatistics(keras.callbacks.Callback):
    """Without it, DeepSleepNet-Lite would predict at random until some 5,000 steps had passed."""

    def __init__(self, dataset: Tensor) -> None:
        super().__init__()
        self._dataset, self._is_due = dataset, False

    def on_train_begin(self, logs: object = None) -> None:
        self._normalisation = Normalisation(self.model.network())

    def on_epoch_begin(self, epoch: int, logs: object = None) -> None:
        self._is_due = True

    def on_test_begin(self, logs: object = None) -> None:
        self._estimate()

    def on_epoch_end(self, epoch: int, logs: object = None) -> None:
        self._estimate()

    def _estimate(self) -> None:
        if not self._is_due:
            return
        self._is_due, network = False, self.model.network()
        batches = self._dataset.take(BATCHES).map(
            tf.autograph.experimental.do_not_convert(lambda inputs, *rest: (self.model.with_positions(inputs), rest))
        )
        with self._normalisation.for_prediction(int(self.model.optimizer.iterations), batches):
            weights = network.named_weights()
        network.assign(weights)


@registered
class RecipeLoss(keras.losses.Loss):
    """The cross-entropy that `train` minimises, of probabilities. An epoch whose target is zeros adds none."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(name="cross_entropy", dtype="float32")
        self._recipe, self._loss = recipe, loss_for(recipe)

    def call(self, targets: Tensor, probabilities: Tensor) -> Tensor:
        if len(targets.shape) == 2:
            targets, probabilities = targets[:, None], probabilities[:, None]
        return self._loss(targets, as_logits(probabilities))

    def get_config(self) -> dict[str, Any]:
        return {"recipe": json.dumps(self._recipe.to_json())}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        return cls(Recipe.from_json(json.loads(config["recipe"])))


@registered
class ScoredAccuracy(keras.metrics.CategoricalAccuracy):
    """Over the epochs that have a target."""

    def __init__(self, name: str = "accuracy", dtype: str | None = None) -> None:
        super().__init__(name, dtype)

    def update_state(self, y_true: Tensor, y_pred: Tensor, sample_weight: Tensor = None) -> None:
        super().update_state(y_true, y_pred, ops.cast(ops.any(y_true > 0, axis=-1), "float32"))


def compile_model(
    model: StagingModel, optimizer: keras.optimizers.Optimizer, recipe: Recipe, *, auto_scale_loss: bool = True
) -> StagingModel:
    model.compile(
        optimizer, RecipeLoss(recipe), metrics=[ScoredAccuracy()], jit_compile=False, auto_scale_loss=auto_scale_loss
    )
    return model
