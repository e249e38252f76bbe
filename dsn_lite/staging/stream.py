"""Staging a night while it is recorded. Each epoch is staged from the latest minutes, by the code for whole nights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite._util.parallel import one_blas_thread
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.models.inference import Probabilities
from dsn_lite.models.preparation import Epochs, NoSignalError
from dsn_lite.recordings.arrays import MemoryRecording
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED
from dsn_lite.recordings.recording import Channel, Recording
from dsn_lite.staging.ensemble import Ensemble, combined
from dsn_lite.staging.staged_night import epoch_quality

WARMING_UP = "warming up"
# How many recent epochs are kept to scale and check a lead. Most signal checks need 20 to 40.
_REMEMBERED = 60
# The epochs with a signal that a model needs before its stages are reported. A short context needs fewer.
_WARM = 10
_MOST_LOOK_AHEAD = 120


@dataclass(frozen=True, eq=False)
class StreamedEpoch:
    """One epoch that a stream has staged.

    Attributes:
        index: The epoch's number, from 0.
        stage: 0 to 4 for W to REM. It is -1 without a usable signal, and in the first minutes.
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (5,). They are NaN where the stage is -1.
        quality: One of the words of `Prediction.quality`, or "warming up".
    """

    index: int
    stage: int
    probabilities: NDArray[np.float64]
    quality: str


class _Stager(Protocol):
    """The steps of `Stager` that a stream takes for each epoch."""

    _by_vote: bool

    @property
    def _ensembles(self) -> list[Ensemble]: ...

    def load(self) -> None: ...

    def _inputs(self, recording: Recording) -> list[Epochs]: ...

    def _predict(self, inputs: Sequence[Epochs]) -> tuple[list[Probabilities], Probabilities | None]: ...


class Stream:
    """A night that is staged while it is recorded, as `Stager.stream` returns it. Use it from one thread only."""

    def __init__(self, stager: _Stager, source: Path, channels: Sequence[Channel], look_ahead: int) -> None:
        if not isinstance(look_ahead, int | np.integer) or not 0 <= look_ahead <= _MOST_LOOK_AHEAD:
            raise InputError(f"{look_ahead!r} is no look-ahead. Give 0 to {_MOST_LOOK_AHEAD} epochs.")
        self._stager, self._source, self._channels, self._look_ahead = stager, source, channels, int(look_ahead)
        self._context = max(ensemble.members[0].architecture.context for ensemble in stager._ensembles)
        # Each channel's samples from the start of the epoch `_first`. `_next` is the first epoch not yet returned.
        self._samples: list[NDArray[np.float64]] = [np.zeros(0) for _ in channels]
        self._first = self._next = 0
        self._is_closed = self._has_warned = False
        flat_epoch = [np.zeros(math.ceil(EPOCH_SECONDS * channel.rate)) for channel in channels]
        self._inputs(flat_epoch)  # It raises now if the model cannot take these leads.
        stager.load()

    def push(self, block: ArrayLike) -> list[StreamedEpoch]:
        """Add the latest samples.

        Args:
            block: The samples that follow the last block, of shape (channels, samples) and of any length.

        Returns:
            A list with a `StreamedEpoch` for each epoch that has become ready. It is often empty.
        """
        try:
            rows = np.atleast_2d(np.ma.filled(np.ma.asarray(block).astype(np.float64, casting="same_kind"), np.nan))
        except (TypeError, ValueError) as error:
            raise InputError("A block must be an array of real numbers, as (channels, samples).") from error
        if rows.ndim != 2 or len(rows) != len(self._channels):
            raise InputError(f"A block of shape {rows.shape} is not ({len(self._channels)} channel(s), samples).")
        return self._push_rows(list(rows))

    def close(self) -> list[StreamedEpoch]:
        """End the night, and return the epochs that were still waiting. An incomplete last epoch is dropped."""
        rest = self._stage_until(self._whole_epochs())
        self._is_closed = True
        return rest

    def _push_rows(self, rows: Sequence[NDArray[np.float64]]) -> list[StreamedEpoch]:
        if self._is_closed:
            raise InputError("This stream is closed. Begin another with `Stager.stream`.")
        self._samples = [np.concatenate(pair) for pair in zip(self._samples, rows, strict=True)]
        return self._stage_until(self._whole_epochs() - self._look_ahead)

    def _whole_epochs(self) -> int:
        return min(
            math.floor((_start(self._first, channel) + len(samples)) / (EPOCH_SECONDS * channel.rate))
            for channel, samples in zip(self._channels, self._samples, strict=True)
        )

    def _stage_until(self, stop: int) -> list[StreamedEpoch]:
        ready, whole = [], self._whole_epochs()
        while self._next < stop:
            self._forget_before(max(0, self._next + 1 - max(_REMEMBERED, self._context)))
            with one_blas_thread():
                ready.append(self._stage(self._next, min(whole, self._next + 1 + self._look_ahead)))
            self._next += 1
        if len(ready) > 1:  # A slice of a long block would keep all of it in memory.
            self._samples = [samples.copy() for samples in self._samples]
        return ready

    def _forget_before(self, epoch: int) -> None:
        pairs = zip(self._channels, self._samples, strict=True)
        self._samples = [samples[_start(epoch, channel) - _start(self._first, channel) :] for channel, samples in pairs]
        self._first = epoch

    def _stage(self, index: int, stop: int) -> StreamedEpoch:
        """Stage an epoch from only the samples before the epoch `stop`, so that the block sizes do not matter."""
        unknown, rows = np.full(len(STAGES), np.nan), []
        for channel, samples in zip(self._channels, self._samples, strict=True):
            heard = samples[: _start(stop, channel) - _start(self._first, channel)]
            # If an epoch is not a whole number of samples, rounding can leave one sample missing.
            lacking = math.ceil((stop - self._first) * EPOCH_SECONDS * channel.rate) - len(heard)
            rows.append(np.pad(heard, (0, max(0, lacking)), mode="edge"))
        if not (inputs := self._inputs(rows)):
            return StreamedEpoch(index, UNSCORED, unknown, "flat")
        # One window that ends with the newest epoch, unless the look-ahead is longer than half of it.
        start = max(self._first, min(stop - self._context, index - self._context // 2))
        end = min(stop, start + self._context)
        windows = [_part(epochs, start - self._first, end - self._first, start) for epochs in inputs]
        with collected_warnings(quietly=True):
            probabilities = combined(self._stager._predict(windows)[0], self._stager._by_vote)
        own, quality = probabilities[index - start], str(epoch_quality(windows, probabilities)[index - start])
        if np.isnan(own[0]):
            return StreamedEpoch(index, UNSCORED, unknown, quality)
        if np.isfinite(probabilities[:, 0]).sum() < min(_WARM, self._context // 2 + 1):
            return StreamedEpoch(index, UNSCORED, unknown, WARMING_UP)
        return StreamedEpoch(index, int(own.argmax()), own.copy(), quality)

    def _inputs(self, rows: Sequence[NDArray[np.float64]]) -> list[Epochs]:
        """Prepare each model's input from these samples, or return nothing if all leads are flat.

        Every epoch would repeat the same warnings, so they are given only once, when a full context is first available.
        """
        recording = MemoryRecording(self._source, self._channels, len(rows[0]), rows.__getitem__)
        try:
            with collected_warnings(quietly=True) as messages:
                inputs = self._stager._inputs(recording)
        except NoSignalError:
            return []
        if not self._has_warned and len(inputs[0].values) >= self._context and self._next:
            self._has_warned = True
            for message in messages:
                warn(message)
        return inputs


def _start(epoch: int, channel: Channel) -> int:
    return math.ceil(epoch * EPOCH_SECONDS * channel.rate)


def _part(epochs: Epochs, start: int, stop: int, place_in_night: int) -> Epochs:
    qualities = {
        name: replace(quality, conditions=quality.conditions[start:stop]) for name, quality in epochs.qualities.items()
    }
    return Epochs(epochs.values[start:stop], epochs.derivations, qualities, place_in_night)
