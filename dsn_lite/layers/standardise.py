"""Standardising with the training set's mean and deviation, which are stored among the weights."""

from collections.abc import Callable, Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, keras

_CHUNK = 64  # epochs


class Standardise(keras.layers.Layer):
    """In float32. One mean and deviation for each index of the axes that are not `pooled`; axis 0 always is."""

    def __init__(self, pooled: tuple[int, ...] = ()) -> None:
        super().__init__(name="standardise", dtype="float32")
        self.pooled = (0, *pooled)

    def build(self, input_shape: tuple[int, ...]) -> None:
        shape = [1 if axis in self.pooled else size for axis, size in enumerate(input_shape)]
        self.mean = self.add_weight(shape, "zeros", trainable=False, name="mean")
        self.deviation = self.add_weight(shape, "ones", trainable=False, name="deviation")

    def call(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.deviation

    def adapt(self, nights: Iterable[np.ndarray], before: Callable[[np.ndarray], Tensor] = np.asarray) -> None:
        """`before` is what the network does to epochs ahead of this layer."""
        count, total, squares = 0, 0.0, 0.0
        for epochs in nights:
            for start in range(0, len(epochs), _CHUNK):
                values = np.asarray(before(epochs[start : start + _CHUNK]), dtype=np.float64)
                count += int(np.prod([values.shape[axis] for axis in self.pooled]))
                total += values.sum(self.pooled, keepdims=True)
                squares += np.square(values).sum(self.pooled, keepdims=True)
        mean = total / count
        deviation = np.sqrt(np.maximum(squares / count - mean**2, 0))
        self.mean.assign(mean)
        self.deviation.assign(np.where(deviation > 1e-6 * np.abs(mean), deviation, 1))
