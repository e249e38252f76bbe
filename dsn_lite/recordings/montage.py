"""Which channels of a recording to use: found by name, or chosen from their labels."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.recordings.channels import MASTOIDS, Doubt, Kind, Lead, parse_label, parse_labels, squeeze
from dsn_lite.recordings.filters import resample
from dsn_lite.recordings.recording import Channel, Recording, Signal

# Slower channels under these labels are envelopes or trends, like Sleep-EDF's 1 Hz EMG.
MIN_RATE = 40
_NO_VOLTAGE = re.compile(r"%|bpm|cmh2o|mmhg|mbar|l/min|l/s|k?ohms?|lux|deg.*", re.IGNORECASE)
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
class ChannelSpec:
    """One signal of a data set's montage, with the names that its files may give it."""

    kind: Kind
    names: tuple[str, ...]
    optional: bool = False


def channel_specs(kind: Kind, *names: str, optional: bool = False) -> tuple[ChannelSpec, ...]:
    """Make one `ChannelSpec` for each name. Within a name, `|` separates alternatives."""
    return tuple(ChannelSpec(kind, tuple(name.split("|")), optional) for name in names)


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
        if len(addend) < len(values):
            addend = np.pad(addend, (0, len(values) - len(addend)), mode="edge")
        values = values - addend if weight == -1 else values + weight * addend
    return replace(first, label=derivation.name, values=values)


def read_counts(recording: Recording, derivation: Derivation) -> tuple[Signal, float]:
    """Read a lead in the file's integer counts if possible, for work that ignores its offset.

    Also return the size of one count in the lead's unit.
    """
    (label, weight), *others = derivation.terms
    if others or weight != 1:
        return read_derivation(recording, derivation), 1.0
    signal, step = recording._counts(label)
    return replace(signal, label=derivation.name), step


def split_names(recording: Recording, names: str | Iterable[str] | None) -> list[str]:
    """Split channel names at commas, unless the comma is part of a label."""
    labels = {channel.label for channel in recording.channels}
    given = [names] if isinstance(names, str) else names or ()
    return [part for name in given for part in ([name] if name in labels else name.split(",")) if part.strip()]


def resolve_names(recording: Recording, names: Iterable[str]) -> list[Derivation]:
    """Find the channels that the user named: labels in any spelling, or derivations such as `C3-M2`."""
    derivations = []
    for name in names:
        if (derivation := find(recording, name)) is None:
            raise InputError(
                f"{recording.path} has no channel {name!r}, nor two electrodes to form it from. "
                f"It has: {list_labels(recording)}."
            )
        derivations.append(derivation)
    return derivations


def resolve_montage(recording: Recording, montage: Sequence[ChannelSpec]) -> list[Derivation]:
    derivations: list[Derivation] = []
    for slot in montage:
        candidates = (find(recording, name) for name in slot.names)
        unused = next((lead for lead in candidates if lead and lead.terms not in [d.terms for d in derivations]), None)
        if unused is not None:
            derivations.append(replace(unused, kind=slot.kind))
        elif not slot.optional:
            raise InputError(
                f"{recording.path} lacks the {slot.kind} channel that its data set should have "
                f"({' or '.join(slot.names)}). It has: {list_labels(recording)}."
            )
    return derivations


def find(recording: Recording, name: str) -> Derivation | None:
    """Return the channel that `name` means, or else the difference (`A-B`) or the mean (`A+B`) of two channels."""
    channels = sorted(recording.channels, key=lambda channel: channel.fault is not None)
    name = name.strip()
    if channel := _find_channel(channels, name):
        return _as_stored(channel.label, leads_of(recording)[channel.label])
    lead = parse_label(name)
    splits = [(name[: mark.start()], mark[0], name[mark.end() :]) for mark in re.finditer(r"[-+:/]", name)]
    if lead.electrode and lead.reference and "+" not in name:
        splits.append((lead.electrode, "-", lead.reference))
    for left, mark, right in splits:
        if pair := _find_pair(channels, left.strip(), right.strip()):
            weights = (0.5, 0.5) if mark == "+" else (1.0, -1.0)
            terms = tuple((channel.label, weight) for channel, weight in zip(pair, weights, strict=True))
            return Derivation(name, leads_of(recording)[pair[0].label].kind, terms)
    if lead.electrode and lead.reference and (flipped := _find_channel(channels, f"{lead.reference}-{lead.electrode}")):
        return Derivation(name, lead.kind, ((flipped.label, -1.0),))
    return None


def choose_channels(recording: Recording) -> list[Derivation]:
    """Choose the EEG, EOG, chin EMG and ECG leads by their labels, with the preferred one of each kind first.

    An electrode that is stored without a reference is referenced to the opposite mastoid, if that is stored too.
    """
    usable = {channel.label for channel in recording.channels if not why_passed_over(channel)}
    leads = {label: lead for label, lead in leads_of(recording).items() if label in usable}
    chosen = []
    for kind, most in _MOST.items():
        of_kind = _least_doubtful({label: lead for label, lead in leads.items() if lead.kind == kind})
        formed = _chin_leads(of_kind, leads) if kind == Kind.EMG else _referenced(of_kind, leads)
        chosen += formed[:most]
    return chosen


