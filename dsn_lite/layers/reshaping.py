"""Layers without weights that only rearrange values, so that every step of a network shows in its summary."""

import math
from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered


class _Rearranging(keras.layers.Layer):
    """It keeps the type of what it is given, whatever the precision policy."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"autocast": False})


@registered
class MergeIntoBatch(_Rearranging):
    """Merges the second axis into the first, so that the following layers see each epoch or row on its own."""

    def call(self, values: Tensor) -> Tensor:
        return merge_leading(values)


@registered
class SplitFromBatch(_Rearranging):
    """Undoes `MergeIntoBatch`: every `size` consecutive items become one again."""

    def call(self, values: Tensor, size: Tensor) -> Tensor:
        return split_leading(values, size)


@registered
class SwapAxes(_Rearranging):
    """Exchanges the two axes that follow the batch."""

    def call(self, values: Tensor) -> Tensor:
        return ops.transpose(values, (0, 2, 1, *range(3, len(values.shape))))


@registered
class JoinEpochs(_Rearranging):
    """Joins a window's epochs in time: (batch, epochs, channels, samples) to (batch, channels, all samples)."""

    def call(self, windows: Tensor) -> Tensor:
        _, context, channels, samples = windows.shape
        return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, channels, context * samples))


@registered
class EachChannel(_Rearranging):
    """Lets the channels share a convolution: (batch, channels, samples) to (batch × channels, samples, 1)."""

    def call(self, signals: Tensor) -> Tensor:
        return ops.reshape(signals, (-1, signals.shape[-1], 1))


@registered
class FlattenChannels(_Rearranging):
    """Undoes `EachChannel`, and flattens channel by channel, or filter by filter."""

    def call(self, rows: Tensor, channels: int, by_filter: bool = False) -> Tensor:
        _, length, filters = rows.shape
        if by_filter:
            filters_first = ops.reshape(ops.transpose(rows, (2, 0, 1)), (filters, -1, channels * length))
            rows = ops.transpose(filters_first, (1, 0, 2))
        return ops.reshape(rows, (-1, channels * length * filters))


@registered
class ByFrame(_Rearranging):
    """Sets the channels' spectra side by side: (epochs, channels, frames, bins) to (epochs, frames, all bins)."""

    def call(self, spectra: Tensor) -> Tensor:
        _, channels, frames, bins = spectra.shape
        return ops.reshape(ops.transpose(spectra, (0, 2, 1, 3)), (-1, frames, channels * bins))


@registered
class Flatten(_Rearranging):
    """Keras's own does the same, with shape arithmetic that burdens an ONNX export."""

    def call(self, values: Tensor) -> Tensor:
        return ops.reshape(values, (-1, math.prod(values.shape[1:])))


def merge_leading(tensor: Tensor) -> Tensor:
    return ops.reshape(tensor, (-1, *ops.shape(tensor)[2:]))


def split_leading(tensor: Tensor, second: Tensor) -> Tensor:
    return ops.reshape(tensor, (-1, second, *ops.shape(tensor)[1:]))
