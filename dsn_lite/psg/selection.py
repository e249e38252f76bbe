"""Matching what a recording offers to what a model takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from dsn_lite.errors import InputError
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.montage import Derivation, Slot, choose_channels, find, list_labels, resolve_names
from dsn_lite.psg.recording import Recording

_STAGING_KINDS = (Kind.EEG, Kind.EOG, Kind.EMG)


@dataclass(frozen=True)
class Offer:
    """A recording's candidate leads, the preferred first. What the user `named` is taken as it stands."""

    derivations: tuple[Derivation, ...]
    named: bool = False


def offer(recording: Recording, names: Sequence[str] | None = None) -> Offer:
    if names:
        return Offer(tuple(resolve_names(recording, names)), named=True)
    return Offer(tuple(choose_channels(recording)))


def select(
    recording: Recording, offered: Offer, wanted: Sequence[Slot] | None, without: Collection[str] = ()
) -> list[Derivation]:
    """One lead for each wanted slot, by name and else by kind; with no slots, all that bear on sleep."""
    left = [derivation for derivation in offered.derivations if derivation.name not in without]
    if wanted is None:
        chosen = left if offered.named else [one for one in left if one.kind in _STAGING_KINDS]
        if not chosen or (not offered.named and all(one.kind == Kind.EMG for one in chosen)):
            raise _lacks(recording, "an EEG or EOG channel")
        return chosen
    if offered.named:
        if len(left) != len(wanted):
            kinds = ", ".join(slot.kind for slot in wanted)
            raise InputError(
                f"{recording.path}: the model takes {len(wanted)} channel(s), not {len(left)}. "
                f"Name them in this order: {kinds}."
            )
        return [replace(one, kind=slot.kind) for one, slot in zip(left, wanted, strict=True)]

    by_name = [_by_name(recording, slot, without) for slot in wanted]
    left = [one for one in left if one.terms not in [found.terms for found in by_name if found]]
    chosen = []
    for slot, found in zip(wanted, by_name, strict=True):
        if found is None:
            found = next((one for one in left if one.kind == slot.kind), None)
            if found is None:
                raise _lacks(
                    recording, f"the model's {sum(s.kind == slot.kind for s in wanted)} {slot.kind} channel(s)"
                )
            left.remove(found)
        chosen.append(replace(found, kind=slot.kind))
    return chosen


def _by_name(recording: Recording, slot: Slot, without: Collection[str]) -> Derivation | None:
    found = (find(recording, name) for name in slot.names)
    return next((one for one in found if one and one.name not in without), None)


def _lacks(recording: Recording, what: str) -> InputError:
    return InputError(
        f"{recording.path} lacks {what} that can be recognised and used. It has: {list_labels(recording)}. "
        "Name the channels with --channels."
    )
