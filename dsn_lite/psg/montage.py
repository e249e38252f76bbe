"""Which channels of a recording to use: found by name, or chosen from their labels."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.psg.channels import Kind, Lead, parse_label, squeeze
from dsn_lite.psg.filters import resample
from dsn_lite.psg.recording import Channel, Recording, Signal

# Slower channels under these labels are envelopes or trends, like Sleep-EDF's 1 Hz EMG.
MIN_RATE = 40
_MOST = {Kind.EEG: 8, Kind.EOG: 2, Kind.EMG: 1, Kind.ECG: 1}
# The AASM's recommended and backup electrodes, then the usual alternatives.
_PREFERRED = ("C4", "C3", "F4", "F3", "O2", "O1", "CZ", "FPZ", "FZ", "PZ", "OZ", "FP2", "FP1")


@dataclass(frozen=True)
class Derivation:
    """A signal to stage from: a weighted sum of the file's channels, usually just one."""

    name: str
    kind: Kind
    terms: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Slot:
    """One signal of a data set's montage, with the names that its files may give it."""

    kind: Kind
    names: tuple[str, ...]
    optional: bool = False


def slots(kind: Kind, *names: str, optional: bool = False) -> tuple[Slot, ...]:
    """One slot for each name; `|` separates alternatives."""
    return tuple(Slot(kind, tuple(name.split("|")), optional) for name in names)


def read_derivation(recording: Recording, derivation: Derivation) -> Signal:
    (label, weight), *others = derivation.terms
    first = recording.read(label)
    values = first.values if weight == 1 else weight * first.values
    for label, weight in others:
        other = recording.read(label)
        if other.unit != first.unit:
            raise InputError(
                f"{recording.path}: {first.label!r} and {label!r} have different units ({first.unit!r}, "
                f"{other.unit!r}), so {derivation.name} cannot be formed. Choose other --channels."
            )
        addend = resample(other.values, other.rate, first.rate)[: len(values)]
        values = values + weight * np.pad(addend, (0, len(values) - len(addend)), mode="edge")
    return replace(first, label=derivation.name, values=values)


def split_names(recording: Recording, names: str | Iterable[str] | None) -> list[str]:
    """Names separated by commas, unless the comma is part of a label."""
    labels = {channel.label for channel in recording.channels}
    given = [names] if isinstance(names, str) else names or ()
    return [part for name in given for part in ([name] if name in labels else name.split(",")) if part.strip()]


def resolve_names(recording: Recording, names: Iterable[str]) -> list[Derivation]:
    """The user's channels: labels in any spelling, or differences such as `C3-M2`."""
    derivations = []
    for name in names:
        if (found := find(recording, name)) is None:
            raise InputError(
                f"{recording.path} has no channel {name!r}, nor two electrodes to form it from. "
                f"It has: {list_labels(recording)}."
            )
        derivations.append(found)
    return derivations


def resolve_montage(recording: Recording, montage: Sequence[Slot]) -> list[Derivation]:
    derivations: list[Derivation] = []
    for slot in montage:
        candidates = (find(recording, name) for name in slot.names)
        found = next((one for one in candidates if one and one.terms not in [d.terms for d in derivations]), None)
        if found is not None:
            derivations.append(replace(found, kind=slot.kind))
        elif not slot.optional:
            raise InputError(
                f"{recording.path} lacks the {slot.kind} channel that its data set should have "
                f"({' or '.join(slot.names)}). It has: {list_labels(recording)}."
            )
    return derivations