def leads_of(recording: Recording) -> dict[str, Lead]:
    return parse_labels([channel.label for channel in recording.channels])


def why_passed_over(channel: Channel) -> str | None:
    """Return why a channel is skipped whatever its label says, or None if it is usable."""
    if channel.fault:
        return channel.fault
    if channel.rate < MIN_RATE:
        return f"its rate of {float(channel.rate):g} Hz is under {MIN_RATE} Hz"
    return f"its unit is {channel.unit!r}" if _NO_VOLTAGE.fullmatch(channel.unit) else None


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
        one, other = parse_label(first.label), parse_label(second.label)
        # C4 against linked ears counts as C4, but subtracting M1 from it does not give C4-M1.
        is_referenced_twice = other.electrode in MASTOIDS and one.common != other.common
        if not is_referenced_twice or (first.label, second.label) == (left, right):
            return first, second
    # Electrodes with a shared reference also serve: C3-Cz minus M2-Cz is C3-M2.
    leads = [(parse_label(channel.label), channel) for channel in channels]
    wanted = parse_label(left), parse_label(right)
    if any(not lead.electrode or lead.reference for lead in wanted) or wanted[0] == wanted[1]:
        return None
    for one, first in leads:
        for other, second in leads:
            are_wanted = (one.electrode, other.electrode) == (wanted[0].electrode, wanted[1].electrode)
            if are_wanted and _share_a_reference(one, other):
                return first, second
    return None


def _least_doubtful(leads: dict[str, Lead]) -> dict[str, Lead]:
    """Keep only the leads with the clearest labels. An EOG lead without a stated side is kept too, as a second eye."""
    least = min((lead.doubt for lead in leads.values()), default=Doubt.NONE)
    allowed = {Kind.EOG: max(least, Doubt.NO_PLACE)}
    return {label: lead for label, lead in leads.items() if lead.doubt <= allowed.get(lead.kind, least)}


def _referenced(of_kind: dict[str, Lead], leads: dict[str, Lead]) -> list[Derivation]:
    """Form the derivations, best first. Each pair of electrodes is used once, and repeats of an electrode go last."""
    formed: set[frozenset[str | None]] = set()
    actives: set[str] = set()
    firsts, repeats = [], []
    for label, lead in sorted(of_kind.items(), key=lambda pair: _rank(pair[1])):
        if lead.electrode in MASTOIDS and not lead.reference and formed:
            continue  # TP9 and TP10 of a headband are its references.
        mastoid = _opposite_mastoid(lead, leads)
        electrodes = frozenset((lead.electrode or label, leads[mastoid].electrode if mastoid else lead.reference))
        if electrodes in formed:
            continue
        formed.add(electrodes)
        derivation = _difference(label, mastoid, lead.kind) if mastoid else _as_stored(label, lead)
        if (active := _active(lead) or label) in actives:
            repeats.append(derivation)
        else:
            firsts.append(derivation)
        actives.add(active)
    return firsts + repeats


def _chin_leads(of_kind: dict[str, Lead], leads: dict[str, Lead]) -> list[Derivation]:
    """List the chin leads: stored derivations first, then differences of two electrodes, then single electrodes."""
    whole = [_as_stored(label, lead) for label, lead in of_kind.items() if not lead.electrode]
    singles = [label for label, lead in of_kind.items() if lead.electrode]
    # EMG1 and EMG2 may be the chin and a leg, unless this file stores every electrode by itself.
    stores_singly = any(lead.electrode in MASTOIDS and not lead.reference for lead in leads.values())
    pairs = [
        _difference(one, other, Kind.EMG)
        for one, other in combinations(singles, 2)
        if leads[one] != leads[other]
        and _share_a_reference(leads[one], leads[other])
        and (leads[one].doubt == Doubt.NONE or stores_singly)
    ]
    return whole + pairs + [_as_stored(label, leads[label]) for label in singles]


def _opposite_mastoid(lead: Lead, leads: dict[str, Lead]) -> str | None:
    """Return the label of the mastoid opposite a single electrode, if both share a reference, which then cancels."""
    if not lead.electrode or lead.reference or lead.electrode in MASTOIDS:
        return None
    wanted = "M2" if lead.electrode[-1] in "13579" else "M1"
    labels = (label for label, other in leads.items() if other.electrode == wanted and _share_a_reference(lead, other))
    return next(labels, None)


def _share_a_reference(one: Lead, other: Lead) -> bool:
    return (one.reference, one.common) == (other.reference, other.common)


def _as_stored(label: str, lead: Lead) -> Derivation:
    return Derivation(label, lead.kind, ((label, 1.0),))


def _difference(one: str, other: str, kind: Kind) -> Derivation:
    return Derivation(f"{one}-{other}", kind, ((one, 1.0), (other, -1.0)))


def _active(lead: Lead) -> str | None:
    return lead.reference if lead.electrode in MASTOIDS and lead.reference not in (None, "CZ") else lead.electrode


def _rank(lead: Lead) -> tuple[int, Doubt, bool]:
    active = _active(lead)
    place = _PREFERRED.index(active) if active in _PREFERRED else len(_PREFERRED) + (active in MASTOIDS)
    return place, lead.doubt, lead.electrode is None or lead.reference not in MASTOIDS
