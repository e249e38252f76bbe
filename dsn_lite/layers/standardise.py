"""Scaling and standardising a network's input, always in float32."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.reshaping import Shape, product

FLOOR = -20.0  # log10 of the least power in a spectrogram, which a signal of zeros has
_CHUNK = 64  # epochs
_PADDING = 30  # epochs of zeros at each end of a night
_BATCH = 32  # windows


class InFloat32(keras.layers.Layer):
    """A layer that computes in float32 under any precision policy, and by default keeps its input's shape."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"dtype": "float32"})

    def compute_output_shape(self, shape: Shape) -> Shape:
        return shape

    def get_config(self) -> dict[str, Any]:
        return {name: value for name, value in super().get_config().items() if name != "dtype"}


@registered
class Clip(InFloat32):
    """Clips at ±`limit`, and then divides by `scale`."""

    def __init__(self, *, limit: float, scale: float = 1, **options: Any) -> None:
        super().__init__(**options)
        self.limit, self.scale = limit, scale

    def call(self, values: Tensor) -> Tensor:
        return ops.clip(values, -self.limit, self.limit) / self.scale

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"limit": self.limit, "scale": self.scale}


@registered
class StandardisePattern(InFloat32):
    """Standardises all of (channels, samples) together, so that the channels keep their relative amplitudes."""

    def call(self, patterns: Tensor) -> Tensor:
        centred = patterns - ops.mean(patterns, axis=(1, 2), keepdims=True)
        return centred * ops.rsqrt(ops.mean(centred * centred, axis=(1, 2), keepdims=True) + 1e-20)


@registered
class StandardiseWindow(InFloat32):
    """Standardises each channel and bin of a spectrogram over its own window, with the sample deviation.

    It takes (windows, epochs, frames, channels, bins), and returns every frame on its own: (frames, channels, bins),
    and as (frames, channels) which channels count. With `skips_flat`, those that are all zeros do not.
    """

    def __init__(self, *, skips_flat: bool, **options: Any) -> None:
        super().__init__(**options)
        self.skips_flat = skips_flat

    def call(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        peak = ops.max(windows, axis=-1, keepdims=True)
        usable = ops.cast(peak > FLOOR + 1, "float32") if self.skips_flat else ops.ones_like(peak)
        count = ops.sum(usable, axis=(1, 2), keepdims=True)
        centred = (windows - ops.sum(windows * usable, axis=(1, 2), keepdims=True) / ops.maximum(count, 1)) * usable
        variance = ops.sum(ops.square(centred), axis=(1, 2), keepdims=True) / ops.maximum(count - 1, 1)
        standardised = centred * (1 / (ops.sqrt(variance) + 1e-15))
        *_, channels, bins = ops.shape(windows)
        return ops.reshape(standardised, (-1, channels, bins)), ops.reshape(usable, (-1, channels))

    def compute_output_shape(self, shape: Shape) -> tuple[Shape, Shape]:
        frames = product(*shape[:3])
        return (frames, *shape[3:]), (frames, shape[3])

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"skips_flat": self.skips_flat}


@registered
class Standardise(InFloat32):
    """Standardises with the training set's statistics, which are stored among the weights.

    There is one mean and deviation for each index of the axes that are not `pooled`; axis 0 always is.
    """

    def __init__(self, context: int, pooled: tuple[int, ...] = (), **options: Any) -> None:
        super().__init__(**options)
        self.context, self.pooled = context, tuple(pooled)

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = [1 if axis in (0, *self.pooled) else size for axis, size in enumerate(input_shape)]
        self.mean = self.add_weight(shape, "zeros", trainable=False, name="mean")
        self.deviation = self.add_weight(shape, "ones", trainable=False, name="deviation")

    def call(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.deviation

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"context": self.context, "pooled": list(self.pooled)}

    @property
    def has_statistics(self) -> bool:
        """Whether it was adapted, or given weights, and so no longer passes its input on unchanged."""
        mean, deviation = self.get_weights()
        return bool(mean.any() or (deviation != 1).any())

    def adapt(self, nights: Iterable[np.ndarray], before: Callable[[np.ndarray], Tensor]) -> None:
        """Set the statistics as Dreem's program does, by averaging those of batches of consecutive windows.

        The windows include the padding. `before` is what the network does to epochs ahead of this layer.
        """
        count, total = 0, np.zeros((2, *self.mean.shape))
        for epochs in nights:
            for statistics in self._of_batches(self._moments(epochs, before)):
                count, total = count + 1, total + statistics
        mean, deviation = total / count
        self.mean.assign(mean)
        self.deviation.assign(np.where(deviation > 1e-6 * np.abs(mean), deviation, 1))

    def _moments(self, epochs: np.ndarray, before: Callable[[np.ndarray], Tensor]) -> np.ndarray:
        """Return the count, the sum and the sum of squares of the values in each epoch of the padded night."""

        def moments(chunk: np.ndarray) -> np.ndarray:
            values = ops.convert_to_numpy(before(chunk)).astype(np.float64)
            powers = np.ones_like(values), values, np.square(values)
            return np.stack([power.sum(self.pooled, keepdims=True) for power in powers], axis=1)

        padding = moments(np.zeros_like(epochs[:1])).repeat(max(_PADDING, self.context // 2), axis=0)
        chunks = (moments(epochs[start : start + _CHUNK]) for start in range(0, len(epochs), _CHUNK))
        return np.concatenate([padding, *chunks, padding])

    def _of_batches(self, moments: np.ndarray) -> Iterator[np.ndarray]:
        windows = np.lib.stride_tricks.sliding_window_view(moments, self.context, axis=0).sum(axis=-1)
        for start in range(0, len(windows), _BATCH):
            count, total, squares = windows[start : start + _BATCH].sum(axis=0, keepdims=True).swapaxes(0, 1)
            variance = np.maximum(squares - total**2 / count, 0) / np.maximum(count - 1, 1)
            yield np.stack([total / count, np.sqrt(variance)])
