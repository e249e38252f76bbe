"""`dsn-lite benchmark`."""

from typing import TYPE_CHECKING, Annotated

import typer

from dsn_lite.cli.common import JsonOption, PrecisionOption, output, show
from dsn_lite.errors import InputError

if TYPE_CHECKING:
    from dsn_lite.experiments.benchmark.report import Report
    from dsn_lite.training.recipe import Preset

_CHECKS = {
    "loss_falls": "The loss falls",
    "resuming": "A resumed training matches",
    "mixed_precision": "Mixed precision agrees",
}


def benchmark(
    networks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]...", help="The papers to test, such as robustsleepnet.", show_default="all"),
    ] = None,
    precision: PrecisionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check that this machine trains the networks correctly, and measure how fast. It needs no data."""
    from dsn_lite.training.job import check_options

    check_options(passes=None, precision=precision, seed=0)
    presets = _presets(networks or [])
    from dsn_lite.experiments.benchmark.machine import benchmark_machine

    report = benchmark_machine(presets, precision)
    if as_json:
        print(report.to_json())
    else:
        _print_report(report)
    if not report.passed:
        raise typer.Exit(1)


def _presets(names: list[str]) -> dict[str, "Preset"]:
    from dsn_lite.papers import all_papers, find_preset

    papers = list(all_papers())
    wanted = [name.lower().replace("_", "-") for name in names] or papers
    if unknown := [name for name in wanted if name not in papers]:
        raise InputError(f"{unknown[0]!r} is not one of the papers. Choose from: {', '.join(papers)}.")
    return {name: find_preset(name) for name in wanted}


def _print_report(report: "Report") -> None:
    from dsn_lite.report.terminal import plain_table

    table = plain_table("Network", "Checks", "Windows a second", "Time outside steps")
    for name, result in report.networks.items():
        show(f"\n{name}", "bold")
        for key, check in result.checks.items():
            verdict, style = ("passed", None) if check.passed else ("FAILED", "bold red")
            show(f"  {_CHECKS[key]}: {verdict} ({check.detail})", style)
        if rate := result.rate:
            table.add_row(name, "passed", f"{rate.windows_per_second:,.1f}", f"{rate.share_outside_steps:.0%}")
        else:
            table.add_row(name, "FAILED", "not timed", "")
    show("")
    output.print(table)
    show(
        f"\nOn the {report.setup.describe()}, with simulated signals. Both figures cover the steps, validation and "
        "checkpoints, and leave out compilation and the other work at a training's start."
    )
    if any(result.rate for result in report.networks.values()):
        show("The rates are stored, and the costs that dsn-lite states on this machine now use them.")
    if not report.passed:
        show("Do not train a network that failed on this setup. Try another backend or driver.", "bold red")
