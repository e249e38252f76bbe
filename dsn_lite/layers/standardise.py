"""Standardising with the training set's mean and deviation, which are stored among the weights."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dsn_lite.layers.backend import Tensor, keras

_CHUNK = 64  # epochs
_PADDING = 30  # epochs of zeros at each end of a night
_BATCH = 32  # windows


class Standardise(keras.layers.Layer):
    """In float32. One mean and deviation for each index of the axes that are not `pooled`; axis 0 always is."""

    def __init__(self, context: int, pooled: tuple[int, ...] = ()) -> None:
        super().__init__(name="standardise", dtype="float32")
        self.context, self.pooled = context, pooled

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = [1 if axis in (0, *self.pooled) else size for axis, size in enumerate(input_shape)]
        self.mean = self.add_weight(shape, "zeros", trainable=False, name="mean")
        self.deviation = self.add_weight(shape, "ones", trainable=False, name="deviation")

    def call(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.deviation

    def adapt(self, nights: Iterable[np.ndarray], before: Callable[[np.ndarray], Tensor] = np.asarray) -> None:
        """As Dreem's program: the average of the means, and of the deviations, of batches of consecutive windows.

        That includes the padding. `before` is what the network does to epochs ahead of this layer.
        """
        count, total = 0, np.zeros((2, *self.mean.shape))
        for epochs in nights:
            for statistics in self._of_batches(self._moments(epochs, before)):
                count, total = count + 1, total + statistics
        mean, deviation = total / count
        self.mean.assign(mean)
        self.deviation.assign(np.where(deviation > 1e-6 * np.abs(mean), deviation, 1))

    def _moments(self, epochs: np.ndarray, before: Callable[[np.ndarray], Tensor]) -> np.ndarray:
        """For each epoch of the padded night: the number of its values, their sum, and the sum of their squares."""

        def moments(chunk: np.ndarray) -> np.ndarray:
            values = np.asarray(before(chunk), dtype=np.float64)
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
