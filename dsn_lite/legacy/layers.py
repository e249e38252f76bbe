"""Layers that appear only in files of version 0.3, where a user cut a model out of one of the papers' networks."""

from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.convolution import ConvBlock
from dsn_lite.layers.dense import Linear
from dsn_lite.layers.reshaping import Rearranging, Shape


@registered
class Dense(Linear):
    pass


@registered
class Flatten(keras.layers.Flatten):
    pass


@registered
class ConvReluNormPool(ConvBlock):
    """A `ConvBlock` on (filters, rows, samples)."""

    def build(self, input_shape: Shape) -> None:
        super().build((None, *input_shape))

    def call(self, signals: Tensor, training: bool = False) -> Tensor:
        return self.by_filter(signals, training)

    def compute_output_shape(self, shape: Shape) -> Shape:
        return self.filters, shape[1], shape[2] // 2


@registered
class EachChannel(Rearranging):
    def call(self, signals: Tensor, filters_first: bool = False) -> Tensor:
        return ops.reshape(signals, (1, -1, signals.shape[-1]) if filters_first else (-1, signals.shape[-1], 1))


@registered
class FlattenChannels(Rearranging):
    def call(self, rows: Tensor, channels: int, filters_first: bool = False) -> Tensor:
        if not filters_first:
            return ops.reshape(rows, (-1, channels * rows.shape[1] * rows.shape[2]))
        filters, _, length = rows.shape
        by_filter = ops.reshape(rows, (filters, -1, channels * length))
        return ops.reshape(ops.transpose(by_filter, (1, 0, 2)), (-1, filters * channels * length))

    def compute_output_spec(self, rows: Tensor, channels: int, filters_first: bool = False) -> Tensor:
        filters = rows.shape[0 if filters_first else 1]
        return keras.KerasTensor((None, channels * filters * rows.shape[2]), rows.dtype)


def without_fixed_training(config: dict[str, Any]) -> dict[str, Any]:
    """Drop the `training=None` that version 0.3 stored with each call, which kept dropout off in training."""
    if "args" in config and config.get("kwargs", {}).get("training", True) is None:
        del config["kwargs"]["training"]
    return config
