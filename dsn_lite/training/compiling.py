"""A network with its recipe's optimiser and loss."""

from collections.abc import Callable

from dsn_lite.layers.backend import Tensor, keras, ops, seeded, tf
from dsn_lite.layers.network import Network
from dsn_lite.models.model import Model
from dsn_lite.training.devices import Devices
from dsn_lite.training.recipe import Recipe


def compiled(model: Model, recipe: Recipe, devices: Devices, seed: int) -> Network:
    with seeded(seed), devices.strategy.scope():
        network = model.build()
        optimizer = optimizer_for(recipe)
        if devices.precision == "mixed_float16" or computes_in_float16(network):
            optimizer = _SharedLossScale(optimizer)
        xla = network.trains_faster_with_xla and devices.is_one_cpu and devices.precision == "float32"
        network.compile(optimizer, loss_for(recipe), jit_compile=xla, auto_scale_loss=False)
        network.optimizer.build(network.trainable_variables)
    return network


def computes_in_float16(network: Network) -> bool:
    """Whether its small gradients vanish unless the loss is scaled. A user's own layers keep their own precision."""
    return any(layer.compute_dtype == "float16" for layer in network.all_layers())


def optimizer_for(recipe: Recipe) -> keras.optimizers.Optimizer:
    rate = float(recipe.learning_rate)
    if recipe.optimizer == "sgd":
        return keras.optimizers.SGD(rate, momentum=0.9)
    return keras.optimizers.Adam(rate, epsilon=1e-8, amsgrad=recipe.optimizer == "amsgrad")


def loss_for(recipe: Recipe) -> Callable[[Tensor, Tensor], Tensor]:
    """From targets and logits to a value for each epoch, of which Keras takes the mean."""
    return _over_scored if recipe.mean_over_scored else _cross_entropy


def _cross_entropy(targets: Tensor, logits: Tensor) -> Tensor:
    """Keras's own has the gradient `softmax - targets`, which is wrong unless a target sums to 1."""
    return -ops.sum(targets * ops.log_softmax(logits), axis=-1)


def _over_scored(targets: Tensor, logits: Tensor) -> Tensor:
    """As PyTorch, which divides by the targets' summed weights. Those are the whole batch's, on any device."""
    weights = ops.sum(targets, axis=-1)
    epochs, total = _over_devices(ops.cast(ops.size(weights), weights.dtype)), _over_devices(ops.sum(weights))
    return _cross_entropy(targets, logits) * ops.divide_no_nan(epochs, total)


class _SharedLossScale(keras.optimizers.LossScaleOptimizer):
    """Skips a step if any device overflowed. Keras's own asks only the first, before the gradients are summed."""

    def check_finite(self, grads: list[Tensor]) -> Tensor:
        overflowed = ops.cast(ops.logical_not(super().check_finite(grads)), "float32")
        return ops.equal(_over_devices(overflowed), 0)


def _over_devices(value: Tensor) -> Tensor:
    """The sum."""
    replica = tf.distribute.get_replica_context()
    return replica.all_reduce("sum", value) if replica and replica.num_replicas_in_sync > 1 else value
