"""From a night's epochs to its probabilities, through any engine that can run a network's two parts."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.parallel import Item, Result, cores, in_parallel
from dsn_lite.errors import DeviceMemoryError
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import STAGES

Array = NDArray[np.float32]
Probabilities = NDArray[np.float64]

# The most values and items in one batch. Small ones stay in a processor's cache, and a large one holds a usual night.
_SMALL_BATCH, _LARGE_BATCH = (1 << 20, 32), (1 << 24, 2048)
# The ratio between one fixed batch size and the next.
_SIZE_RATIO = 4
_MOST_THREADS = 16
_NIGHTS_AT_ONCE = 6


@dataclass
class Batching:
    """How a runner wants its batches.

    Attributes:
        large: For a GPU, on which each call waits for its result.
        few_sizes: Batches are filled up to a few fixed sizes, for an engine that compiles each size anew.
        side_by_side: Its calls take one core each and keep no state, so that several batches run at once.
    """

    large: bool = False
    few_sizes: bool = False
    side_by_side: bool = False

    def places(self, count: int, values_each: int) -> list[slice | NDArray[np.integer]]:
        """Divide `count` items into batches, in order. A batch that must be filled up repeats the last item."""
        most_values, most_items = _LARGE_BATCH if self.large else _SMALL_BATCH
        size = int(np.clip(most_values // values_each, 1, most_items))
        if not self.few_sizes:
            size = math.ceil(count / math.ceil(count / size))  # nearly equal, so that threads finish together
            return [slice(at, at + size) for at in range(0, count, size)]
        if self.large:  # A GPU takes seconds to compile a size, and milliseconds for the items that fill one up.
            size = max(1, size // _SIZE_RATIO)
        else:
            while size // _SIZE_RATIO >= count:
                size //= _SIZE_RATIO
        whole = [slice(at, at + size) for at in range(0, count - size + 1, size)]
        rest = np.arange(len(whole) * size, count)
        return [*whole, np.pad(rest, (0, size - len(rest)), "edge")] if len(rest) else [*whole]


class Runner(Protocol):
    """`Network.encode` and `Network.classify` on arrays.

    A runner may also have a `batching` of its own, and set `encodes` to False if `encode` returns the epochs unchanged.
    """

    def encode(self, epochs: Array, positions: Array) -> Array: ...

    def classify(self, windows: Array) -> Array: ...


def each_night(runner: Runner, work: Callable[[Item], Result], nights: Iterable[Item]) -> Iterator[Result]:
    """Like `map`. A GPU gets several nights at once, since reading and sending one takes longer than computing it."""
    is_gpu = getattr(runner, "batching", Batching()).large
    return in_parallel(work, nights, min(cores(), _NIGHTS_AT_ONCE) if is_gpu else 1)


def predict(
    runner: Runner,
    architecture: Architecture,
    epochs: Array,
    positions: NDArray[np.integer] | None = None,
    *,
    geometric: bool = True,
) -> Probabilities:
    """Predict as the papers do: pad the night, slide the window by one epoch, and average each epoch's windows."""
    encoded, windows = padded_windows(runner, architecture, epochs, positions)
    log_probabilities = classify(runner, encoded, windows)
    if not architecture.stages_whole_window:
        return np.exp(log_probabilities[:, 0])
    last = architecture.context - 1
    covering = np.stack([log_probabilities[last - place :, place][: len(epochs)] for place in range(last + 1)])
    return np.exp(_log_softmax(covering.mean(axis=0))) if geometric else np.exp(covering).mean(axis=0)


def padded_windows(
    runner: Runner,
    architecture: Architecture,
    epochs: Array,
    positions: NDArray[np.integer] | None,
    wanted: NDArray[np.bool_] | slice = slice(None),
) -> tuple[Array, NDArray[np.integer]]:
    """Return the encoded epochs, and the padded night's `wanted` windows as rows of indices into them."""
    context, count = architecture.context, len(epochs)
    before = context - 1 if architecture.stages_whole_window else context // 2
    after = context - 1 if architecture.stages_whole_window else context - 1 - before
    positions = np.arange(count) if positions is None else positions
    source = np.clip(np.arange(-before, count + after), 0, count - 1)
    if architecture.pads_with_zeros:
        source[:before], source[before + count :] = count, count + 1
    windows = np.lib.stride_tricks.sliding_window_view(source, context)[wanted]
    held = np.unique(windows[windows < count])
    if len(held) < count and getattr(runner, "encodes", True):
        encoded = encode(runner, epochs[held], positions[held])
        windows = np.searchsorted([*held, count, count + 1], windows)
    else:
        encoded = encode(runner, epochs, positions)
    if architecture.pads_with_zeros:
        encoded = np.concatenate([encoded, encode(runner, np.zeros_like(epochs[[0, 0]]), positions[[0, -1]])])
    return encoded, windows


def predict_tiled(runner: Runner, encoded: Array, context: int, offsets: Iterable[int]) -> Probabilities:
    """Average the predictions of non-overlapping windows, laid over the unpadded night once for each offset.

    Windows that would stick out are moved inside, and a night shorter than a window is one window.
    """
    count = len(encoded)
    context = min(context, count)
    tilings = [_window_starts(count, context, offset) for offset in offsets]
    starts = np.unique(np.concatenate(tilings))
    windows = starts[:, None] + np.arange(context)
    by_window = np.exp(classify(runner, encoded, windows))
    total = np.zeros((count, len(STAGES)))
    for own_start in tilings:
        window, place = np.searchsorted(starts, own_start), np.arange(count) - own_start
        total += by_window[window, place]
    return total / len(tilings)


def _window_starts(count: int, context: int, offset: int) -> NDArray[np.integer]:
    """Return the start of the window that stages each epoch, given that one window starts at `offset`."""
    epochs = np.arange(count)
    place_in_window = (epochs - offset) % context
    return np.clip(epochs - place_in_window, 0, count - context)


def encode(runner: Runner, epochs: Array, positions: NDArray[np.integer] | None = None) -> Array:
    if not getattr(runner, "encodes", True):
        return np.asarray(epochs, np.float32)
    places = np.asarray(np.arange(len(epochs)) if positions is None else positions, dtype=np.float32)
    return _in_batches(runner, lambda batch: runner.encode(epochs[batch], places[batch]), len(epochs), epochs[0].size)


def classify(
    runner: Runner, encoded: Array, windows: NDArray[np.integer], logits_of: Callable[[Array], Array] | None = None
) -> Probabilities:
    """Return log-probabilities for windows given as rows of indices into `encoded`.

    `logits_of` replaces `runner.classify`.
    """
    compute, values_each = logits_of or runner.classify, encoded[0].size * windows.shape[1]
    logits = _in_batches(runner, lambda batch: compute(encoded[windows[batch]]), len(windows), values_each)
    return _log_softmax(logits.astype(np.float64))


def _in_batches(
    runner: Runner, compute: Callable[[slice | NDArray[np.integer]], Array], count: int, values_each: int
) -> Array:
    """Compute `count` items in batches. If a GPU cannot hold a large batch, it gets small ones from then on."""
    batching: Batching = getattr(runner, "batching", Batching())
    threads = min(cores(), _MOST_THREADS) if batching.side_by_side else 1

    def joined() -> Array:
        return np.concatenate(list(in_parallel(compute, batching.places(count, values_each), threads)))[:count]

    if batching.large:
        with suppress(DeviceMemoryError):
            return joined()
        batching.large = False
    return joined()


def _log_softmax(logits: Probabilities) -> Probabilities:
    return logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)
