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
    """Lets the channels share a convolution: (batch, channels, samples) to (batch × channels, samples, 1).

    With `filters_first`, the last of those axes comes first.
    """

    def call(self, signals: Tensor, filters_first: bool = False) -> Tensor:
        return ops.reshape(signals, (1, -1, signals.shape[-1]) if filters_first else (-1, signals.shape[-1], 1))


@registered
class FlattenChannels(_Rearranging):
    """Undoes `EachChannel`, and flattens."""

    def call(self, rows: Tensor, channels: int, filters_first: bool = False) -> Tensor:
        if not filters_first:
            return ops.reshape(rows, (-1, channels * rows.shape[1] * rows.shape[2]))
        filters, _, length = rows.shape
        by_filter = ops.reshape(rows, (filters, -1, channels * length))
        return ops.reshape(ops.transpose(by_filter, (1, 0, 2)), (-1, filters * channels * length))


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
