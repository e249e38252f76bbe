"""Output shapes for `summary`. Keras knows them only of layers that were called on symbolic tensors."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dsn_lite.layers.backend import Tensor, keras, tf


def record_output_shapes(model: keras.Model, inputs: Any) -> None:
    """Traces the model on these `tf.TensorSpec`s, and then calls each layer symbolically as the trace did."""
    calls = {}

    def spy(layer: keras.layers.Layer, call: Callable[..., Tensor], *arguments: Any, **options: Any) -> Tensor:
        calls[layer] = keras.tree.map_structure(_symbolic, (arguments, options))
        return call(*arguments, **options)

    for layer in model.layers:
        vars(layer)["call"] = partial(spy, layer, layer.call)
    try:
        tf.function(model, autograph=False).get_concrete_function(inputs)
    finally:
        for layer in model.layers:
            del vars(layer)["call"]
    for layer, (arguments, options) in calls.items():
        layer(*arguments, **options)


def _symbolic(value: Any) -> Any:
    return keras.KerasTensor(tuple(value.shape), value.dtype.name) if tf.is_tensor(value) else value
