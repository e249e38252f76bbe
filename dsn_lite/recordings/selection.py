"""Matching the leads that a recording has to the inputs that a model takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.channels import Doubt, Kind, names_another_signal, net_sensors
from dsn_lite.recordings.montage import (
    ChannelSpec,
    Derivation,
    choose_channels,
    find,
    leads_of,
    list_labels,
    resolve_names,
    why_passed_over,
)
from dsn_lite.recordings.recording import Channel, Recording

_STAGING_KINDS = (Kind.EEG, Kind.EOG, Kind.EMG)


@dataclass(frozen=True)
class AvailableLeads:
    """A recording's candidate leads, the preferred first. If the user `named` them, they are used as given."""

    derivations: tuple[Derivation, ...]
    named: bool = False


def offer(recording: Recording, names: Sequence[str] | None = None) -> AvailableLeads:
    if names:
        return AvailableLeads(tuple(resolve_names(recording, names)), named=True)
    return AvailableLeads(tuple(choose_channels(recording)))


def select(
    recording: Recording, offered: AvailableLeads, wanted: Sequence[ChannelSpec] | None, without: Collection[str] = ()
) -> list[Derivation]:
    """Choose a lead for each `wanted` input, by name or else by kind. With None, choose all EEG, EOG and EMG leads."""
    left = [derivation for derivation in offered.derivations if derivation.name not in without]
    if wanted is None:
        chosen = left if offered.named else [lead for lead in left if lead.kind in _STAGING_KINDS]
        if not chosen or (not offered.named and all(lead.kind == Kind.EMG for lead in chosen)):
            raise _lacks(recording, "an EEG or EOG channel", (Kind.EEG, Kind.EOG))
        return chosen
    if offered.named:
        if len(left) != len(wanted):
            kinds = ", ".join(slot.kind for slot in wanted)
            raise InputError(
                f"{recording.path}: the model takes {len(wanted)} channel(s), not {len(left)}. "
                f"Name them in this order: {kinds}."
            )
        return [replace(lead, kind=slot.kind) for lead, slot in zip(left, wanted, strict=True)]

    by_name = [_by_name(recording, slot, without) for slot in wanted]
    left = [lead for lead in left if lead.terms not in [taken.terms for taken in by_name if taken]]
    chosen = []
    for slot, taken in zip(wanted, by_name, strict=True):
        if taken is None:
            taken = next((lead for lead in left if lead.kind == slot.kind), None)
            if taken is None:
                raise _lacks(
                    recording,
                    f"the model's {sum(s.kind == slot.kind for s in wanted)} {slot.kind} channel(s)",
                    (slot.kind,),
                )
            left.remove(taken)
        chosen.append(replace(taken, kind=slot.kind))
    return chosen


def warn_of_choice(recording: Recording, offered: AvailableLeads, chosen: Sequence[Derivation]) -> None:
    """Warn if the chosen leads include no EEG, a lead of the wrong kind, or a lead whose position is unknown."""
    if sentences := stand_ins(recording, chosen):
        warn(f"{recording.path}: {' '.join(sentences)} Check --channels and their order.", about="leads")
    kinds, leads = {used.kind for used in chosen}, leads_of(recording)
    if Kind.EEG not in kinds and Kind.OTHER not in kinds:  # A lead that the user named may be EEG under any label.
        reasons = "" if offered.named else _passed_over(recording, (Kind.EEG,))
        warn(
            f"{recording.path} is staged without any EEG, from {', '.join(used.name for used in chosen)}, which is "
            f"less accurate. {reasons}If it has one, name it with --channels.",
            about="no_eeg",
        )
    unknown = [used.name for used in chosen if leads[used.terms[0][0]].doubt == Doubt.UNKNOWN_WORD]
    sensors = set(net_sensors(list(leads)))
    unknown += [used.name for used in chosen if used.name in sensors]
    if unknown and not offered.named:
        warn(
            f"{recording.path}: the labels do not say where {', '.join(unknown)} lie. They are used for want of "
            "better; choose with --channels.",
            about="leads",
        )


def stand_ins(recording: Recording, chosen: Sequence[Derivation]) -> tuple[str, ...]:
    """Return a sentence for each lead whose label gives another kind than the input that it is used for."""
    leads, sentences = leads_of(recording), []
    for used in chosen:
        labels = [label for label, _ in used.terms]
        kinds = [leads[label].kind for label in labels if leads[label].kind != Kind.OTHER]
        if used.kind == Kind.OTHER or used.kind in kinds[:1]:
            continue
        needed = "chin EMG" if used.kind == Kind.EMG else used.kind
        if kinds:
            sentences.append(f"{used.name} is an {kinds[0]} lead, and stands in for the model's {needed}.")
        elif any(map(names_another_signal, labels)):
            sentences.append(f"{used.name} is another kind of signal, and stands in for the model's {needed}.")
    return tuple(sentences)


def _by_name(recording: Recording, slot: ChannelSpec, without: Collection[str]) -> Derivation | None:
    candidates = (find(recording, name) for name in slot.names)
    return next((lead for lead in candidates if lead and lead.name not in without), None)


def _lacks(recording: Recording, what: str, kinds: Collection[Kind]) -> InputError:
    if reasons := _passed_over(recording, kinds):
        return InputError(f"{recording.path}: {reasons}That leaves it short of {what}. {_remedy(recording, kinds)}")
    if sensors := net_sensors([channel.label for channel in recording.channels]):
        return InputError(
            f"{recording.path} numbers its sensors ({sensors[0]} to {sensors[-1]}), which does not say where they lie. "
            "Name a central one against the opposite mastoid with --channels, as a difference."
        )
    return InputError(
        f"{recording.path} lacks {what} that can be recognised and used. It has: {list_labels(recording)}. "
        "Name the channels with --channels."
    )


def _passed_over(recording: Recording, kinds: Collection[Kind]) -> str:
    """Say which channels of these kinds were skipped, in one sentence for each reason."""
    labels: dict[str, list[str]] = {}
    for channel in _of_kinds(recording, kinds):
        if reason := why_passed_over(channel):
            labels.setdefault(reason, []).append(channel.label)
    return "".join(f"{', '.join(names)}: passed over, as {reason}. " for reason, names in labels.items())


def _remedy(recording: Recording, kinds: Collection[Kind]) -> str:
    if all(channel.fault for channel in _of_kinds(recording, kinds)):
        return "Export it again without that fault."
    return "To use such a channel all the same, name it with --channels."


def _of_kinds(recording: Recording, kinds: Collection[Kind]) -> list[Channel]:
    leads = leads_of(recording)
    return [channel for channel in recording.channels if leads[channel.label].kind in kinds]
