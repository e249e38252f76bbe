"""Telling a failed lead from a healthy one. A single healthy epoch can look like a fault, but minutes of them do not.

Most rules return two masks: the epochs that certainly have the fault, and those that may have it.
"""

from enum import Enum, IntEnum, auto
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.hypnogram import runs_of
from dsn_lite.recordings.quality.features import CELL_HZ, CELLS, LEAST_SPIKINESS, Features, Floats
from dsn_lite.recordings.quality.lost_samples import LOST_SHARE

Mask = NDArray[np.bool_]


class Condition(IntEnum):
    """The state of a lead in an epoch. From `FLAT` on, it shows nothing to stage from."""

    OK = 0
    CLIPPED = 1
    DOUBTFUL = 2
    FLAT = 3
    HUM = 4
    NOISE = 5
    POPS = 6
    ECG = 7
    UNLIKE = 8  # not like EEG, for a reason other than those above


class LeadSite(Enum):
    """Where a lead lies, as far as that changes what a healthy signal looks like."""

    SCALP = auto()
    FOREHEAD = auto()  # blinks are tall, round transients
    EYE = auto()  # saccades are steps, too, and the heart often shows
    CHIN = auto()  # at rest, muscle looks like noise, and the heart may be all that shows


# The variance of the log power in a cell (0.5 Hz of the spectrum) for Gaussian noise: the trigamma function of its 15
# bins, plus 4% for the taper.
_CHANCE = 0.072
_BAND_EDGES = np.array([2, 4, 8, 12, 16, 20, 24, 28, 32, CELLS])  # cells
_ABOVE_DRIFT = 8  # A strong drift leaks into the cells below this one, which is at 4 Hz.
_DRIFT_HEIGHT = np.log(100)  # A drift has this much more power below 0.5 Hz than a cell above 4 Hz has.
# An epoch is like the others of a run if its distance from them is under this many times that expected by chance.
_ALIKE = 3
# If something else has this many times a signal's power, almost nothing of the signal survives in 16 bits.
_EMPTY = 1e5
_SQUARE = 0.9  # a sine's squareness
# Epochs. No sleeper's EEG stays the same for a whole cycle of sleep.
_CYCLE = 180
# Each rule for electrode pops is a number of epochs, and the least contrast of a sharp and of a round pop in most of
# them. Restless wake also has pops for minutes.
_POPS = ((10, 5.0, 6.0), (30, 3.0, 3.2), (60, 2.3, 2.5))
_DOUBTFUL_POPS = (60, 2.0, 2.25)
_POP_ALLOWANCE = {LeadSite.SCALP: (1, 1), LeadSite.FOREHEAD: (1.2, 1.6), LeadSite.EYE: (1.7, 3)}


