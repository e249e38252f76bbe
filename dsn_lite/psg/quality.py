"""Finding the epochs in which a lead shows no signal, or is driven to its limits."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.filters import cut_epochs
from dsn_lite.psg.hypnogram import EPOCH_SECONDS
from dsn_lite.psg.montage import Derivation, read_derivation
from dsn_lite.psg.recording import MICROVOLTS, Recording, Signal, epochs_in_gaps

# A second is flat if it spans at most one step of the converter; an epoch, if this share of it is.
FLAT_SHARE = 1 / 3
# An epoch is clipped if this share of its samples is at the night's minimum or maximum.
CLIPPED_SHARE = 0.05
# A lead that is flat in this share of the recorded epochs is dead.
DEAD_SHARE = 0.9
# The median epoch's standard deviation: the least, a usual one, and the most that a healthy lead has.
_MICROVOLTS = {Kind.EEG: (2, 20, 500), Kind.EOG: (2, 20, 1000), Kind.EMG: (0.1, 3, 500)}


@dataclass(frozen=True, eq=False)
class Quality:
    """Per epoch, for one lead."""

    flat: NDArray[np.bool_]
    clipped: NDArray[np.bool_]


def assess(signal: Signal, onset: float, count: int) -> Quality:
    epochs = cut_epochs(signal.values, signal.rate, onset, count)
    per_second = max(2, epochs.shape[1] // EPOCH_SECONDS)
    seconds = epochs[:, : epochs.shape[1] // per_second * per_second].reshape(count, -1, per_second)
    spans = np.ptp(seconds, axis=2)
    step = _converter_step(epochs, spans)
    flat = (spans <= 1.5 * step).mean(axis=1) >= FLAT_SHARE
    at_limit = (epochs <= epochs.min() + step / 2) | (epochs >= epochs.max() - step / 2)
    return Quality(flat, (at_limit.mean(axis=1) >= CLIPPED_SHARE) & ~flat)


def read_checked(recording: Recording, derivation: Derivation, onset: float, count: int) -> tuple[Signal, Quality]:
    """Read a lead and assess it. Epochs in a gap of the recording count as flat."""
    signal = read_derivation(recording, derivation)
    if signal.rate < 2:
        raise InputError(
            f"{recording.path}: {signal.label} has {float(signal.rate):g} samples a second, "
            "too few to stage from. Choose other --channels."
        )
    quality = assess(signal, onset, count)
    gaps = epochs_in_gaps(recording, onset, count)
    return signal, Quality(quality.flat | gaps, quality.clipped & ~gaps)


def is_dead(quality: Quality, gaps: NDArray[np.bool_]) -> bool:
    recorded = quality.flat[~gaps]
    return not len(recorded) or bool(recorded.mean() >= DEAD_SHARE)


def warn_of_faults(recording: Recording, name: str, quality: Quality, gaps: NDArray[np.bool_]) -> None:
    for fault, epochs in (("flat", quality.flat & ~gaps), ("clipped", quality.clipped)):
        if epochs.any():
            warn(f"{recording.path}: {name} is {fault} in {epochs.sum():,} of {len(epochs):,} epochs.")


def in_microvolts(recording: Recording, kind: Kind, signal: Signal, onset: float, quality: Quality) -> Signal:
    """For models that take amplitudes at face value. A lead of unknown unit that cannot be µV gets the usual size."""
    subject, known = f"{recording.path}: this model needs µV, and {signal.label}", signal.unit == MICROVOLTS
    unknown = f"{subject} has an unknown unit ({signal.unit!r})"
    if kind in _MICROVOLTS:
        epochs = cut_epochs(signal.values, signal.rate, onset, len(quality.flat))
        deviation, (low, usual, high) = np.median(epochs.std(axis=1)[~quality.flat]), _MICROVOLTS[kind]
        if not low <= deviation <= high and not known:
            warn(f"{unknown}; it is scaled from a standard deviation of {deviation:.3g} to the usual {usual} µV.")
            return replace(signal, values=signal.values * (usual / deviation))
        if not low <= deviation <= high:
            warn(
                f"{subject} has an implausible amplitude: {deviation:.3g} µV standard deviation, where "
                f"{kind} has {low} to {high}. Check the unit in its header."
            )
    if not known:
        warn(f"{unknown}; its values are taken as µV.")
    return signal


def _converter_step(epochs: NDArray[np.float64], spans: NDArray[np.float64]) -> float:
    """The smallest change between samples, taken from epochs spread over the night."""
    lively = np.flatnonzero(spans.max(axis=1) > 0)
    if not len(lively):
        return 0.0
    levels = np.unique(epochs[lively[:: max(1, len(lively) // 32)]])
    return float(np.diff(levels).min())
