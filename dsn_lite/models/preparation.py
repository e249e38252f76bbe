"""From a recording to the array of epochs that a network takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.methods.filters import Beats, find_beats
from dsn_lite.models.settings import Settings
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import Samples
from dsn_lite.recordings.montage import MIN_RATE, ChannelSpec, Derivation, choose_channels, find, read_derivation
from dsn_lite.recordings.quality import conditions
from dsn_lite.recordings.quality.conditions import Amplitude, Quality
from dsn_lite.recordings.recording import MICROVOLTS, Recording, Signal, epochs_in_gaps
from dsn_lite.recordings.selection import AvailableLeads, select


class NoSignalError(InputError):
    """Every lead to stage from is flat."""


@dataclass(frozen=True)
class NightSpan:
    """The night to prepare: `count` epochs from `onset` seconds."""

    recording: Recording
    offer: AvailableLeads
    onset: float
    count: int
    mains: float | None = None  # Hz

    @cached_property
    def beats(self) -> Beats | None:
        """The heartbeats in the night's ECG, if it has one, whether or not the model takes that lead."""
        leads = (*self.offer.derivations, *choose_channels(self.recording))
        if (lead := next((lead for lead in leads if lead.kind == Kind.ECG), None)) is None:
            return None
        signal = read_derivation(self.recording, lead)
        return find_beats(signal.values, float(signal.rate)) if signal.rate >= MIN_RATE else None


@dataclass(frozen=True)
class Preprocessing(Settings, ABC):
    """How a paper turns one lead into epochs.

    Attributes:
        shared_scale: Leads of the same unknown unit get one factor, which keeps their ratios. Without it, each
            lead is rescaled on its own. A stored model is staged the way that it was trained.
    """

    shared_scale: bool = field(default=False, kw_only=True)

    samples: ClassVar[int]  # values an epoch
    needs_microvolts: ClassVar[bool] = False

    def changed(self) -> dict[str, Any]:
        """Leave `shared_scale` out. Stored runs' hashes do not include it, and each run keeps its own value."""
        return {name: value for name, value in super().changed().items() if name != "shared_scale"}

    @property
    def description(self) -> str:
        """A sentence for `methods.md` on what is done to each lead."""
        return f"Each lead was preprocessed to {self.samples} values an epoch ({self.kind})."

    @property
    def rescales(self) -> bool:
        """Whether a lead that should be in µV, but evidently is not, is rescaled to a typical amplitude."""
        return True

    @property
    def takes_counts(self) -> bool:
        """Whether a lead's scale and offset have no effect, so that `transform` may get the file's raw integers."""
        return False

    @abstractmethod
    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        """Return one lead's epochs as (epochs, samples). `flat` marks the epochs in which the lead has no signal."""


class Faults(Enum):
    """What to do about hum, noise, pops and ECG in a lead. Flat and clipped epochs are always found."""

    IGNORE = auto()  # as in the papers' training
    REPORT = auto()
    LEAVE_OUT = auto()


@dataclass(frozen=True, eq=False)
class Epochs:
    """`values` is (epochs, channels, samples). `qualities`, by name, also has the dead leads that were left out."""

    values: NDArray[np.float32]
    derivations: list[Derivation]
    qualities: Mapping[str, Quality]
    first: int = 0  # the first epoch's place in its night

    @property
    def eeg_and_eog(self) -> list[Quality]:
        """The quality of the leads that a night can be staged from."""
        return [self.qualities[lead.name] for lead in _eeg_and_eog(self.derivations) or self.derivations]

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """For each epoch, whether at least one of those leads has a usable signal."""
        return np.logical_not(np.all([quality.failed for quality in self.eeg_and_eog], axis=0))


@dataclass(frozen=True, eq=False)
class _Lead:
    values: NDArray[np.float32] | Amplitude  # an `Amplitude` as long as its scale factor depends on the other leads
    found: Quality
    used: Quality  # equal to `found`, unless its faults are only reported


def prepare(
    source: NightSpan,
    preprocessing: Preprocessing,
    wanted: Sequence[ChannelSpec] | None,
    faults: Faults = Faults.IGNORE,
) -> Epochs:
    """Preprocess a night, one lead at a time. A dead lead is replaced or dropped, if the model allows it."""
    recording = source.recording
    if not source.count:
        raise InputError(
            f"{recording.path} lasts {recording.duration:g} s, less than one 30 s epoch. Give a longer recording."
        )
    gaps = epochs_in_gaps(recording, source.onset, source.count)
    first_choice = select(recording, source.offer, wanted)
    # An ECG lead is not faulty for showing heartbeats, if the model takes one or there are EEG or EOG leads too.
    takes_ecg = wanted is not None or bool(_eeg_and_eog(first_choice))

    @cache
    def lead(derivation: Derivation) -> _Lead:
        is_heart = derivation.kind == Kind.ECG and takes_ecg
        return _read(source, preprocessing, derivation, Faults.IGNORE if is_heart else faults)

    def has_failed(derivation: Derivation) -> bool:
        return conditions.is_dead(lead(derivation).used.failed, gaps)

    chosen, dropped = _living(source, wanted, first_choice, has_failed)
    if _eeg_and_eog(first_choice) and all(map(has_failed, _eeg_and_eog(chosen))):
        # If all of them have failed, drop only the flat ones, and keep whatever epochs the others have.
        chosen, dropped = _living(
            source, wanted, first_choice, lambda candidate: conditions.is_dead(lead(candidate).used.flat, gaps)
        )

    for derivation in dropped:
        conditions.warn_of_death(recording, derivation.name, lead(derivation).found)
    qualities = {derivation.name: lead(derivation).used for derivation in chosen + dropped}
    values = _stacked(source, preprocessing, [(derivation, lead(derivation)) for derivation in chosen])
    epochs = Epochs(values, chosen, qualities)
    if all(quality.flat.all() for quality in epochs.eeg_and_eog):
        names = ", ".join(derivation.name for derivation in dropped + chosen)
        raise NoSignalError(
            f"{recording.path} has no usable channel: EEG and EOG are flat throughout ({names}). "
            "Choose other --channels."
        )
    for derivation in chosen:
        conditions.warn_of_faults(recording, derivation.name, lead(derivation).found, gaps, faults is Faults.LEAVE_OUT)
    if wanted and not source.offer.named:
        _warn_of_substitutes(recording, wanted, chosen)
    return epochs


