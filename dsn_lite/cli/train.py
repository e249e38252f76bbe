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
    TrainableArgument,
    show,
)


def train(
    model: TrainableArgument,
    nights: Annotated[str, typer.Argument(metavar="DATA", help="A public set, or your own folder, list or recording.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder; give it to `stage` as --model.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="M", help="Fine-tune this released or trained model.")
    ] = None,
    channels: ChannelsOption = None,
    codes: CodesOption = None,
    column: ColumnOption = None,
    passes: PassesOption = None,
    learning_rate: LearningRateOption = None,
    settings: SettingsOption = None,
    test: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Of subjects kept for testing.", show_default="0.2")
    ] = None,
    folds: Annotated[int | None, typer.Option(metavar="K", help="Cross-validate by subject.")] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Monte Carlo dropout samples to store.")] = 0,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Write its logs into the run's folder.")] = False,
    precision: PrecisionOption = None,
    devices: DevicesOption = 1,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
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
        folds=folds,
        samples=samples,
        tensorboard=tensorboard,
        precision=precision,
        devices=devices,
        scheduler=scheduler,
        seed=seed,
        data=data,
    )
    for line in result.summary().splitlines():
        show(line)
    if isinstance(result, dsn_lite.Run):
        show(f"Model: {result.model}")
        show(f"Use it: dsn-lite stage NIGHT.edf --model {out}")
    else:
        show(f"In {out}: cross_validation.json, cross_validation.csv, and a --model for each fold, such as fold-1.")
    if tensorboard:
        show(f"See the curves: tensorboard --logdir {out}")
