"""Finding the epochs in which a lead is flat, is clipped, or has failed in another way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.channels import Kind, parse_label
from dsn_lite.recordings.filters import cut_epochs
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.montage import MIN_RATE, Derivation, read_counts, read_derivation
from dsn_lite.recordings.quality.faults import Condition, LeadSite, find_faults
from dsn_lite.recordings.quality.features import measure
from dsn_lite.recordings.recording import MICROVOLTS, UNCALIBRATED, Recording, Signal, epochs_in_gaps

# A second is flat if it spans at most one step of the converter. An epoch is flat if this share of its seconds is.
FLAT_SHARE = 1 / 3
# An epoch is clipped if this share of its samples is at the night's minimum or maximum.
CLIPPED_SHARE = 0.05
# Hum has saturated an epoch if this share of its samples is at its own minimum or maximum.
SATURATED_SHARE = 1 / 3
# A lead that has failed in this share of the recorded epochs is dead.
DEAD_SHARE = 0.9
# The median epoch's standard deviation: the least, a usual one, and the most that a healthy lead has.
_MICROVOLTS: dict[Kind, tuple[float, float, float]] = {
    Kind.EEG: (2, 20, 500),
    Kind.EOG: (2, 20, 1000),
    Kind.EMG: (0.1, 3, 500),
}
# The EEG's standard deviation is below this in ISRUC's nights that are 11 times too small, and above it in the others.
_LEAST_UNCALIBRATED_EEG = 5

# Each `Condition` as users see it.
WORDS = np.array([condition.name.lower() for condition in Condition])
FAILED = tuple(WORDS[Condition.FLAT :].tolist())
MEANINGS = {
    "ok": "sound",
    "clipped": "clipped",
    "doubtful": "doubtful",
    "flat": "flat",
    "hum": "mains hum",
    "noise": "noise",
    "pops": "electrode pops",
    "ecg": "ECG",
    "unlike": "not like EEG",
}


@dataclass(frozen=True, eq=False)
class Quality:
    """One lead's `Condition` in each epoch."""

    conditions: NDArray[np.int8]

    @property
    def flat(self) -> NDArray[np.bool_]:
        return self.conditions == Condition.FLAT

    @property
    def failed(self) -> NDArray[np.bool_]:
        """Return a mask of the epochs that are flat, or have another fault that leaves nothing to stage from."""
        return self.conditions >= Condition.FLAT

    def kept(self) -> "Quality":
        """Return the quality of a lead that is used despite its faults. Those other than flat become `DOUBTFUL`."""
        return Quality(np.where(self.failed & ~self.flat, np.int8(Condition.DOUBTFUL), self.conditions))


