"""A network with its recipe's optimiser and loss."""

from dsn_lite.layers.backend import Tensor, keras, ops, seeded
from dsn_lite.layers.network import Network
from dsn_lite.models.model import Model
from dsn_lite.training.devices import Devices
from dsn_lite.training.recipe import Recipe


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


def _cross_entropy(targets: Tensor, logits: Tensor) -> Tensor:
    """Keras's own has the gradient `softmax - targets`, which is wrong for the zeros of an unscored epoch."""
    scored = ops.cast(ops.any(targets > 0, axis=-1), "float32")
    return scored * ops.categorical_crossentropy(targets, logits, from_logits=True)
