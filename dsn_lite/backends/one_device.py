"""What JAX and PyTorch have in common here: they train on one device, and read a `keras.utils.PyDataset`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import keras

from dsn_lite.backends import Batch, Passes, Tensor
from dsn_lite.errors import InputError

_THREADS, _BATCHES_AHEAD = 2, 4


def require(feature: str) -> None:
    raise InputError(f"{feature} works only on TensorFlow: leave it out, or set KERAS_BACKEND=tensorflow.")


def scope(names: tuple[str, ...]) -> AbstractContextManager[None]:
    return nullcontext()


def sum_over_devices(value: Tensor) -> Tensor:
    return value


def power_spectrum(frames: Tensor) -> Tensor:
    real, imaginary = keras.ops.rfft(frames)
    return keras.ops.square(real) + keras.ops.square(imaginary)


def training_data(batch: Callable[[int], Batch], steps: range, shapes: Batch) -> keras.utils.PyDataset:
    return _Steps(batch, steps)


def dataset(passes: Passes, shapes: Batch) -> keras.utils.PyDataset:
    return _Passes(passes)


class _Steps(keras.utils.PyDataset):
    def __init__(self, batch: Callable[[int], Batch], steps: range) -> None:
        super().__init__(workers=_THREADS, max_queue_size=_BATCHES_AHEAD)
        self._batch, self._steps = batch, steps

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: int) -> Batch:
        return self._batch(self._steps[index])


class _Passes(keras.utils.PyDataset):
    """It moves on to the next pass after each Keras epoch, and with each loop over it."""

    def __init__(self, passes: Passes) -> None:
        super().__init__()
        self._passes, self._index = passes, 0

    def __len__(self) -> int:
        return len(self._passes)

    def __getitem__(self, step: int) -> Batch:
        return self._passes.batch(self._index, range(len(self))[step])

    def __iter__(self) -> Iterator[Any]:
        index, self._index = self._index, self._index + 1
        return (self._passes.batch(index, step) for step in range(len(self)))

    def on_epoch_end(self) -> None:
        self._index += 1
