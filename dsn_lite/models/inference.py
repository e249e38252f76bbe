"""From a night's epochs to its probabilities, through any engine that can run a network's two parts."""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from dsn_lite.models.model import Architecture
from dsn_lite.psg.hypnogram import STAGES

Array = NDArray[np.float32]
Probabilities = NDArray[np.float64]

# Values in one batch of input. Small batches stay in the processor's cache, and bound the memory.
_BATCH_VALUES = 1 << 20
_BATCH_ITEMS = 32


class Runner(Protocol):
    """`Network.encode` and `Network.classify` on arrays."""

    def encode(self, epochs: Array, positions: Array) -> Array: ...

    def classify(self, windows: Array) -> Array: ...


def predict(
    runner: Runner,
    architecture: Architecture,
    epochs: Array,
    positions: NDArray[np.integer] | None = None,
    *,
    geometric: bool = True,
) -> Probabilities:
    """The papers' procedure: pad the night, slide the window by one epoch, and average what covers each."""
    log_probabilities = classify(runner.classify, *padded_windows(runner, architecture, epochs, positions))
    if not architecture.stages_whole_window:
        return np.exp(log_probabilities[:, 0])
    last = architecture.context - 1
    covering = np.stack([log_probabilities[last - place :, place][: len(epochs)] for place in range(last + 1)])
    return softmax(covering.mean(axis=0), axis=-1) if geometric else np.exp(covering).mean(axis=0)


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
    found = np.exp(classify(runner.classify, encoded, windows))
    total = np.zeros((count, len(STAGES)))
    for own_start in tilings:
        window, place = np.searchsorted(starts, own_start), np.arange(count) - own_start
        total += found[window, place]
    return total / len(tilings)


def _window_starts(count: int, context: int, offset: int) -> NDArray[np.integer]:
    """For each epoch, where the window that stages it begins, when one begins at `offset`."""
    epochs = np.arange(count)
    place_in_window = (epochs - offset) % context
    return np.clip(epochs - place_in_window, 0, count - context)


def encode(runner: Runner, epochs: Array, positions: NDArray[np.integer] | None = None) -> Array:
    places = np.asarray(np.arange(len(epochs)) if positions is None else positions, dtype=np.float32)
    step = _batch_size(epochs[0].size)
    return np.concatenate(
        [runner.encode(epochs[at : at + step], places[at : at + step]) for at in range(0, len(epochs), step)]
    )


def classify(logits_of: Callable[[Array], Array], encoded: Array, windows: NDArray[np.integer]) -> Probabilities:
    """Log-probabilities for windows that are given as rows of indices into `encoded`."""
    step = _batch_size(encoded[0].size * windows.shape[1])
    logits = np.concatenate([logits_of(encoded[windows[at : at + step]]) for at in range(0, len(windows), step)])
    return log_softmax(logits.astype(np.float64), axis=-1)


def _batch_size(values: int) -> int:
    return int(np.clip(_BATCH_VALUES // values, 1, _BATCH_ITEMS))