class _Stretches:
    """Measures of every run of `length` epochs. Gaussian noise has a `change` and `rhythms` of 1, and no `bursts`.

    `change` and `rhythms` ignore the cells of the spectrum below `lowest`.

    Attributes:
        change: How much the spectrum's shape varies between epochs, relative to chance. Gain does not count.
        rhythms: How far the mean spectrum is from a smooth curve, relative to chance.
        bursts: The mean of log(kurtosis / 3).
        spectrum: The mean of the epochs' logarithmic spectra.
        fall: How steeply that spectrum falls with frequency.
        hum: The geometric mean of the epochs' hum.
    """

    def __init__(self, features: Features, length: int, lowest: int = 0) -> None:
        self._length, self._shapes = length, _shapes(features.spectrum, lowest)
        self.spectrum = spectrum = self._mean(features.spectrum)
        self.change = self._change()
        self.rhythms = _roughness(spectrum, lowest) * length / _CHANCE
        self.bursts = self._mean(np.log(np.maximum(features.kurtosis, 1) / 3))
        self.fall = _fall(spectrum)
        self.hum = np.expm1(self._mean(np.log1p(features.hum)))

    def cover(self, chosen: Mask, beside: Mask | None = None) -> Mask:
        """Return a mask of the epochs in the chosen runs, except for runs that lie mostly within `beside`."""
        if beside is not None:
            chosen = chosen & (self._mean(beside) < 0.5)
        covered = np.zeros(len(self._shapes), bool)
        for first, after in runs_of(chosen):
            shapes = self._shapes[first : after - 1 + self._length]
            alike = np.square(shapes - np.median(shapes, axis=0)).sum(axis=1) < _ALIKE
            covered[first + self._strangers(alike) : first + len(alike) - self._strangers(alike[::-1])] = True
        return covered

    def _strangers(self, alike: Mask) -> int:
        """Return how many epochs to trim from a run's start, since a long run may include a few healthy ones there."""
        evidence = np.cumsum(np.where(alike[: self._length // 3], -1, 2))
        return int(np.argmax(np.r_[0, evidence]))

    def _mean(self, values: np.ndarray) -> NDArray[np.float64]:
        return _moving_mean(values, self._length)

    def _change(self) -> NDArray[np.float64]:
        variances = self._mean(self._shapes**2) - self._mean(self._shapes) ** 2
        return variances.sum(axis=1) * self._length / (self._length - 1)


def find_faults(features: Features, site: LeadSite, saturated: Mask) -> NDArray[np.int8]:
    """Return the `Condition` of each epoch. In `saturated` epochs, hum drives the amplifier to its limits."""
    conditions = np.full(len(features.hum), Condition.OK, np.int8)
    empty = features.emptiness > _EMPTY
    if site in (LeadSite.EYE, LeadSite.CHIN):  # Their filters may leave little between 3 and 20 Hz.
        empty &= features.hum > _EMPTY / 10
    only_hum = _bridged(empty | saturated, 2)
    if site is LeadSite.CHIN:
        conditions[only_hum | _hum_on_muscle(features)] = Condition.HUM
        return conditions
    cycle = _Stretches(features, _CYCLE)
    noise, maybe_noise = _noise(features, cycle)
    pops, maybe_pops = _pops(features, site, noise)
    ecg, maybe_ecg = _ecg(features, site, cycle)
    unlike, maybe_unlike = _unlike_eeg(features, site)
    conditions[maybe_noise | maybe_pops | maybe_ecg | maybe_unlike] = Condition.DOUBTFUL
    conditions[unlike] = Condition.UNLIKE
    conditions[pops] = Condition.POPS
    conditions[noise] = np.where(unlike[noise], Condition.UNLIKE, Condition.NOISE)
    conditions[only_hum | (noise & (features.hum > 1))] = Condition.HUM
    conditions[ecg] = Condition.ECG
    # Without a spectral line it is not hum, and without pauses between the beats it is not ECG.
    conditions[(only_hum & (features.hum < 0.01)) | (ecg & (features.squareness > _SQUARE))] = Condition.UNLIKE
    return conditions


def _unlike_eeg(features: Features, site: LeadSite) -> tuple[Mask, Mask]:
    """Find the epochs that are unlike EEG, whatever the cause.

    EEG never repeats itself, holds one value or cuts in and out, and the slope of its spectrum has limits.
    """
    sure = _sustained(features.echo >= 0.5, 6) | _sustained(features.stalls >= LOST_SHARE, 4)
    copied = _sustained(features.copies >= 0.15, 6)  # Either copy may be the real one, so a person decides.
    if site is LeadSite.EYE:  # Filters and eye movements give an EOG almost any spectrum.
        return _bridged(sure, 2), copied
    fall = _fall(features.spectrum)
    slow_fall = _level(features.spectrum, 0.5, 2) - _level(features.spectrum, 4, 8)
    sure |= _sustained(features.silences >= 10, 20) | _drift_over_noise(features)
    sure |= _sustained((fall > 9) | (fall < -2) | (slow_fall > 7) | (slow_fall < -2.5), 20)
    at_the_edge = (fall > 8) | (fall < -1) | (slow_fall > 6.3)
    return _bridged(sure, 2), copied | _sustained(at_the_edge | (features.silences >= 5), 20)


def _drift_over_noise(features: Features) -> Mask:
    """Find a drift with only an amplifier's noise beneath it. Under sweat, the EEG above 4 Hz would still show.

    The drift leaks into the slow bands by another amount in each epoch, so the rules for noise alone miss it.
    """
    drifting = _level(features.spectrum, 0, 0.5) - _level(features.spectrum, 4, 20) > _DRIFT_HEIGHT
    if not drifting.any():
        return drifting
    fast = _Stretches(features, 20, _ABOVE_DRIFT)
    is_shallow = _level(fast.spectrum, 4, 8) - _level(fast.spectrum, 14, 20) < 1.3  # Pink noise has 1.05.
    is_noise = is_shallow & (fast.change < 1.5) & (fast.rhythms < 3) & (fast.bursts < 0.06)
    return fast.cover(is_noise & (_moving_mean(drifting, 20) > 0.5))


def _level(spectra: np.ndarray, low: float, high: float) -> Floats:
    """Return the mean logarithm of the power between two frequencies in Hz."""
    return spectra[:, round(low / CELL_HZ) : round(high / CELL_HZ)].mean(axis=1)


def _fall(spectra: np.ndarray) -> Floats:
    return _level(spectra, 1, 6) - _level(spectra, 14, 20)


def _shows_muscle(spectra: np.ndarray) -> Mask:
    """Return True where a spectrum has a valley between the brain's slow waves and muscle activity. Noise has none."""
    return np.minimum(_level(spectra, 1, 4), _level(spectra, 16, 20)) - _level(spectra, 7, 13) > 0.1


def _noise(features: Features, cycle: _Stretches) -> tuple[Mask, Mask]:
    """Find amplifier noise, which is Gaussian, has no rhythms, and keeps its spectrum. EEG lacks at least one of these.

    Deep sleep comes nearest, so noise whose power falls with frequency, as EEG's does, must last longer than white
    noise. Tense wake is as broadband and as steady as white noise, and is recognised by the shape of its spectrum.
    """
    brief, medium, long = (_Stretches(features, length) for length in (6, 20, 40))
    smooth = (brief.rhythms < 2.5) | (brief.hum > 10)  # Removing hum leaves a dent in the spectrum.
    white = (brief.fall < 1) & (brief.change < 1.6) & smooth & (brief.bursts < 0.06) & ~_shows_muscle(brief.spectrum)
    crackling = (medium.fall < 1) & (medium.change < 2.2) & (medium.rhythms < 3) & ~_shows_muscle(medium.spectrum)
    coloured = (medium.change < 1.5) & (medium.rhythms < 3) & (medium.bursts < 0.06)
    filtered = (long.change < 1.3) & (long.bursts < 0.02)  # A steep filter's corner looks like a rhythm.
    sure = brief.cover(white) | medium.cover(crackling | (coloured & (medium.fall < 2.5))) | long.cover(filtered)
    sure |= cycle.cover((cycle.change < 1.8) & (cycle.rhythms < 5), beside=sure)
    wavering = (long.change < 1.5) & (long.rhythms < 2.3)
    return _bridged(sure, 2), long.cover(wavering, beside=sure) | medium.cover(coloured, beside=sure)


def _hum_on_muscle(features: Features) -> Mask:
    """Find a chin lead that shows only hum. A real one changes its tone, or twitches, within ten minutes."""
    medium = _Stretches(features, 20)
    lifeless = (medium.hum > 1000) & (medium.change < 1.5) & (medium.bursts < 0.06)
    return _bridged(medium.cover(lifeless), 2)


def _pops(features: Features, site: LeadSite, noise: Mask) -> tuple[Mask, Mask]:
    sharp_allowance, round_allowance = _POP_ALLOWANCE[site]
    sharp = features.sharp_pop / sharp_allowance
    # A blink only stands out from the low amplitude of wake. A pop also far exceeds the waves of sleep.
    asleep = np.percentile(features.amplitude if noise.all() else features.amplitude[~noise], 75)
    beside_sleep = np.minimum(1, features.amplitude / asleep)
    rounded = features.round_pop * beside_sleep / round_allowance

    def lasting(length: int, least_sharp: float, least_round: float) -> Mask:
        return _sustained((sharp >= least_sharp) | (rounded >= least_round), length)

    sure = np.any([lasting(*limits) for limits in _POPS], axis=0)
    # Pops that come every second or two no longer stand out from each other.
    sure |= _sustained(features.kurtosis >= 30 * sharp_allowance**2, 30)
    # Slow waves hide pops, so weaker evidence suffices between stretches that certainly have them.
    doubtful = lasting(*_DOUBTFUL_POPS)
    return _bridged(sure | (doubtful & _bridged(sure, _CYCLE)), 4), doubtful


def _ecg(features: Features, site: LeadSite, cycle: _Stretches) -> tuple[Mask, Mask]:
    """Find epochs that show only ECG: steady spikes of one shape, with almost nothing between them.

    Slow waves also repeat, but are not spikes.
    """
    spiky, share = features.spikiness >= 5, features.heartbeat
    sure = _sustained((features.spikiness >= LEAST_SPIKINESS) & (share >= 0.96), 10)
    # An ECG may be noisy or irregular. But if it were only an artefact on the EEG, sleep would show within a cycle.
    beating = _sustained(spiky & (share >= 0.75), 10)
    sure |= beating & cycle.cover(cycle.change < 0.85)
    if site is LeadSite.EYE:
        return sure, _sustained(spiky & (share >= 0.93), 10)
    sure |= beating & cycle.cover(_moving_mean(spiky & (share >= 0.93), _CYCLE) >= 0.55)
    return sure, _sustained(spiky & (share >= 0.85), 10)


def _shapes(spectrum: Floats, lowest: int) -> NDArray[np.float64]:
    """Return each epoch's band powers without its gain, scaled so that their variances by chance add up to 1."""
    edges = _BAND_EDGES[np.searchsorted(_BAND_EDGES, lowest) :]
    widths = np.diff(edges)
    bands = np.add.reduceat(spectrum.astype(np.float64), edges[:-1], axis=1) / widths
    centred = bands - np.average(bands, axis=1, weights=widths, keepdims=True)
    return centred * np.sqrt(widths / (_CHANCE * (len(widths) - 1)))


def _roughness(spectra: NDArray[np.float64], lowest: int) -> NDArray[np.float64]:
    """Return each spectrum's variance about a quartic in log frequency, which fits any gently filtered power law."""
    cells = np.arange(max(3, lowest), CELLS)
    basis = np.linalg.qr(np.vander(np.log(CELL_HZ * (cells + 0.5)), 5)).Q
    residuals = spectra[:, cells] - spectra[:, cells] @ basis @ basis.T
    return np.square(residuals).sum(axis=1) / (len(cells) - basis.shape[1])


def _sustained(hits: Mask, length: int) -> Mask:
    """Return the stretches in which most of `length` epochs are hits. Isolated hits at their ends are left out."""
    if len(hits) < length:
        return np.zeros_like(hits)
    within = np.convolve(_moving_mean(hits, length) >= 0.6, np.ones(length)) > 0
    accompanied = _moving_mean(np.pad(hits, 3, mode="symmetric"), 7) > 0.5
    return within & _bridged(hits & accompanied, 4)


def _moving_mean(values: np.ndarray, length: int) -> NDArray[np.float64]:
    """Return the mean of each run of `length` rows. With fewer rows, the result is empty."""
    sums = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0, dtype=np.float64)
    return (sums[length:] - sums[:-length]) / length


def _bridged(marked: Mask, longest: int) -> Mask:
    """Fill in the gaps of up to `longest` epochs in a mask."""
    places, filled = np.flatnonzero(marked), marked.copy()
    for before, after in pairwise(places.tolist()):
        if after - before <= longest + 1:
            filled[before:after] = True
    return filled