def _eeg_and_eog(derivations: Sequence[Derivation]) -> list[Derivation]:
    """Return the leads that a night can be staged from. EMG or ECG alone is not enough."""
    return [lead for lead in derivations if lead.kind not in (Kind.EMG, Kind.ECG)]


def _living(
    source: NightSpan,
    wanted: Sequence[ChannelSpec] | None,
    chosen: list[Derivation],
    is_dead: Callable[[Derivation], bool],
) -> tuple[list[Derivation], list[Derivation]]:
    """Return the leads to use, and the dead leads that were replaced or dropped."""
    seen: set[Derivation] = set()
    dropped: list[Derivation] = []
    while (derivation := next((lead for lead in chosen if lead not in seen), None)) is not None:
        seen.add(derivation)
        if is_dead(derivation):
            try:
                chosen = select(source.recording, source.offer, wanted, [lead.name for lead in (*dropped, derivation)])
            except InputError:
                continue  # Nothing can take its place, so it stays.
            dropped.append(derivation)
    return chosen, dropped


def _read(source: NightSpan, preprocessing: Preprocessing, derivation: Derivation, faults: Faults) -> _Lead:
    site = None if faults is Faults.IGNORE else conditions.site_of(derivation)
    signal, assessed = conditions.read_checked(
        source.recording, derivation, source.onset, source.count, site, in_counts=preprocessing.takes_counts
    )
    used = assessed if faults is Faults.LEAVE_OUT else assessed.kept()
    if used.failed.all():
        return _Lead(np.zeros((source.count, preprocessing.samples), np.float32), assessed, used)
    signal = conditions.flattened(signal, source.onset, used)
    factor = 1.0
    if preprocessing.needs_microvolts:
        amplitude = conditions.amplitude_of(derivation.kind, signal, source.onset, used)
        if preprocessing.shared_scale and signal.unit != MICROVOLTS:
            return _Lead(amplitude, assessed, used)
        factor = conditions.microvolt_factor(source.recording, [amplitude], preprocessing.rescales)
    return _Lead(_transformed(source, preprocessing, signal, derivation.kind, used, factor), assessed, used)


def _stacked(
    source: NightSpan, preprocessing: Preprocessing, leads: Sequence[tuple[Derivation, _Lead]]
) -> NDArray[np.float32]:
    """Stack the leads. Those that waited for a shared scale are read again, to keep only one raw lead in memory."""
    by_unit: dict[str, list[Amplitude]] = {}
    for _, lead in leads:
        if isinstance(lead.values, Amplitude):
            by_unit.setdefault(lead.values.unit, []).append(lead.values)
    factors = {
        unit: conditions.microvolt_factor(source.recording, amplitudes, preprocessing.rescales)
        for unit, amplitudes in by_unit.items()
    }

    def values_of(derivation: Derivation, lead: _Lead) -> NDArray[np.float32]:
        if not isinstance(lead.values, Amplitude):
            return lead.values
        signal = conditions.flattened(read_derivation(source.recording, derivation), source.onset, lead.used)
        return _transformed(source, preprocessing, signal, derivation.kind, lead.used, factors[signal.unit])

    return np.stack([values_of(derivation, lead) for derivation, lead in leads], axis=1)


def _transformed(
    source: NightSpan, preprocessing: Preprocessing, signal: Signal, kind: Kind, used: Quality, factor: float
) -> NDArray[np.float32]:
    scaled = signal if factor == 1 else replace(signal, values=signal.values * factor)
    return preprocessing.transform(scaled, kind, used.failed, source).astype(np.float32)


def _warn_of_substitutes(recording: Recording, wanted: Sequence[ChannelSpec], chosen: Sequence[Derivation]) -> None:
    for slot, derivation in zip(wanted, chosen, strict=True):
        trained_on = [find(recording, name) for name in slot.names]
        if slot.names and derivation.terms not in [lead.terms for lead in trained_on if lead]:
            warn(
                f"{recording.path}: {derivation.name} stands in for {slot.names[0]}, on which the model was trained.",
                about="leads",
            )
