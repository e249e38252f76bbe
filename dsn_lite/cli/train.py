"""`dsn-lite train`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import ChannelsOption, CodesOption, DataOption, PassesOption, PrecisionOption, SeedOption, show


def train(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A paper's name, or a variant such as alvarez-estevez:CNN_1.")
    ],
    nights: Annotated[str, typer.Argument(metavar="DATA", help="A public set, or your own folder, list or recording.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder; give it to `stage` as --model.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="M", help="Fine-tune this released or trained model.")
    ] = None,
    channels: ChannelsOption = None,
    codes: CodesOption = None,
    passes: PassesOption = None,
    learning_rate: Annotated[float | None, typer.Option(metavar="RATE", help="In place of the recipe's.")] = None,
    test: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Of subjects kept for testing.", show_default="0.2")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Monte Carlo dropout samples to store.")] = 0,
    precision: PrecisionOption = None,
    seed: SeedOption = 0,
    data: DataOption = None,
) -> None:
    """Train or fine-tune a model. Run it again to resume."""
    import dsn_lite
    from dsn_lite.training.run import pooled_agreement

    run = dsn_lite.train(
        model,
        nights,
        out,
        start=start,
        channels=channels,
        codes=codes,
        passes=passes,
        learning_rate=learning_rate,
        test=test,
        samples=samples,
        precision=precision,
        seed=seed,
        data=data,
    )
    for part in ("validation", "test"):
        if results := run.results(part):
            found = pooled_agreement(results)
            show(
                f"{len(results)} {part} night(s): accuracy {found.accuracy:.3f}, kappa {found.kappa:.3f}, macro F1 "
                f"{found.macro_f1:.3f}"
            )
    show(f"Model: {run.model}\nUse it: dsn-lite stage NIGHT.edf --model {out}")
