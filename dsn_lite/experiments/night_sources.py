"""Where a study's nights come from: the data folder, or a description that stands in for their files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from dsn_lite.datasets.catalogue import public_dataset, public_datasets
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.extents import extent_of
from dsn_lite.datasets.own import OwnNights
from dsn_lite.recordings.montage import Derivation
from dsn_lite.recordings.selection import AvailableLeads

Roster = Mapping[str, Mapping[str, str]]  # by data set, each night's subject


@dataclass(frozen=True)
class AbsentNight(Night):
    """A night that is known only by name, which is enough for planning. It offers every lead of its set's montage."""

    def open(self) -> Any:
        return None

    def offer(self, recording: Any) -> AvailableLeads:
        return AvailableLeads(tuple(Derivation(slot.names[0], slot.kind, ()) for slot in self.dataset.montage))


@dataclass(frozen=True)
class NightSource:
    """Where a study gets a public set's nights, by the set's name.

    If `typical`, the nights have made-up names, so the authors' lists of nights do not apply.
    """

    nights: Callable[[str], list[Night]]
    typical: bool = False


def on_disk(data: Path) -> NightSource:
    return NightSource(cache(lambda name: public_dataset(name).available(data)))


def named_in(roster: Roster) -> NightSource:
    return NightSource(cache(lambda name: _absent(name, roster.get(name, {}))))


def typical_sets() -> NightSource:
    """Return made-up nights that stand for every public set as if it were complete."""

    def nights(name: str) -> list[Night]:
        dataset = public_dataset(name)
        extent = extent_of(dataset)
        stem, each = extent.study or name, extent.nights_a_person
        return _absent(name, {f"{stem} {number}": f"{stem} {number // each}" for number in range(dataset.size)})

    return NightSource(cache(nights), typical=True)


def _absent(name: str, subjects: Mapping[str, str]) -> list[Night]:
    dataset = public_datasets().get(name) or OwnNights(name=name, root=Path())
    return [AbsentNight(dataset, night, subjects[night], Path(), Path("scoring.csv")) for night in sorted(subjects)]
