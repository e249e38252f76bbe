"""`dsn-lite reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import DataOption, output, print_warning, show


def reproduce(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER[/TABLE]]...", help="Such as alvarez-estevez or simplesleepnet/table3.", show_default="all"
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("results"),
    data: DataOption = None,
) -> None:
    """Set the papers' published numbers against ours."""
    from dsn_lite.claims.table import Context
    from dsn_lite.folders import data_folder
    from dsn_lite.report.terminal import print_tables
    from dsn_lite.reproduction import check_tables

    tables = check_tables(targets or (), Context(data_folder(data)), out)
    print_tables(output, tables)
    for missing in dict.fromkeys(checked.missing for checked in tables if checked.missing):
        print_warning(missing)
    show(f"\nEvery number, with its evidence and note: {out / 'index.html'} and {out / 'claims.csv'}")
