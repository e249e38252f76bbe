"""Layers without weights that only rearrange values, so that every step of a network shows in its summary."""

import math
from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered

Shape = tuple[Any, ...]  # with None where a size is not fixed


def product(*sizes: int | None) -> int | None:
    """Multiply sizes. The result is unknown if one of them is."""
    known = [size for size in sizes if size is not None]
    return math.prod(known) if len(known) == len(sizes) else None


class Rearranging(keras.layers.Layer):
    """A layer that keeps the type of what it is given, whatever the precision policy."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"autocast": False})


@registered
class MergeIntoBatch(Rearranging):
    """Merges the second axis into the first, so that the following layers see each epoch on its own."""

    def call(self, values: Tensor) -> Tensor:
        return ops.reshape(values, (-1, *ops.shape(values)[2:]))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return product(*shape[:2]), *shape[2:]


@registered
class IntoWindows(Rearranging):
    """Undoes `MergeIntoBatch`. It takes the epochs' values, and windows whose length to restore."""

    def call(self, inputs: list[Tensor]) -> Tensor:
        epochs, windows = inputs
        return ops.reshape(epochs, (-1, ops.shape(windows)[1], *ops.shape(epochs)[1:]))

    def compute_output_shape(self, shapes: list[Shape]) -> Shape:
        epochs, windows = shapes
        return *windows[:2], *epochs[1:]


@registered
class SplitFromBatch(Rearranging):
    """Makes every `size` consecutive items of the batch one item, with a second axis of that length."""

    def call(self, values: Tensor, size: int) -> Tensor:
        return ops.reshape(values, (-1, size, *ops.shape(values)[1:]))

    def compute_output_spec(self, values: Tensor, size: int) -> Tensor:
        return keras.KerasTensor((None, size, *values.shape[1:]), self.compute_dtype)


@registered
class SwapAxes(Rearranging):
    """Exchanges the two axes that follow the batch."""

    def call(self, values: Tensor) -> Tensor:
        return ops.transpose(values, (0, 2, 1, *range(3, len(values.shape))))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return shape[0], shape[2], shape[1], *shape[3:]


@registered
class JoinEpochs(Rearranging):
    """Joins a window's epochs in time: (batch, epochs, channels, samples) to (batch, channels, all samples)."""

    def call(self, windows: Tensor) -> Tensor:
        return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, *self.compute_output_shape(windows.shape)[1:]))

    def compute_output_shape(self, shape: Shape) -> Shape:
        batch, context, channels, samples = shape
        return batch, channels, context * samples


@registered
class ChannelsIntoBatch(Rearranging):
    """Lets the channels share a convolution: (batch, channels, samples) to (batch × channels, samples, 1)."""

    def call(self, signals: Tensor) -> Tensor:
        return ops.reshape(signals, (-1, signals.shape[-1], 1))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return product(*shape[:2]), shape[2], 1


@registered
class ChannelsFromBatch(Rearranging):
    """Undoes `ChannelsIntoBatch`, and flattens: (batch × channels, samples, filters) to (batch, all values)."""

    def __init__(self, channels: int, **options: Any) -> None:
        super().__init__(**options)
        self.channels = channels

    def call(self, rows: Tensor) -> Tensor:
        return ops.reshape(rows, (-1, self.compute_output_shape(rows.shape)[1]))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return None, product(self.channels, *shape[1:])

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"channels": self.channels}


@registered
class ByFrame(Rearranging):
    """Sets the channels' spectra side by side: (epochs, channels, frames, bins) to (epochs, frames, all bins)."""

    def call(self, spectra: Tensor) -> Tensor:
        return ops.reshape(ops.transpose(spectra, (0, 2, 1, 3)), (-1, *self.compute_output_shape(spectra.shape)[1:]))

    def compute_output_shape(self, shape: Shape) -> Shape:
        epochs, channels, frames, bins = shape
        return epochs, frames, channels * bins
