"""A network with its optimiser and loss, which are the recipe's unless a user compiled it with others."""

from typing import Any

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, backend, keras, ops, seeded
from dsn_lite.layers.configs import from_json
from dsn_lite.layers.network import Network
from dsn_lite.models.keras_model import StagingModel, computes_in_float16
from dsn_lite.models.model import Model
from dsn_lite.training.devices import Devices
from dsn_lite.training.losses import OwnLoss, RecipeLoss, ScoredAccuracy, loss_for
from dsn_lite.training.recipe import Recipe


def compiled(model: Model, recipe: Recipe, devices: Devices, seed: int) -> Network:
    """Build and compile the network for our own training loop."""
    with seeded(seed), devices.scope():
        network = model.build()
        optimizer = optimizer_for(recipe, model.optimizer)
        if devices.precision == "mixed_float16" or computes_in_float16(network):
            optimizer = _SharedLossScale(optimizer)
        loss: Any = loss_for(recipe)
        if model.loss:
            loss = OwnLoss(own_loss(model.loss), recipe, model.architecture.stages_whole_window)
        jit_compile = backend.jit_compile(_is_faster_with_xla(model, network, devices))
        network.compile(optimizer, loss, jit_compile=jit_compile, auto_scale_loss=False)
        network.optimizer.build(network.trainable_variables)
    return network


def compile_for_keras(
    graph: StagingModel, model: Model, recipe: Recipe, optimizer: keras.optimizers.Optimizer | None = None
) -> StagingModel:
    """Compile a model for Keras's own `fit`. An optimiser that is given is used as it is, without loss scaling."""
    graph.compile(
        optimizer or optimizer_for(recipe, model.optimizer),
        own_loss(model.loss) if model.loss else RecipeLoss(recipe),
        metrics=[ScoredAccuracy()],
        jit_compile=backend.jit_compile(False),
        auto_scale_loss=optimizer is None,
    )
    return graph


def optimizer_for(recipe: Recipe, own: str | None = None) -> keras.optimizers.Optimizer:
    """Make the recipe's optimiser, or a user's `own` from its JSON.

    The learning rate is the recipe's, unless the user's optimiser has a schedule.
    """
    rate = float(recipe.learning_rate)
    if own:
        optimizer = from_json(own, "The optimiser")
        if not isinstance(optimizer.get_config()["learning_rate"], dict):
            optimizer.learning_rate = rate
        return optimizer
    if recipe.optimizer == "sgd":
        return keras.optimizers.SGD(rate, momentum=0.9)
    return keras.optimizers.Adam(rate, epsilon=1e-8, amsgrad=recipe.optimizer == "amsgrad")


def own_loss(config: str) -> Any:
    loss = from_json(config, "The loss")
    try:
        return keras.losses.get(loss)
    except ValueError as error:  # Keras's `compile` does not look at it.
        raise InputError(f"The loss cannot be {loss!r}. Give one of Keras's by name, a function or a Loss.") from error


def _is_faster_with_xla(model: Model, network: Network, devices: Devices) -> bool:
    was_measured = model.architecture.trains_faster_with_xla and devices.is_one_cpu and devices.precision == "float32"
    return was_measured and all(layer.supports_jit for layer in network.all_layers())


class _SharedLossScale(keras.optimizers.LossScaleOptimizer):
    """Skips a step if any device overflowed. Keras's own checks only the first, before the gradients are summed."""

    def check_finite(self, grads: list[Tensor]) -> Tensor:
        overflowed = ops.cast(ops.logical_not(super().check_finite(grads)), "float32")
        return ops.equal(backend.sum_over_devices(overflowed), 0)
