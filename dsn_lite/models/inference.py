"""From a night's epochs to its probabilities, through any engine that can run a network's two parts."""

import math
from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.parallel import cores, in_parallel
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import STAGES

Array = NDArray[np.float32]
Probabilities = NDArray[np.float64]

# Values in one batch of input. Small batches stay in the processor's cache, and bound the memory.
_BATCH_VALUES = 1 << 20
_BATCH_ITEMS = 32
_MOST_THREADS = 16


class Runner(Protocol):
    """`Network.encode` and `Network.classify` on arrays."""

    def encode(self, epochs: Array, positions: Array) -> Array: ...

    def classify(self, windows: Array) -> Array: ...


class OneCoreRunner:
    """Marks a runner whose calls take one core each and keep no state, so that several batches run at once."""


def predict(
    runner: Runner,
    architecture: Architecture,
    epochs: Array,
    positions: NDArray[np.integer] | None = None,
    *,
    geometric: bool = True,
) -> Probabilities:
    """The papers' procedure: pad the night, slide the window by one epoch, and average what covers each."""
    encoded, windows = padded_windows(runner, architecture, epochs, positions)
    log_probabilities = classify(runner.classify, encoded, windows, _threads(runner))
    if not architecture.stages_whole_window:
        return np.exp(log_probabilities[:, 0])
    last = architecture.context - 1
    covering = np.stack([log_probabilities[last - place :, place][: len(epochs)] for place in range(last + 1)])
    return np.exp(_log_softmax(covering.mean(axis=0))) if geometric else np.exp(covering).mean(axis=0)


def padded_windows(
    runner: Runner, architecture: Architecture, epochs: Array, positions: NDArray[np.integer] | None
) -> tuple[Array, NDArray[np.integer]]:
    """The encoded epochs, and as rows of indices into them every window that stages one."""
    context, count = architecture.context, len(epochs)
    before = context - 1 if architecture.stages_whole_window else context // 2
    after = context - 1 if architecture.stages_whole_window else context - 1 - before
    encoded = encode(runner, epochs, positions)
    source = np.clip(np.arange(-before, count + after), 0, count - 1)
    if architecture.pads_with_zeros:
        ends = np.array([0, count - 1]) if positions is None else positions[[0, -1]]
        encoded = np.concatenate([encoded, encode(runner, np.zeros_like(epochs[[0, 0]]), ends)])
        source[:before], source[before + count :] = count, count + 1
    return encoded, np.lib.stride_tricks.sliding_window_view(source, context)


def predict_tiled(runner: Runner, encoded: Array, context: int, offsets: Iterable[int]) -> Probabilities:
    """The mean over tilings of the night, one for each offset, without padding.

    Windows that would stick out are moved inside, and a night shorter than a window is one window.
    """
    count = len(encoded)
    context = min(context, count)
    tilings = [_window_starts(count, context, offset) for offset in offsets]
    starts = np.unique(np.concatenate(tilings))
    windows = starts[:, None] + np.arange(context)
    by_window = np.exp(classify(runner.classify, encoded, windows, _threads(runner)))
    total = np.zeros((count, len(STAGES)))
    for own_start in tilings:
        window, place = np.searchsorted(starts, own_start), np.arange(count) - own_start
        total += by_window[window, place]
    return total / len(tilings)


def _window_starts(count: int, context: int, offset: int) -> NDArray[np.integer]:
    """For each epoch, where the window that stages it begins, when one begins at `offset`."""
    epochs = np.arange(count)
    place_in_window = (epochs - offset) % context
    return np.clip(epochs - place_in_window, 0, count - context)


def encode(runner: Runner, epochs: Array, positions: NDArray[np.integer] | None = None) -> Array:
    places = np.asarray(np.arange(len(epochs)) if positions is None else positions, dtype=np.float32)
    batches = _batches(len(epochs), epochs[0].size)
    encoded = in_parallel(lambda batch: runner.encode(epochs[batch], places[batch]), batches, _threads(runner))
    return np.concatenate(list(encoded))


def classify(
    logits_of: Callable[[Array], Array], encoded: Array, windows: NDArray[np.integer], threads: int = 1
) -> Probabilities:
    """Log-probabilities for windows that are given as rows of indices into `encoded`."""
    batches = _batches(len(windows), encoded[0].size * windows.shape[1])
    logits = in_parallel(lambda batch: logits_of(encoded[windows[batch]]), batches, threads)
    return _log_softmax(np.concatenate(list(logits)).astype(np.float64))


def _batches(count: int, values_each: int) -> list[slice]:
    """Of nearly equal size, so that threads finish together."""
    largest = int(np.clip(_BATCH_VALUES // values_each, 1, _BATCH_ITEMS))
    size = math.ceil(count / math.ceil(count / largest))
    return [slice(at, at + size) for at in range(0, count, size)]


def _threads(runner: Runner) -> int:
    return min(cores(), _MOST_THREADS) if isinstance(runner, OneCoreRunner) else 1


def _log_softmax(logits: Probabilities) -> Probabilities:
    return logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)
