"""Remembering a night's files, subject, session, lights and channels in its record, until the user gives new ones."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.folders import data_folder
from dsn_lite.errors import InputError
from dsn_lite.nights.lights import Lights, ListedLights, Moment, parse_time
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.staged.outputs import is_edited_output
from dsn_lite.staged.recognition import relative_to_outputs
from dsn_lite.staged.records import RECORD_ENDING, NightRecord, is_record, read_record
from dsn_lite.staged.table import IN_BED, read_staged_table
from dsn_lite.staging.models import portable_name
from dsn_lite.staging.naming import NightToStage

# The options of `stage` that a record keeps, with their types.
_OPTION_TYPES: dict[str, Any] = {
    "model": list,
    "combine": str,
    "exact": bool,
    "review": float | int,
    "samples": int | None,
    "query": str,
    "seed": int,
    "data": str | None,
}


def with_list(night: NightToStage, folder: Path) -> NightRecord:
    """Return the night's record, updated with its present files and its row in a list. Empty cells change nothing."""
    before = night.record or NightRecord(night.name)
    records = (before, *night.parts)
    lights = [[end.text if end else "" for end in period] for period in night.lights.periods or ()]
    if len(lights) == len(before.lights) == 1:
        lights = [[now or earlier for now, earlier in zip(lights[0], before.lights[0], strict=True)]]
    return replace(
        before,
        sources=[str(file.resolve()) for file in night.files],
        relative_sources=[relative_to_outputs(file, folder) for file in night.files],
        subject=night.subject or next((record.subject for record in records if record.subject), ""),
        session=night.session or next((record.session for record in records if record.session), ""),
        channels=list(night.channels or before.channels),
        lights=list(lights or before.lights),
        folder=folder,
    )


def with_options(
    record: NightRecord, off: Moment | None, on: Moment | None, channels: Sequence[str] | None
) -> NightRecord:
    """Update the record with the command's options. An option given as an empty text clears the stored value."""
    periods = (
        [earlier if now is None else str(now).strip() for now, earlier in zip((off, on), period, strict=True)]
        for period in record.lights or [("", "")]
    )
    chosen = record.channels if channels is None else filter(str.strip, channels)
    return replace(record, lights=list(filter(any, periods)), channels=list(chosen))


def lights_in_force(before: NightRecord, record: NightRecord) -> tuple[NightRecord, Sequence[Sequence[str]]]:
    """Return the record, and the lights with which to stage the night.

    New lights or a new recording override what is stored. Otherwise a person's edit of the CSV's `in_bed` column is
    kept. Without one, the lights keep their stored seconds, even if the header's start time has been anonymised since.
    """
    is_same_recording = not before.stagings or before.is_of(record.recordings)
    if list(record.lights) != list(before.lights) or not is_same_recording:
        return record, record.lights
    if (edited := _edited_in_bed(before)) is not None:
        return replace(record, lights=record.lights or _as_text(edited)), _as_text(edited)
    is_placed = record.lights and before.in_bed is not None and not before.failure
    return record, _as_text(before.in_bed or ()) if is_placed else record.lights


def as_listed(lights: Sequence[Sequence[str]], listed: ListedLights) -> ListedLights:
    """Put these lights in place of a list's. A night without any still gets the warning that the list lacks it."""
    periods = tuple((parse_time(off, "Lights off"), parse_time(on, "Lights on")) for off, on in lights)
    return listed._replace(periods=periods) if periods or listed.periods else listed


def recorded_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options in a form that means the same from any working folder."""
    data = options["data"] and str(data_folder(options["data"]))
    return options | {"model": list(map(portable_name, options["model"])), "data": data}


def records_to_stage_again(paths: Sequence[Path], out: Path) -> list[NightRecord]:
    """Read records that are given in place of recordings. One that is not found is looked for in `out`."""
    records = []
    for path in paths if any(map(is_record, paths)) else ():
        if not is_record(path):
            raise InputError(f"{path} cannot be staged together with nights' records. Give it a command of its own.")
        folder = path.parent if path.exists() else out / path.parent
        record = read_record(folder, path.name.removesuffix(RECORD_ENDING))
        if record is None:
            raise InputError(f"{path} is not a night's record. Run the command in the folder of the night's report.")
        if not all(isinstance(value, _OPTION_TYPES.get(name, ())) for name, value in record.options.items()):
            raise InputError(f"{path} has options that `stage` does not write. Stage the night's recording instead.")
        records.append(record)
    if any((record.folder, record.options) != (records[0].folder, records[0].options) for record in records):
        raise InputError("These nights were staged into different folders or with different options. Give each alone.")
    return records


def _edited_in_bed(record: NightRecord) -> list[tuple[float, float]] | None:
    """Return the in-bed periods of the night's CSV if they differ from the record's, or if the record has none."""
    path = record.outputs[1]
    if not path.is_file() or (record.in_bed is not None and not is_edited_output(path, record)):
        return None
    if (table := read_staged_table(path)) is None or not np.isfinite(table.onsets).all():
        return None
    if record.in_bed is None:
        return table.in_bed_periods or None
    night = Hypnogram(np.zeros(record.current.epochs, np.int8))
    written = np.zeros(len(night), dtype=bool)
    for off, on in record.in_bed:
        written |= Lights(off, on).in_bed(night)
    rows, epochs = table.epochs_in(night)
    return None if np.array_equal(table.marks(IN_BED)[rows], written[epochs]) else table.in_bed_periods


def _as_text(periods: Sequence[Sequence[float | None]]) -> list[list[str]]:
    return [["" if end is None else f"{end:.10g} s" for end in period] for period in periods]
