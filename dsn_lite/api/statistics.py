"""Sleep statistics of many nights: the function behind `dsn-lite statistics`."""

from pathlib import Path
from typing import TYPE_CHECKING

from dsn_lite._util.folders import PathLike, user_path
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
    """Compute sleep statistics, such as total sleep time and the latencies, for any number of nights.

    In a folder, a scorer's own file is preferred to a corrected one, and that to the model's. A night that cannot be
    read, or that could not be staged, is left out with a warning.

    Args:
        *scorings: Files with stages, folders of them, or a table that lists nights.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The column or scorer to read where a scoring has several, by its name or by its number from 1.
        recording: The night's EDF file, or a folder of them, if they do not lie beside the scorings.
        lights_off: When the lights went off, as a time of day such as "23:10" or in seconds from the start of the
            recording. Sleep statistics count from then.
        lights_on: When the lights came on, in the same form. Sleep statistics count until then.
        lights: A table with the columns night, lights_off and lights_on, for several nights. If no times are given, the
            markers in the files are used.
        out: A CSV file to write the rows to. An HTML page about the cohort is written beside it. By default nothing is
            written.

    Returns:
        A DataFrame with one row for each night, or for each sleep period of a night that has several. A statistic's
        name ends in its unit if it has one, as sleep_min and efficiency_percent do. `attrs["failed"]` names the nights
        that were left out, and `attrs["causes"]` gives the cause for each.

    Raises:
        InputError: If no scoring can be read, or `out` is a file that this function did not write.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> table = dsn_lite.statistics("nights")
        >>> table["recording_min"].tolist()
        [15.0, 15.0, 15.0, 15.0]
    """
    import pandas

    source = (lights_off, lights_on, lights)
    reader = ScoringReader(Timelines(recording), codes, column, own_clock=True)
    summary, _ = summarise(list(map(user_path, scorings)), reader, source, None if out is None else user_path(out))
    table = pandas.DataFrame([row.cells for row in summary.rows], columns=COLUMNS)
    table.attrs |= {"failed": list(summary.failed), "causes": summary.failed}
    return table


def summarise(
    paths: list[Path],
    reader: ScoringReader,
    lights: tuple[Moment | None, Moment | None, PathLike | None],
    out: Path | None,
) -> tuple[StatisticsTable, list[Path]]:
    """Return the table and the files that were written. The command calls this, so that it need not load pandas."""
    if out is not None:  # If the name after --out is forgotten, the first scoring takes its place.
        check_replaceable([out], is_statistics_table)
    off, on, listing = lights
    source = LightsSource(off, on)
    table = tabulate(resolve(paths, lights=listing), reader, source)
    if not table.rows:
        cause = next((f"{name}: {cause}" for name, cause in table.failed.items()), "Check the path.")
        raise InputError(f"No scoring can be read from {', '.join(map(str, paths)) or 'nothing'}. {cause}")
    return table, [] if out is None else _write(table, out)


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
