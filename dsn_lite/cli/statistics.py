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


def statistics(
    scorings: Annotated[
        list[Path], typer.Argument(metavar="SCORING...", help="Staged, corrected or a scorer's files, or folders.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The CSV to write, with every statistic.")] = None,
    lights_off: LightsOffOption = None,
    lights_on: LightsOnOption = None,
    lights: LightsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    recording: RecordingOption = None,
) -> None:
    """Give sleep statistics, one row a night."""
    import dsn_lite
    from dsn_lite.report.cohort_tables import statistics_table

    table = dsn_lite.statistics(
        *scorings,
        codes=codes,
        column=column,
        recording=recording,
        lights_off=lights_off,
        lights_on=lights_on,
        lights=lights,
        out=out,
    )
    output.print(statistics_table(table.to_dict("records")))
    show(f"Written: {out}" if out else "--out FILE.csv writes these and the other statistics.")
    if failed := table.attrs["failed"]:
        print_error(f"{len(failed)} night(s) could not be read; the causes are above.")
        raise typer.Exit(1)
