"""`dsn-lite statistics`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    CodesOption,
    ColumnOption,
    LightsOffOption,
    LightsOnOption,
    LightsOption,
    output,
    print_error,
    show,
)
from dsn_lite.cli.evaluate import RecordingOption

_MOST_WRAPPED_ROWS = 100


def statistics(
    scorings: Annotated[
        list[Path],
        typer.Argument(
            metavar="SCORING...", help="Staged, corrected or a scorer's files, folders, or a list of nights."
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The CSV to write, with every statistic.")] = None,
    lights_off: LightsOffOption = None,
    lights_on: LightsOnOption = None,
    lights: LightsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    recording: RecordingOption = None,
) -> None:
    """Compute sleep statistics, with one row for each night."""
    from dsn_lite.api.statistics import summarise
    from dsn_lite.nights.reading import ScoringReader
    from dsn_lite.nights.recording_lookup import Timelines
    from dsn_lite.report.cohort.tables import statistics_table
    from dsn_lite.report.terminal import unwrapped

    reader = ScoringReader(Timelines(recording), codes, column, own_clock=True)
    table, written = summarise(scorings, reader, (lights_off, lights_on, lights), out)
    shown = statistics_table([row.cells for row in table.rows])
    if shown.row_count > _MOST_WRAPPED_ROWS:
        show(unwrapped(shown))
    else:
        output.print(shown)
    show(
        f"Written: {', '.join(map(str, written))}"
        if written
        else "--out FILE.csv writes every statistic, and a page for the cohort."
    )
    if failed := table.failed:
        print_error(f"{len(failed)} night(s) could not be read or were not staged; the causes are above.")
        raise typer.Exit(1)
