"""`dsn-lite stage`."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsn_lite.cli.common import (
    ChannelsOption,
    DataOption,
    LightsOffOption,
    LightsOnOption,
    LightsOption,
    print_error,
    show,
)

if TYPE_CHECKING:
    from dsn_lite.staging.batch import Batch, NightOutcome
    from dsn_lite.staging.naming import NightToStage

_MODEL_HELP = (
    "A released model, such as robustsleepnet:sleep_edf, or the folder of a trained one. Repeat it to combine several."
)
_LARGE_BATCH = 10  # nights


def stage(
    context: typer.Context,
    nights: Annotated[
        list[Path],
        typer.Argument(
            metavar="NIGHT...", help="EDF or BDF files, folders of them, a list of nights, or a staged night's record."
        ),
    ],
    model: Annotated[
        list[str] | None, typer.Option(metavar="M", help=_MODEL_HELP, show_default="robustsleepnet")
    ] = None,
    combine: Annotated[str, typer.Option(metavar="HOW", help="How to combine several models: mean or vote.")] = "mean",
    channels: ChannelsOption = None,
    exact: Annotated[bool, typer.Option("--exact", help="Repeat the authors' procedure step for step.")] = False,
    review: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of each night's epochs to mark for review.")
    ] = 0.05,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Average N Monte Carlo dropout samples, such as 30.")
    ] = None,
    query: Annotated[
        str, typer.Option(metavar="BY", help="With --samples, choose the epochs to review by mean or variance.")
    ] = "mean",
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the Monte Carlo samples.")] = 0,
    traces: Annotated[
        str,
        typer.Option(
            metavar="WHICH",
            help="The report's traces: all (24 MB a night with six leads), review (only around the epochs to review, "
            "4 MB), or auto (all if they fit in 4 MB or the night looks unfamiliar).",
        ),
    ] = "all",
    lights_off: LightsOffOption = None,
    lights_on: LightsOnOption = None,
    lights: LightsOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many nights to stage at once.", show_default="the cores, up to 8"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Stage on the workers of this Dask scheduler.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Print each epoch of one file that is still being written.")
    ] = False,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="With --follow, stop if the file does not grow for this long."),
    ] = 60,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("staged"),
    data: DataOption = None,
) -> None:
    """Stage nights, and mark the epochs that a person should look at. A repeated batch skips finished nights."""
    from dsn_lite._util.console import track
    from dsn_lite.staging.batch import Batch, stage_on_dask
    from dsn_lite.staging.models import DEFAULT_MODEL
    from dsn_lite.staging.naming import NightToStage, nights_to_stage
    from dsn_lite.staging.remembered import recorded_options, records_to_stage_again

    models = {"model": model or [DEFAULT_MODEL], "combine": combine, "exact": exact, "data": data}
    options = models | {"review": review, "samples": samples, "query": query, "seed": seed}
    if records := records_to_stage_again(nights, out):
        if _is_given(context, "out") and out.resolve() != records[0].folder.resolve():
            raise typer.BadParameter(f"{nights[0]} is staged again where it lies. Leave out --out.")
        out = records[0].folder
        options |= {name: value for name, value in records[0].options.items() if not _is_given(context, name)}
    night = {"channels": channels, "lights_off": lights_off, "lights_on": lights_on, "lights": lights}
    batch = Batch(out, options | night, traces, recorded_options(options))
    if follow:
        _follow(nights, batch, wait)
    recorded = [NightToStage(tuple(record.recordings), is_listed=True) for record in records]
    files = recorded or nights_to_stage(nights)
    batch = replace(batch, resumable=True) if len(files) > 1 else batch
    tasks = batch.plan(files)
    if traces == "all" and len(tasks) >= _LARGE_BATCH:
        _tell_disk_space(tasks, out)
    outcomes = stage_on_dask(batch, tasks, scheduler) if scheduler else batch.stage(tasks, jobs)
    failures = _show_outcomes(track(outcomes, "Staging", len(tasks)))
    if failures and len(tasks) > 1:
        print_error(f"{failures} of {len(tasks)} nights could not be staged; the causes are above.")
    if failures:
        raise typer.Exit(2 if failures == len(tasks) else 1)


def _is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def _tell_disk_space(nights: Sequence["NightToStage"], out: Path) -> None:
    from rich.filesize import decimal

    from dsn_lite.staging.night_traces import estimate_trace_bytes

    needed, free = estimate_trace_bytes([night.files for night in nights]), shutil.disk_usage(out).free
    show(
        f"The traces in the reports of these {len(nights):,} nights take about {decimal(round(needed))}, and {out} has "
        f"{decimal(free)} free. With --traces review they take at most 4 MB a night, but only the epochs around "
        "those to review can be scored."
    )
    sys.stdout.flush()


def _follow(nights: list[Path], batch: "Batch", wait: float) -> None:
    from dsn_lite._util.outputs import check_writable
    from dsn_lite.errors import InputError
    from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES
    from dsn_lite.staging.following import follow

    if len(nights) > 1 or nights[0].is_dir() or not nights[0].exists():
        raise InputError(f"--follow takes one EDF or BDF file that exists, not {', '.join(map(str, nights))}.")
    batch.check()  # Report bad options now, and not when the night is over.
    check_writable(batch.out)
    show(f"Following {nights[0]}, until Ctrl-C or until it has not grown for {wait:g} s.")
    with suppress(KeyboardInterrupt):
        for epoch in follow(batch.stager, nights[0], wait):
            stage = "?" if epoch.stage < 0 else f"{STAGES[epoch.stage]:<3} {epoch.probabilities.max():.2f}"
            elapsed = timedelta(seconds=EPOCH_SECONDS * epoch.index)
            show(f"epoch {epoch.index:>4}  {elapsed}  {stage:<8}  {epoch.quality}")
            sys.stdout.flush()


def _show_outcomes(outcomes: Iterable["NightOutcome"]) -> int:
    """Print what became of each night, and return how many failed."""
    failures = done_before = 0
    for outcome in outcomes:
        if outcome.error:
            print_error(outcome.error)
            failures += 1
        elif outcome.summary:
            report, *others = outcome.files
            show(f"{outcome.night}: {outcome.summary}")
            show(f"  channels: {', '.join(outcome.channels)}")
            show(f"  written:  {report}, {', '.join(file.name for file in others)}")
        else:
            done_before += 1
    if done_before:
        show(f"Skipped {done_before:,} night(s) that were done with these settings. Their reports have any warnings.")
    return failures
