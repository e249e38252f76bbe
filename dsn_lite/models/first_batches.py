"""Reading the first batches of any kind of data that Keras's `fit` accepts."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.models.batch_norm import BATCHES

Inputs = tuple[Tensor, Tensor]  # windows, and their epochs' positions


class FirstBatches:
    """Gives the inputs of the first batches, without using them up before training.

    Attributes:
        data: What to give to `fit`. For a generator, which can be read only once, it is a new one that replays them.
    """

    def __init__(self, data: Any, batch_size: int | None, validation_split: float, most: int) -> None:
        self.data, self._batch_size, self._validation_split = data, batch_size or 32, validation_split
        self._seen: list[Any] | None = None
        if isinstance(data, Iterator):
            self._seen = list(itertools.islice(data, most))
            self.data = (batch for batch in itertools.chain(self._seen, data))

    @property
    def are_arrays(self) -> bool:
        return all(hasattr(part, "shape") for part in keras.tree.flatten(self.data))

    def take(self, count: int) -> Iterator[Inputs]:
        if self.are_arrays:
            batches: Any = self._drawn()
        else:
            batches = (keras.utils.unpack_x_y_sample_weight(batch)[0] for batch in self._seen or self.data)
        yield from map(_as_pair, itertools.islice(batches, count))

    def __iter__(self) -> Iterator[tuple[Inputs, None]]:
        """Yield the batches from which to estimate batch statistics. They need no targets."""
        return ((inputs, None) for inputs in self.take(BATCHES))

    def _drawn(self) -> Iterator[Any]:
        """Yield random batches of the training part, since arrays are often in order of time."""
        arrays = keras.tree.map_structure(
            lambda part: part if isinstance(part, np.ndarray) else ops.convert_to_numpy(part), self.data
        )
        count = int(len(keras.tree.flatten(arrays)[0]) * (1 - self._validation_split))
        order = np.random.default_rng(0).permutation(count)
        for start in range(0, max(1, count - self._batch_size + 1), self._batch_size):
            rows = order[start : start + self._batch_size]
            yield keras.tree.map_structure(lambda part, rows=rows: part[rows], arrays)


def _as_pair(inputs: Any) -> Inputs:
    """Split a batch's inputs, a tuple or a dictionary, into windows and positions. The windows have the most axes."""
    parts = [np.asarray(ops.convert_to_numpy(part), np.float32) for part in keras.tree.flatten(inputs)]
    windows, *positions = sorted(parts, key=np.ndim, reverse=True)
    return windows, positions[0] if positions else np.zeros(windows.shape[:2], np.float32)
