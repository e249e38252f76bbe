"""`dsn-lite ablate`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    ChannelsOption,
    CodesOption,
    ColumnOption,
    DataOption,
    DevicesOption,
    LearningRateOption,
    PassesOption,
    PrecisionOption,
    SchedulerOption,
    SettingsOption,
    SplitSeedOption,
    StartOption,
    TensorboardOption,
    count_or_path,
    show,
    show_table,
)


def ablate(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="One or more: a paper, a paper's variant, or a .keras file.")
    ],
    nights: Annotated[str, typer.Argument(metavar="DATA", help="A public set, or your own folder or list.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the runs, tables and figures go.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A,B,...", help="A setting and its values to try, such as dropout=0.5,0.3."),
    ] = None,
    folds: Annotated[
        str, typer.Option(metavar="K|FILE", help="The number of folds by subject, or your table of folds.")
    ] = "5",
    seeds: Annotated[int, typer.Option(metavar="N", help="How often each variant is trained on each fold.")] = 3,
    samples: Annotated[int, typer.Option(metavar="N", help="Monte Carlo dropout samples to average.")] = 0,
    start: StartOption = None,
    channels: ChannelsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    passes: PassesOption = None,
    learning_rate: LearningRateOption = None,
    settings: SettingsOption = None,
    tensorboard: TensorboardOption = False,
    precision: PrecisionOption = None,
    devices: DevicesOption = 1,
    scheduler: SchedulerOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The first of the seeds.")] = 0,
    split_seed: SplitSeedOption = None,
    data: DataOption = None,
) -> None:
    """Compare variants of a model on the same folds, as in DeepSleepNet-Lite's Table IV. Run it again to resume."""
    import dsn_lite
    from dsn_lite.training.recipe import parse_choices, parse_settings

    result = dsn_lite.ablate(
        models,
        nights,
        out,
        vary=parse_choices(vary or ()),
        folds=count_or_path(folds),
        seeds=seeds,
        samples=samples,
        start=start,
        channels=channels,
        codes=codes,
        column=column,
        passes=passes,
        learning_rate=learning_rate,
        settings=parse_settings(settings or ()),
        tensorboard=tensorboard,
        precision=precision,
        devices=devices,
        scheduler=scheduler,
        seed=seed,
        split_seed=split_seed,
        data=data,
    )
    for table in result._table4:
        show_table(table)
    show(f"In {out}: ablation.csv, methods.md, table4 and table9 as .md and .tex, and the figures as .png.")
