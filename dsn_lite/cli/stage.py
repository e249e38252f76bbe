"""`dsn-lite stage`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import ChannelsOption, DataOption, print_error, show


def stage(
    nights: Annotated[list[Path], typer.Argument(metavar="NIGHT...", help="EDF or BDF files, or folders of them.")],
    model: Annotated[
        str,
        typer.Option(
            metavar="M", help="A released model, such as robustsleepnet:sleep_edf, or the folder of a trained one."
        ),
    ] = "robustsleepnet",
    channels: ChannelsOption = None,
    exact: Annotated[bool, typer.Option("--exact", help="Repeat the authors' procedure step for step.")] = False,
    review: Annotated[
        float, typer.Option(metavar="SHARE", help="The least certain share of each night to mark.")
    ] = 0.05,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("staged"),
    data: DataOption = None,
) -> None:
    """Stage nights, and mark the epochs that a person should look at."""
    from dsn_lite.errors import InputError
    from dsn_lite.outputs import all_or_none
    from dsn_lite.progress import track
    from dsn_lite.staging.batch import find_nights, output_stems
    from dsn_lite.staging.destinations import free_stem, output_paths
    from dsn_lite.staging.stager import Stager

    files = find_nights(nights)
    stager = Stager(model=model, channels=channels, exact=exact, review=review, data=data)
    if len(files) > 1:
        stager.load()
    failures = 0
    stems = output_stems(files)
    for file, stem in track(zip(files, stems, strict=True), "Staging", len(files)):
        try:
            prediction = stager.stage(file)
            report, table, annotations = output_paths(out, free_stem(file, out, stem, stems))
            with all_or_none():
                prediction.write_report(report)
                prediction.write_csv(table)
                prediction.write_edf(annotations)
        except (InputError, MemoryError) as error:
            too_large = f"{file} does not fit in memory. Name fewer --channels, or export a shorter part."
            print_error(too_large if isinstance(error, MemoryError) else error)
            failures += 1
            continue
        asleep = prediction.statistics()["sleep_min"]
        show(
            f"{file}: {len(prediction.hypnogram):,} epochs, {asleep:.0f} min of sleep, {prediction.review.sum()} to "
            "review"
        )
        show(f"  channels: {', '.join(prediction.channels)}\n  written:  {report}, {table.name}, {annotations.name}")
    if failures and len(files) > 1:
        print_error(f"{failures} of {len(files)} nights could not be staged; the causes are above.")
    if failures:
        raise typer.Exit(2 if failures == len(files) else 1)
