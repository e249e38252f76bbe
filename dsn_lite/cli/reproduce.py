"""`dsn-lite reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    DataOption,
    PassesOption,
    PrecisionOption,
    SchedulerOption,
    SeedOption,
    output,
    print_warning,
    show,
)

_SIMULATED = "SIMULATED DATA. Numbers marked ~ show that the code runs and learns. They are not a reproduction."


def reproduce(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER[/TABLE]]...", help="Such as alvarez-estevez or simplesleepnet/table3.", show_default="all"
        ),
    ] = None,
    retrain: Annotated[bool, typer.Option("--retrain", help="Train on the real sets that are present.")] = False,
    simulated: Annotated[bool, typer.Option("--simulated", help="Train on small simulated sets.")] = False,
    released: Annotated[
        bool, typer.Option("--released", help="Run the authors' models on the real sets that are present.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results and runs go.", show_default="results, or results/simulated"),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="Train only these configurations, such as CNN_1; or all."),
    ] = None,
    nights: Annotated[int | None, typer.Option(metavar="N", help="Use at most N nights of each data set.")] = None,
    passes: PassesOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="State the cost of training, and stop.")] = False,
    scheduler: SchedulerOption = None,
    devices: Annotated[
        int | None, typer.Option(metavar="N", help="How many GPUs each training takes.", show_default="1")
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="epoch|subject", help="How Alvarez-Estevez's databases are split.", show_default="epoch"),
    ] = None,
    fold: Annotated[
        str | None, typer.Option(metavar="N[-M]", help="Train only these folds of each cross-validation.")
    ] = None,
    pack: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Judge the runs in this file from `pack`, without training or data sets."),
    ] = None,
    precision: PrecisionOption = None,
    seed: SeedOption = 0,
    data: DataOption = None,
) -> None:
    """Judge the papers' conclusions, and check their published numbers."""
    out = out or Path("results/simulated" if simulated else "results")
    options = dict(locals())
    import dsn_lite
    from dsn_lite.claims.summary import incomplete_notice
    from dsn_lite.report.ledger.terminal import print_summary, print_tables

    tables = dsn_lite.reproduce(*options.pop("targets") or (), packs=options.pop("pack"), **options).tables
    if dry_run:
        return
    if notice := incomplete_notice(tables):
        show(f"{notice}\n", "bold yellow")
    if targets:
        print_tables(output, tables)
        show("")
    print_summary(output, tables)
    for paper in dict.fromkeys(checked.paper.name for checked in tables):
        if lacks := [
            *dict.fromkeys(result.missing for result in tables if result.missing and result.paper.name == paper)
        ]:
            print_warning(
                f"{paper}: {lacks[0]}" + (" index.html names what its other tables lack." if lacks[1:] else "")
            )
    if any(checked.is_simulated for checked in tables):  # Packed runs may be simulated too.
        show(f"\n{_SIMULATED}", "bold yellow")
    show(f"\nEvidence, causes and plots: {out / 'index.html'}")
    show("Beside it, claims.csv has every number, and conclusions.csv every conclusion.")
    if not targets:
        show("To print tables: dsn-lite reproduce PAPER[/TABLE], such as simplesleepnet/table7")
