"""Sleep statistics of many nights: the function behind `dsn-lite statistics`."""

from pathlib import Path
from typing import TYPE_CHECKING

from dsn_lite._util.folders import PathLike
from dsn_lite._util.outputs import check_replaceable, own_outputs, rounded, write_csv, write_text
from dsn_lite.analysis.statistics_table import COLUMNS, StatisticsTable, is_statistics_table, tabulate
from dsn_lite.errors import InputError, warn
from dsn_lite.nights import resolve
from dsn_lite.nights.lights import LightsSource, Moment
from dsn_lite.nights.reading import ScoringReader
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.report.cohort.page import cohort_page

if TYPE_CHECKING:
    import pandas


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
    """One row a night, under the keys of `Prediction.statistics`, from scorings, folders of them or a list of nights.

    In a folder a scorer's own file goes before a corrected one, and that before the model's. A night that cannot be
    read is warned of, left out, and named in the table's `attrs["failed"]`, as is one that `stage` failed on.
    `attrs["causes"]` has the cause by each name.

    Args:
        codes, column: How to read the files, as for `read_hypnogram`.
        recording: The night's EDF file, or a folder of them, if they are not beside the scorings.
        lights_off, lights_on: A time of day such as `23:10`, or seconds from the recording's start.
        lights: A table of night, lights_off and lights_on. Without either, the files' own markers are used.
        out: A CSV file to write the rows to. A page for the cohort goes beside it, with the suffix `.html`.
    """
    import pandas

    source = (lights_off, lights_on, lights)
    summary, _ = summarise(
        list(map(Path, scorings)), ScoringReader(Timelines(recording), codes, column, own_clock=True), source, out
    )
    table = pandas.DataFrame([row.cells for row in summary.rows], columns=COLUMNS)
    table.attrs |= {"failed": list(summary.failed), "causes": summary.failed}
    return table


def summarise(
    paths: list[Path],
    reader: ScoringReader,
    lights: tuple[Moment | None, Moment | None, PathLike | None],
    out: PathLike | None,
) -> tuple[StatisticsTable, list[Path]]:
    """Return the table and the files that were written. The command calls this, so that it need not load pandas."""
    if out is not None:  # If the name after --out is forgotten, the first scoring takes its place.
        check_replaceable([Path(out)], is_statistics_table)
    off, on, listing = lights
    source = LightsSource(off, on)
    table = tabulate(resolve(paths, lights=listing), reader, source)
    if not table.rows:
        cause = next((f"{name}: {cause}" for name, cause in table.failed.items()), "Check the path.")
        raise InputError(f"No scoring can be read from {', '.join(map(str, paths)) or 'nothing'}. {cause}")
    return table, [] if out is None else _write(table, Path(out))


def _write(table: StatisticsTable, out: Path) -> list[Path]:
    page = out.with_name(f"{out.name}.html") if out.suffix.lower() == ".html" else out.with_suffix(".html")
    with own_outputs(is_statistics_table):
        write_csv(out, COLUMNS, ([rounded(row.cells[name]) for name in COLUMNS] for row in table.rows))
        try:
            check_replaceable([page])
        except InputError as error:
            warn(f"The cohort's page is not written. {error}")
            return [out]
        write_text(page, cohort_page(table, out))
    return [out, page]
