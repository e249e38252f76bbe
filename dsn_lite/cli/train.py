"""`dsn-lite train`."""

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
    SeedOption,
    SettingsOption,
    SplitSeedOption,
    StartOption,
    TensorboardOption,
    TrainableArgument,
    count_or_path,
    show,
)


def train(
    model: TrainableArgument,
    nights: Annotated[str, typer.Argument(metavar="DATA", help="A public set, or your own folder, list or recording.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder; give it to `stage` as --model.")],
    start: StartOption = None,
    channels: ChannelsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    passes: PassesOption = None,
    learning_rate: LearningRateOption = None,
    settings: SettingsOption = None,
    test: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The share of subjects held out for testing.", show_default="0.2"),
    ] = None,
    folds: Annotated[
        str | None,
        typer.Option(metavar="K|FILE", help="Cross-validate by subject: the number of folds, or your table of folds."),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Monte Carlo dropout samples to store.")] = 0,
    tensorboard: TensorboardOption = False,
    precision: PrecisionOption = None,
    devices: DevicesOption = 1,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    split_seed: SplitSeedOption = None,
    data: DataOption = None,
) -> None:
    """Train or fine-tune a model. Run it again to resume, or with more --passes to go on."""
    import dsn_lite
    from dsn_lite.training.recipe import parse_settings

    result = dsn_lite.train(
        model,
        nights,
        out,
        start=start,
        channels=channels,
        codes=codes,
        column=column,
        passes=passes,
        learning_rate=learning_rate,
        settings=parse_settings(settings or ()),
        test=test,
        folds=None if folds is None else count_or_path(folds),
        samples=samples,
        tensorboard=tensorboard,
        precision=precision,
        devices=devices,
        scheduler=scheduler,
        seed=seed,
        split_seed=split_seed,
        data=data,
    )
    for line in result.summary().splitlines():
        show(line)
    if isinstance(result, dsn_lite.Run):
        show(f"Model: {result.model}")
        show(f"Use it: dsn-lite stage NIGHT.edf --model {out}")
    else:
        show(f"In {out}: cross_validation.json and .csv, methods.md, and a --model for each fold, such as fold-1.")
    if tensorboard:
        show(f"See the curves: tensorboard --logdir {out}")
