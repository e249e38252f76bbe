"""From a recording to the array of epochs that a network takes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.models.settings import Settings
from dsn_lite.psg import quality
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.ecg import Beats, find_beats
from dsn_lite.psg.filters import Samples
from dsn_lite.psg.montage import MIN_RATE, Derivation, Slot, choose_channels, find, read_derivation
from dsn_lite.psg.recording import Recording, Signal, epochs_in_gaps
from dsn_lite.psg.selection import Offer, select


@dataclass(frozen=True)
class Source:
    """The night to prepare: `count` epochs from `onset` seconds."""

    recording: Recording
    offer: Offer
    onset: float
    count: int
    mains: float | None = None  # Hz

    @cached_property
    def beats(self) -> Beats | None:
        """From the night's ECG, if it has one, whether or not the model takes it."""
        leads = (*self.offer.derivations, *choose_channels(self.recording))
        if (lead := next((lead for lead in leads if lead.kind == Kind.ECG), None)) is None:
            return None
        signal = read_derivation(self.recording, lead)
        return find_beats(signal.values, float(signal.rate)) if signal.rate >= MIN_RATE else None


@dataclass(frozen=True)
class Preprocessing(Settings, ABC):
    """A paper's way from one lead to its epochs."""

    samples: ClassVar[int]  # values an epoch
    needs_microvolts: ClassVar[bool] = False

    @abstractmethod
    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: Source) -> Samples:
        """(epochs, samples)."""


@dataclass(frozen=True, eq=False)
class Epochs:
    """`values` is (epochs, channels, samples); `flat` and `clipped` are (epochs, channels)."""

    values: NDArray[np.float32]
    derivations: list[Derivation]
    flat: NDArray[np.bool_]
    clipped: NDArray[np.bool_]

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Where a lead shows a signal. Muscle or heart alone is not enough to stage from."""
        telling = [one.kind not in (Kind.EMG, Kind.ECG) for one in self.derivations]
        return np.logical_not(self.flat[:, telling if any(telling) else slice(None)].all(axis=1))


def prepare(source: Source, preprocessing: Preprocessing, wanted: Sequence[Slot] | None) -> Epochs:
    """Reads one lead at a time. A dead lead gives way to another, or is dropped, if the model allows it."""
    recording = source.recording
    if not source.count:
        raise InputError(
            f"{recording.path} lasts {recording.duration:g} s, less than one 30 s epoch. Give a longer recording."
        )
    gaps = epochs_in_gaps(recording, source.onset, source.count)
    read: dict[Derivation, tuple[NDArray[np.float32], quality.Quality]] = {}
    dropped: list[str] = []
    chosen = select(recording, source.offer, wanted)
    while pending := [derivation for derivation in chosen if derivation not in read]:
        derivation = pending[0]
        read[derivation] = _read(source, preprocessing, derivation)
        if quality.is_dead(read[derivation][1], gaps):
            try:
                chosen = select(recording, source.offer, wanted, [*dropped, derivation.name])
            except InputError:
                continue  # Nothing can take its place; it stays, flat.
            dropped.append(derivation.name)
            warn(f"{recording.path}: {derivation.name} is dead (flat nearly throughout) and is left out.")

    values, qualities = zip(*(read[derivation] for derivation in chosen), strict=True)
    flat, clipped = (np.stack([getattr(one, fault) for one in qualities], axis=1) for fault in ("flat", "clipped"))
    epochs = Epochs(np.stack(values, axis=1), chosen, flat, clipped)
    if not epochs.usable.any():
        names = ", ".join(dropped + [derivation.name for derivation in chosen])
        raise InputError(
            f"{recording.path} has no usable channel: EEG and EOG are flat throughout ({names}). "
            "Choose other --channels."
        )
    for derivation, found in zip(chosen, qualities, strict=True):
        quality.warn_of_faults(recording, derivation.name, found, gaps)
    if wanted and not source.offer.named:
        _warn_of_substitutes(recording, wanted, chosen)
    return epochs


def _read(
    source: Source, preprocessing: Preprocessing, derivation: Derivation
) -> tuple[NDArray[np.float32], quality.Quality]:
    signal, found = quality.read_checked(source.recording, derivation, source.onset, source.count)
    if found.flat.all():
        return np.zeros((source.count, preprocessing.samples), np.float32), found
    if preprocessing.needs_microvolts:
        signal = quality.in_microvolts(source.recording, derivation.kind, signal, source.onset, found)
    return preprocessing.transform(signal, derivation.kind, found.flat, source).astype(np.float32), found


def _warn_of_substitutes(recording: Recording, wanted: Sequence[Slot], chosen: Sequence[Derivation]) -> None:
    for slot, derivation in zip(wanted, chosen, strict=True):
        found = [find(recording, name) for name in slot.names]
        if slot.names and derivation.terms not in [one.terms for one in found if one]:
            warn(f"{recording.path}: {derivation.name} stands in for {slot.names[0]}, on which the model was trained.")