def assess(
    signal: Signal, onset: float, count: int, site: LeadSite | None = None, gaps: NDArray[np.bool_] | None = None
) -> Quality:
    """Assess a lead in each epoch. Without a `site`, only flat and clipped ones are found. `gaps` count as flat."""
    epochs = cut_epochs(signal.values, signal.rate, onset, count)
    per_second = max(2, epochs.shape[1] // EPOCH_SECONDS)
    seconds = np.arange(0, epochs.shape[1] - per_second + 1, per_second)
    whole = epochs[:, : len(seconds) * per_second]
    lows, highs = (extreme.reduceat(whole, seconds, axis=1).astype(float) for extreme in (np.minimum, np.maximum))
    step = _converter_step(epochs, highs - lows)
    flat = (highs - lows <= 1.5 * step).mean(axis=1) >= FLAT_SHARE
    if gaps is not None:
        flat |= gaps
    at_limit = _share_at_limit(epochs, lows.min(axis=1), highs.max(axis=1), step)
    conditions = np.select([flat, at_limit >= CLIPPED_SHARE], [Condition.FLAT, Condition.CLIPPED]).astype(np.int8)
    lively = np.flatnonzero(~flat)
    if site is not None and signal.rate >= MIN_RATE and len(lively):
        features = measure(epochs, lively, step)
        saturated = features.hum > 1
        saturated[saturated] = [_is_saturated(epochs[epoch]) for epoch in lively[saturated]]
        faults = find_faults(features, site, saturated)
        conditions[lively] = np.maximum(conditions[lively], faults)
    return Quality(conditions)


def site_of(derivation: Derivation) -> LeadSite:
    """Return where a lead lies. One of any other kind counts as EEG, since it is staged as if it were."""
    if derivation.kind in (Kind.EOG, Kind.EMG):
        return LeadSite.EYE if derivation.kind == Kind.EOG else LeadSite.CHIN
    leads = [parse_label(label) for label, _ in derivation.terms]
    electrodes = [name for lead in leads for name in (lead.electrode, lead.reference) if name]
    return LeadSite.FOREHEAD if any(re.match(r"A?F|E", name) for name in electrodes) else LeadSite.SCALP


def read_checked(
    recording: Recording,
    derivation: Derivation,
    onset: float,
    count: int,
    site: LeadSite | None = None,
    *,
    in_counts: bool = False,
) -> tuple[Signal, Quality]:
    """Read a lead and assess it. No check depends on its scale or offset, so it may stay `in_counts`."""
    signal = read_counts(recording, derivation)[0] if in_counts else read_derivation(recording, derivation)
    if signal.rate < 2:
        raise InputError(
            f"{recording.path}: {signal.label} has {float(signal.rate):g} samples a second, "
            "too few to stage from. Choose other --channels."
        )
    return signal, assess(signal, onset, count, site, epochs_in_gaps(recording, onset, count))


def flattened(signal: Signal, onset: float, quality: Quality) -> Signal:
    """Make the failed epochs flat, so that every model treats them alike and no filter spreads their artefacts."""
    faulty = np.flatnonzero(quality.failed & ~quality.flat)
    if not len(faulty):
        return signal
    count = len(quality.conditions)
    level = np.median(cut_epochs(signal.values, signal.rate, onset, count).mean(axis=1)[~quality.failed])
    edges = np.rint((onset + EPOCH_SECONDS * np.arange(count + 1)) * float(signal.rate)).astype(int)
    values = signal.values.astype(np.float64)
    for epoch in faulty:
        values[edges[epoch] : edges[epoch + 1]] = level
    return replace(signal, values=values)


def is_dead(failed: NDArray[np.bool_], gaps: NDArray[np.bool_]) -> bool:
    recorded = failed[~gaps]
    return not len(recorded) or bool(recorded.mean() >= DEAD_SHARE)


def warn_of_death(recording: Recording, name: str, quality: Quality) -> None:
    commonest = np.bincount(quality.conditions[quality.failed]).argmax()
    warn(
        f"{recording.path}: {name} is dead ({MEANINGS[WORDS[commonest]]} nearly throughout) and is left out.",
        about="dead",
    )


def warn_of_faults(recording: Recording, name: str, quality: Quality, gaps: NDArray[np.bool_], left_out: bool) -> None:
    for condition in sorted(set(quality.conditions[~gaps].tolist()) - {Condition.OK}, reverse=True):
        epochs, meaning = (quality.conditions == condition) & ~gaps, MEANINGS[WORDS[condition]]
        extent = f"in {epochs.sum():,} of {len(epochs):,} epochs"
        if condition > Condition.FLAT:
            outcome = "is left out there" if left_out else "is used there all the same, as --exact demands"
            verb = "is" if condition == Condition.UNLIKE else "shows"
            warn(
                f"{recording.path}: {name} {verb} {meaning} {extent}, from epoch {epochs.argmax()}, and {outcome}.",
                about="faults",
            )
        else:
            warn(f"{recording.path}: {name} is {meaning} {extent}.", about="faults")


@dataclass(frozen=True)
class Amplitude:
    """A lead's size in its own unit: the standard deviation of its median epoch."""

    label: str
    kind: Kind
    unit: str
    deviation: float


def amplitude_of(kind: Kind, signal: Signal, onset: float, quality: Quality) -> Amplitude:
    epochs = cut_epochs(signal.values, signal.rate, onset, len(quality.conditions))
    return Amplitude(signal.label, kind, signal.unit, float(np.median(epochs.std(axis=1)[~quality.failed])))


def microvolt_factor(recording: Recording, leads: Sequence[Amplitude], rescale: bool) -> float:
    """Return the factor that scales leads with a shared unit to µV, and warn of a suspect unit or amplitude.

    It is 1 unless the unit is unknown and the amplitude is implausible as µV. The EEG decides that, or else the EOG, or
    else the EMG.
    """
    if rescale and leads[0].unit.startswith(UNCALIBRATED):
        return _uncalibrated_factor(leads)
    subject, unit, factor = f"{recording.path}: this model needs µV, and", leads[0].unit, 1.0
    labels = ", ".join(lead.label for lead in leads)
    unknown = f"{subject} {labels} {'has' if len(leads) == 1 else 'share'} an unknown unit ({unit!r})"
    kind, deviation = _deciding_size(leads)
    if kind is not None and rescale and unit != MICROVOLTS:
        low, usual, high = _MICROVOLTS[kind]
        if not low <= deviation <= high:
            factor = usual / deviation
            scaled = "it is scaled" if len(leads) == 1 else f"all are scaled by one factor, which takes the {kind}"
            warn(
                f"{unknown}; {scaled} from a standard deviation of {deviation:.3g} to the usual {usual} µV.",
                about="amplitude",
            )
    for lead in leads:
        low, _, high = _MICROVOLTS.get(lead.kind, (0, 0, np.inf))
        if not low <= factor * lead.deviation <= high:
            warn(
                f"{subject} {lead.label} has an implausible amplitude: {factor * lead.deviation:.3g} µV standard "
                f"deviation, where {lead.kind} has {low} to {high}. Check the unit in its header.",
                about="amplitude",
            )
    if unit != MICROVOLTS and factor == 1:
        warn(f"{unknown}; {'its' if len(leads) == 1 else 'their'} values are taken as µV.", about="amplitude")
    return factor


def _deciding_size(leads: Sequence[Amplitude]) -> tuple[Kind | None, float]:
    """Return the kind of lead that sets the factor, and its median deviation."""
    for kind in _MICROVOLTS:
        if deviations := [lead.deviation for lead in leads if lead.kind == kind]:
            return kind, float(np.median(deviations))
    return None, np.nan


def _uncalibrated_factor(leads: Sequence[Amplitude]) -> float:
    """Return the factor for a public data set's uncalibrated leads. It gives no warning, as users cannot fix them."""
    kind, deviation = _deciding_size(leads)
    if kind is None:
        return 1.0
    low, usual, high = _MICROVOLTS[kind]
    return 1.0 if (_LEAST_UNCALIBRATED_EEG if kind == Kind.EEG else low) <= deviation <= high else usual / deviation


def _share_at_limit(
    epochs: NDArray[np.float64], lows: NDArray[np.float64], highs: NDArray[np.float64], step: float
) -> NDArray[np.float64]:
    """Return the share of each epoch's samples that is at the night's minimum or maximum."""
    floor, ceiling = lows.min() + step / 2, highs.max() - step / 2
    reaching = (lows <= floor) | (highs >= ceiling)
    shares, searched = np.zeros(len(epochs)), epochs[reaching]
    shares[reaching] = ((searched <= floor) | (searched >= ceiling)).mean(axis=1)
    return shares


def _is_saturated(epoch: NDArray[np.float64]) -> bool:
    at_extremes = np.count_nonzero((epoch == epoch.min()) | (epoch == epoch.max()))
    return bool(at_extremes >= SATURATED_SHARE * len(epoch))


def _converter_step(epochs: NDArray[np.float64], spans: NDArray[np.float64]) -> float:
    """Estimate the converter's step as the smallest difference between sample values, in epochs across the night."""
    lively = np.flatnonzero(spans.max(axis=1) > 0)
    if not len(lively):
        return 0.0
    # Sorting is many times faster than `np.unique`.
    gaps = np.diff(np.sort(epochs[lively[:: max(1, len(lively) // 32)]].astype(float), axis=None))
    return float(gaps[gaps > 0].min())
