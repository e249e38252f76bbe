"""Finding samples that a recorder lost. It either repeats the last sample, or writes one fill value such as zero.

A coarse converter also gives equal samples, but then differences of one step are about as common as those of none.
"""

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.hypnogram import EPOCH_SECONDS

# An epoch has stalled if this share of its samples is lost.
LOST_SHARE = 0.1
# Samples are compared at this rate at most. Closer ones are also equal in a healthy lead that was upsampled by
# repetition.
_COMPARED_RATE = 48
# A movement drives an amplifier to its limit a few times in an epoch. Lost packets come more often.
_FEWEST_LOSSES = 6


def lost_share(epochs: NDArray[np.float64], converter_step: float) -> NDArray[np.float64]:
    """Return the share of each epoch's samples that is lost, beyond what chance and clipping explain."""
    samples = epochs[:, :: -(-epochs.shape[1] // (EPOCH_SECONDS * _COMPARED_RATE))].astype(np.float32)
    ranked = np.sort(samples, axis=1)
    # Either kind of loss makes many samples equal. That is quick to rule out in most epochs.
    shares = np.zeros(len(epochs))
    repeats = np.count_nonzero(samples[:, 1:] == samples[:, :-1], axis=1)
    least = int(LOST_SHARE * samples.shape[1])
    for row in np.flatnonzero(repeats >= least):
        shares[row] = _held_share(samples[row], converter_step)
    for row in np.flatnonzero((ranked[:, least:] == ranked[:, :-least]).any(axis=1)):
        shares[row] = max(shares[row], _filled_share(samples[row], converter_step))
    return shares


def _held_share(samples: NDArray[np.float32], step: float) -> float:
    """Return the share of samples that repeat the one before. Those at the epoch's limits may be clipped instead."""
    is_within = (samples[1:] > samples.min()) & (samples[1:] < samples.max())
    changes = np.abs(np.diff(samples))[is_within]
    none, one_step, two_steps = np.histogram(changes, step * np.array([0, 0.5, 1.5, 2.5]))[0]
    # Extrapolate from two steps and one step to none. Steps go both ways, so this is twice what chance gives.
    by_chance = one_step**2 / (two_steps + 1)
    return float(none - by_chance) / len(samples)


def _filled_share(samples: NDArray[np.float32], step: float) -> float:
    """Return the share by which the commonest value exceeds its two neighbours, if that value can be a fill."""
    values, counts = np.unique(samples, return_counts=True)
    fill = values[counts.argmax()]
    beside = counts[np.abs(values - fill) < 1.5 * step].sum() - counts.max()
    is_coarse = beside > (len(samples) - counts.max()) / 3  # The signal itself hardly leaves this value.
    if is_coarse or (fill in (values[0], values[-1]) and not _jumps_to(fill, samples)):
        return 0.0
    return float(counts.max() - beside) / len(samples)


def _jumps_to(fill: float, samples: NDArray[np.float32]) -> bool:
    """Return True if an extreme value is a fill value, such as zero beside a DC offset, and not a clipping limit.

    A clipped signal passes through the values next to its limit. A lost one jumps over them, again and again.
    """
    is_fill = samples == fill
    distances = np.abs(samples[(samples > samples.min()) & (samples < samples.max())] - fill)
    if not len(distances) or np.count_nonzero(is_fill[1:] > is_fill[:-1]) < _FEWEST_LOSSES:
        return False
    return bool(np.mean(distances < np.median(distances) / 4) < 0.04)
