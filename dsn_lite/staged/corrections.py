"""Tracing a copy or correction of a staged CSV to its recording and staging, by its content and not by its name."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsn_lite.staged.fingerprint import FINGERPRINT_PATTERN, recording_fingerprint
from dsn_lite.staged.records import NightRecord, Staging
from dsn_lite.staged.table import StagedTable

_SAME = 2e-6  # the tolerance for mean probabilities that were written with six decimals
_ROUNDED = 0.006  # the tolerance after a spreadsheet has rounded them to two
# Two models' probabilities differ by less than this on average on the same night, and by about 0.2 on different nights.
_ANOTHER_NIGHT = 0.12
REPLACED = "was made on a recording that has since been replaced"


class Origin(NamedTuple):
    """The record of the night that a table came from, if known. With an `objection`, the table must not be used."""

    record: NightRecord | None = None
    objection: str = ""


class Origins:
    """An index of records that finds the night of a table, in a time that does not grow with the number of nights."""

    def __init__(self, records: Iterable[NightRecord]) -> None:
        self._by_fingerprint: dict[str, list[NightRecord]] = defaultdict(list)
        self._by_opening: dict[tuple[int, ...], list[Staging]] = defaultdict(list)
        self._known: set[str] = set()
        ends = set()
        for record in records:
            self._by_fingerprint[record.fingerprint].append(record)
            for staging in record.stagings:
                self._known.add(staging.fingerprint)
                block = int(np.any(staging.signature, axis=1).argmax())  # the first block that has probabilities
                self._by_opening[_key(staging.signature[block])].append(staging)
                ends.add(int(staging.block_sizes[: block + 1].sum()))
        self._ends = sorted(ends)

    def of(self, table: StagedTable, named: NightRecord | None = None) -> Origin:
        """Return a table's night. `named` is the one that its file's name suggests."""
        own = named.stagings if named else ()
        staging = _nearest(table, own, _SAME) or _nearest(table, self._opening_alike(table), _SAME)
        if staging is None and table.fingerprint not in self._known:
            staging = _nearest(table, own, _ROUNDED)
        fingerprint = staging.fingerprint if staging and table.fingerprint not in self._known else table.fingerprint
        if named and named.fingerprint == fingerprint:
            return Origin(named)
        if owners := self._by_fingerprint.get(fingerprint):
            return Origin(owners[0])
        if fingerprint in self._known:
            return Origin(objection=REPLACED)
        if named and _is_of_another_night(table, named):
            return Origin(objection=f"was not made on the recording of {named.name} ({named.sources[0]})")
        return Origin()

    def _opening_alike(self, table: StagedTable) -> list[Staging]:
        sums = np.nan_to_num(table.probabilities[np.argsort(table.onsets)]).cumsum(axis=0)
        keys = dict.fromkeys(_key(sums[end - 1]) for end in self._ends if end <= len(sums))
        return [staging for key in keys for staging in self._by_opening.get(key, ())]


def staging_behind(table: StagedTable | None, record: NightRecord | None) -> Staging | None:
    """Return the staging that produced a table, and so its model, or None if the record does not have it.

    Without a table, as for an EDF+ file on its own, that is the current staging.
    """
    if record is None or not record.stagings:
        return None
    if table is None:
        return record.current
    stagings = [staging for staging in record.stagings if staging.fingerprint == record.fingerprint]
    # A table that has lost its probabilities can only be traced if the night was staged once.
    is_only_choice = len(stagings) == 1 and not stagings[0].distance(table).size
    return stagings[0] if is_only_choice else _nearest(table, stagings, _ROUNDED)


def is_of_another_recording(table: StagedTable, files: Sequence[Path]) -> bool:
    """Return True if a corrected CSV's fingerprint shows that it was not made from these files. No record is needed."""
    return bool(table.fingerprint) and table.fingerprint != recording_fingerprint(files)


def _is_of_another_night(table: StagedTable, record: NightRecord) -> bool:
    # Only a record that has a fingerprint of the samples, and not a file checksum, can be compared.
    if table.fingerprint and FINGERPRINT_PATTERN.fullmatch(record.fingerprint):
        return True
    distances = record.current.distance(table) if record.stagings else np.empty(0)
    return bool(distances.size and distances.mean() > _ANOTHER_NIGHT)


def _nearest(table: StagedTable, stagings: Sequence[Staging], limit: float) -> Staging | None:
    """Return the staging whose probabilities are nearest to the table's, if they are within `limit`.

    Among equally near ones, prefer one of the table's length, and then the latest.
    """
    near = []
    for order, staging in enumerate(stagings):
        distances = staging.distance(table) if len(table) <= staging.epochs else np.empty(0)
        if distances.size and distances.max() <= limit:
            near.append((max(distances.max(), _SAME), staging.epochs != len(table), -order))
    return stagings[-min(near)[2]] if near else None


def _key(sums: Iterable[float]) -> tuple[int, ...]:
    return tuple(round(1e6 * total) if np.isfinite(1e6 * total) else 0 for total in sums)
