"""What JAX and PyTorch have in common here: they train on one device, and read a `keras.utils.PyDataset`."""

import ctypes
import platform
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import keras

from dsn_lite._util.parallel import cores
from dsn_lite.backends import Batch, Passes, Tensor
from dsn_lite.errors import InputError

_MOST_THREADS = 4
_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # glibc's numbers for two settings of its allocator

# Keep freed memory for the next step. Otherwise malloc returns large tensors to the system, and has to fault them in
# again page by page.
if platform.libc_ver()[0] == "glibc":
    ctypes.CDLL(None).mallopt(_MMAP_MAX, 0)
    ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 2**31 - 1)


def require(feature: str) -> None:
    raise InputError(f"{feature} works only on TensorFlow: leave it out, or set KERAS_BACKEND=tensorflow.")


def scope(names: tuple[str, ...]) -> AbstractContextManager[None]:
    return nullcontext()


def sum_over_devices(value: Tensor) -> Tensor:
    return value


def power_spectrum(frames: Tensor) -> Tensor:
    real, imaginary = keras.ops.rfft(frames)
    return keras.ops.square(real) + keras.ops.square(imaginary)


def sent_ahead(batch: Callable[[int], Batch], steps: range, send: Callable[[Any], Tensor]) -> keras.utils.PyDataset:
    """Make a data set whose threads cut the batches, and `send` their arrays to the device, during earlier steps."""
    return _Steps(lambda step: keras.tree.map_structure(send, batch(step)), steps)


def dataset(passes: Passes, shapes: Batch) -> keras.utils.PyDataset:
    return _Passes(passes)


class _Steps(keras.utils.PyDataset):
    """Prepares batches ahead by itself. Keras's workers would lose the batches that the first `fit` inspects."""

    def __init__(self, batch: Callable[[int], Batch], steps: range) -> None:
        super().__init__()
        self._batch, self._steps = batch, steps
        self._ahead = min(cores(), _MOST_THREADS)
        self._threads, self._begun = ThreadPoolExecutor(self._ahead), dict[int, Future[Batch]]()

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: int) -> Batch:
        for step in self._steps[index : index + self._ahead + 1]:
            if step not in self._begun:
                self._begun[step] = self._threads.submit(self._batch, step)
        return self._begun.pop(self._steps[index]).result()


class _Passes(keras.utils.PyDataset):
    """Moves on to the next pass after each Keras epoch, and with each loop over it."""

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
