"""`dsn-lite cross-cohort`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    ChannelsOption,
    CodesOption,
    ColumnOption,
    DataOption,
    DevicesOption,
    PassesOption,
    PrecisionOption,
    SchedulerOption,
    SeedOption,
    SettingsOption,
    TrainableArgument,
    show,
    show_table,
)


def cross_cohort(
    model: TrainableArgument,
    cohorts: Annotated[
        list[str], typer.Argument(metavar="COHORT...", help="Two or more: each a folder, a list or a public set.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the runs, tables and ensemble go.")],
    split: Annotated[str, typer.Option(metavar="BY", help="Hold out by subject, or by epoch.")] = "subject",
    channels: ChannelsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    passes: PassesOption = None,
    settings: SettingsOption = None,
    precision: PrecisionOption = None,
    devices: DevicesOption = 1,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    data: DataOption = None,
) -> None:
    """Train a model on each cohort, and test it on the others, alone and in a vote. Run it again to resume."""
    import dsn_lite
    from dsn_lite.experiments.cross_cohort_files import cross_cohort_tables
    from dsn_lite.training.recipe import parse_settings

    result = dsn_lite.cross_cohort(
        model,
        cohorts,
        out,
        split=split,
        channels=channels,
        codes=codes,
        column=column,
        passes=passes,
        settings=parse_settings(settings or ()),
        precision=precision,
        devices=devices,
        scheduler=scheduler,
        seed=seed,
        data=data,
    )
    for table in cross_cohort_tables(result):
        show_table(table)
    show(f"In {out}: matrix.csv, table4.md, table4.tex and table4.png.")
    show(f"Use the ensemble: dsn-lite stage NIGHT.edf --model {result.ensemble}")