def find(recording: Recording, name: str) -> Derivation | None:
    """The channel that `name` means, else the difference (`A-B`) or mean (`A+B`) of two."""
    channels = sorted(recording.channels, key=lambda channel: channel.fault is not None)
    name = name.strip()
    if channel := _find_channel(channels, name):
        return Derivation(channel.label, parse_label(channel.label).kind, ((channel.label, 1.0),))
    lead = parse_label(name)
    splits = [(name[: mark.start()], mark[0], name[mark.end() :]) for mark in re.finditer(r"[-+:/]", name)]
    if lead.electrode and lead.reference and "+" not in name:
        splits.append((lead.electrode, "-", lead.reference))
    for left, mark, right in splits:
        if pair := _find_pair(channels, left.strip(), right.strip()):
            weights = (0.5, 0.5) if mark == "+" else (1.0, -1.0)
            terms = tuple((channel.label, weight) for channel, weight in zip(pair, weights, strict=True))
            return Derivation(name, parse_label(pair[0].label).kind, terms)
    if lead.electrode and lead.reference and (flipped := _find_channel(channels, f"{lead.reference}-{lead.electrode}")):
        return Derivation(name, lead.kind, ((flipped.label, -1.0),))
    return None


def choose_channels(recording: Recording) -> list[Derivation]:
    """EEG, EOG, chin EMG and ECG by their labels, the preferred of each kind first.

    An electrode stored without a reference is set against the opposite mastoid, if that is stored too.
    """
    usable = [channel for channel in recording.channels if not channel.fault and channel.rate >= MIN_RATE]
    leads = {channel.label: parse_label(channel.label) for channel in usable}
    bare = {lead.electrode: label for label, lead in reversed(leads.items()) if not lead.reference}
    chosen = []
    for kind, most in _MOST.items():
        labels = sorted((label for label in leads if leads[label].kind == kind), key=lambda x: _rank(x, leads[x]))
        of_kind: dict[object, Derivation] = {}
        for label in labels:
            lead = leads[label]
            mastoid = _opposite_mastoid(lead)
            if mastoid is not None and mastoid in bare:
                terms = ((label, 1.0), (bare[mastoid], -1.0))
                derivation = Derivation(f"{label}-{bare[mastoid]}", kind, terms)
                of_kind.setdefault(replace(lead, reference=mastoid), derivation)
            else:
                of_kind.setdefault(lead if lead.electrode else label, Derivation(label, kind, ((label, 1.0),)))
        chosen += list(of_kind.values())[:most]
    return chosen


def list_labels(recording: Recording) -> str:
    return ", ".join(channel.label for channel in recording.channels)


def _find_channel(channels: Sequence[Channel], name: str) -> Channel | None:
    lead = parse_label(name)
    spellings = (squeeze(name), *(kind + squeeze(name) for kind in Kind))
    for channel in channels:
        if channel.label == name:
            return channel
    if "+" in name or not squeeze(name):
        return None
    for channel in channels:
        if squeeze(channel.label) in spellings or (lead.electrode and parse_label(channel.label) == lead):
            return channel
    return None


def _find_pair(channels: Sequence[Channel], left: str, right: str) -> tuple[Channel, Channel] | None:
    first, second = _find_channel(channels, left), _find_channel(channels, right)
    if first and second and first != second:
        return first, second
    # C3-Cz and M2-Cz give C3-M2 as well as C3 and M2 do.
    leads = [(parse_label(channel.label), channel) for channel in channels]
    wanted = parse_label(left), parse_label(right)
    if any(not lead.electrode or lead.reference for lead in wanted) or wanted[0] == wanted[1]:
        return None
    for one, first in leads:
        for other, second in leads:
            if (one.electrode, other.electrode, one.reference) == (
                wanted[0].electrode,
                wanted[1].electrode,
                other.reference,
            ):
                return first, second
    return None


def _opposite_mastoid(lead: Lead) -> str | None:
    if not lead.electrode or lead.reference:
        return None
    return "M2" if lead.electrode[-1] in "13579" else "M1"


def _rank(label: str, lead: Lead) -> tuple[int, bool]:
    if lead.kind == Kind.EMG:
        return 0, not re.search("CHIN|MENT", label.upper())
    place = _PREFERRED.index(lead.electrode) if lead.electrode in _PREFERRED else len(_PREFERRED)
    return place, lead.electrode is None or lead.reference not in ("M1", "M2")
