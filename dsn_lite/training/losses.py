"""What a training minimises: the recipe's cross-entropy, or a user's own loss on the recipe's targets."""

import json
from collections.abc import Callable
from typing import Any, Self

from dsn_lite.layers.backend import Tensor, backend, keras, ops, registered
from dsn_lite.layers.network import as_logits
from dsn_lite.training.recipe import Recipe


def loss_for(recipe: Recipe) -> Callable[[Tensor, Tensor], Tensor]:
    """Return a function from targets and logits to a value for each epoch, of which Keras takes the mean."""
    return _over_scored if recipe.mean_over_scored else _cross_entropy


@registered
class RecipeLoss(keras.losses.Loss):
    """The cross-entropy that `train` minimises, computed from probabilities. An all-zero target adds no loss."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(name="cross_entropy", dtype="float32")
        self.recipe, self._loss = recipe, loss_for(recipe)

    def call(self, targets: Tensor, probabilities: Tensor) -> Tensor:
        if len(targets.shape) == 2:
            targets, probabilities = targets[:, None], probabilities[:, None]
        return self._loss(targets, as_logits(probabilities))

    def get_config(self) -> dict[str, Any]:
        return {"recipe": json.dumps(self.recipe.to_json())}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        return cls(Recipe.from_json(json.loads(config["recipe"])))


class OwnLoss(keras.losses.Loss):
    """Gives a user's loss what Keras's `fit` would: targets that sum to 1, the model's outputs, and sample weights.

    A target of the recipe sums to its stage's weight, or to 0 if the epoch is unscored. That sum is the sample weight.
    """

    def __init__(self, loss: Any, recipe: Recipe, stages_whole_window: bool) -> None:
        super().__init__(name="own_loss", dtype="float32")
        self._loss, self._recipe, self._stages_whole_window = loss, recipe, stages_whole_window

    def __call__(self, targets: Tensor, logits: Tensor, sample_weight: None = None) -> Tensor:
        if not self._stages_whole_window:
            targets, logits = targets[:, 0], logits[:, 0]
        weights = ops.sum(targets, axis=-1)
        shares = ops.divide_no_nan(targets, weights[..., None])
        outputs = logits if takes_logits(self._loss) else ops.softmax(logits)
        if self._recipe.mean_over_scored:
            weights *= _to_mean_over_scored(weights)
        reduced = self._loss if isinstance(self._loss, keras.losses.Loss) else super().__call__
        return reduced(shares, outputs, weights)

    def call(self, targets: Tensor, outputs: Tensor) -> Tensor:
        return self._loss(targets, outputs)


@registered
class ScoredAccuracy(keras.metrics.CategoricalAccuracy):
    """The accuracy over the epochs that have a target."""

    def __init__(self, name: str = "accuracy", dtype: str | None = None) -> None:
        super().__init__(name, dtype)

    def update_state(self, y_true: Tensor, y_pred: Tensor, sample_weight: Tensor = None) -> None:
        super().update_state(y_true, y_pred, ops.cast(ops.any(y_true > 0, axis=-1), "float32"))


def takes_logits(loss: Any) -> bool:
    return isinstance(loss, keras.losses.Loss) and bool(loss.get_config().get("from_logits"))


def _cross_entropy(targets: Tensor, logits: Tensor) -> Tensor:
    """Compute the cross-entropy. Keras's own has the gradient `softmax - targets`, wrong unless a target sums to 1."""
    return -ops.sum(targets * ops.log_softmax(logits), axis=-1)


def _over_scored(targets: Tensor, logits: Tensor) -> Tensor:
    return _cross_entropy(targets, logits) * _to_mean_over_scored(ops.sum(targets, axis=-1))


def _to_mean_over_scored(weights: Tensor) -> Tensor:
    """Return the factor that turns a mean over epochs into a weighted mean over all devices, as PyTorch computes it."""
    epochs = backend.sum_over_devices(ops.cast(ops.size(weights), "float32"))
    return ops.divide_no_nan(epochs, backend.sum_over_devices(ops.sum(weights)))
