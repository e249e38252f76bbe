"""Sleep statistics of many nights: the function behind `dsn-lite statistics`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike
from dsn_lite._util.outputs import check_replaceable, own_outputs, rounded, write_csv
from dsn_lite.cohorts.lights import LightsSource, Moment
from dsn_lite.cohorts.night_files import NightFiles, nights_in
from dsn_lite.cohorts.night_names import are_of_a_series
from dsn_lite.cohorts.scored_nights import (
    ScoredNight,
    ScoringReader,
    is_meant_as_scoring,
    lights_of,
    most_checked,
    read_all,
)
from dsn_lite.cohorts.sleep_statistics import DEFINITIONS, sleep_statistics
from dsn_lite.cohorts.timelines import Timelines
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.edf_header import first_bytes

if TYPE_CHECKING:
    import pandas

# Version 1. Later versions only add columns at the end.
COLUMNS = ("night", *DEFINITIONS, "lights_off_s", "lights_on_s", "model_labelled_epochs", "file")
Row = dict[str, Any]


def statistics(
    *scorings: PathLike,
    codes: str | None = None,
    column: str | int | None = None,
    recording: PathLike | None = None,
    lights_off: Moment | None = None,
    lights_on: Moment | None = None,
    lights: PathLike | None = None,
    out: PathLike | None = None,
) -> "pandas.DataFrame":
    """One row a night, under the keys of `Prediction.statistics`, from scorings or folders of them.

    In a folder a scorer's own file goes before a corrected one, and that before the model's. A night that cannot be
    read is warned of, left out, and named in the table's `attrs["failed"]`.

    Args:
        codes, column: How to read the files, as for `read_hypnogram`.
        recording: The night's EDF file, or a folder of them, if they are not beside the scorings.
        lights_off, lights_on: A time of day such as `23:10`, or seconds from the recording's start.
        lights: A table of night, lights_off and lights_on. Without either, the files' own markers are used.
        out: A CSV file to write the rows to.
    """
    import pandas

    if out is not None:  # A forgotten name after --out makes the shell put the first scoring there.
        check_replaceable([Path(out)], _is_summary)
    reader = ScoringReader(Timelines(recording), codes, column, own_clock=True)
    source, paths = LightsSource(lights_off, lights_on, lights), [Path(scoring) for scoring in scorings]
    found = nights_in(paths, ignored=[] if lights is None else [Path(lights)])
    rows, unread = _rows([night for night in found if not _is_summary(night.files[0])], reader, source)
    if not rows:
        raise InputError(f"No scoring can be read from {', '.join(map(str, paths)) or 'nothing'}. Check the path.")
    if out is not None:
        with own_outputs(_is_summary):
            write_csv(Path(out), COLUMNS, ([rounded(row[name]) for name in COLUMNS] for row in rows))
    table = pandas.DataFrame(rows, columns=COLUMNS)
    table.attrs["failed"] = [night.name for night in unread if _is_a_night(night, paths, rows)]
    return table


def _rows(
    nights: Sequence[NightFiles], reader: ScoringReader, lights: LightsSource
) -> tuple[list[Row], list[NightFiles]]:
    """With the nights that gave none."""
    reader.timelines.check_count(len({night.name.rpartition("/")[2] for night in nights}))
    rows, unread = [], []
    for night in track(nights, "Summarising", len(nights)):
        try:
            scorings = read_all(reader.read, night.files)
            rows += [_row(night.name, one, scorings, lights) for one in most_checked(scorings)]
        except InputError as error:
            if len(nights) == 1:
                raise
            warn(f"{night.name} is left out: {error}")
            unread.append(night)
    return rows, unread


def _row(name: str, scoring: ScoredNight, others: Sequence[ScoredNight], source: LightsSource) -> Row:
    """The night's `others` may know the lights, as when it was staged again with them after it was corrected."""
    lights = lights_of([scoring, *others], source, Path(scoring.title))
    return {
        "night": name,
        **sleep_statistics(scoring.hypnogram, lights),
        "lights_off_s": math.nan if lights.off is None else float(lights.off),
        "lights_on_s": math.nan if lights.on is None else float(lights.on),
        "model_labelled_epochs": int((scoring.model_labelled & lights.in_bed(scoring.hypnogram)).sum()),
        "file": scoring.title,
    }


def _is_a_night(unread: NightFiles, named: Sequence[Path], rows: Sequence[Row]) -> bool:
    """And not a folder's notes, or its list of subjects."""
    is_like_the_rest = any(are_of_a_series(unread.name, row["night"]) for row in rows)
    return is_like_the_rest or any(file in named or is_meant_as_scoring(file) for file in unread.files)


def _is_summary(path: Path) -> bool:
    return path.is_file() and first_bytes(path).startswith(",".join(COLUMNS).encode() + b"\n")
