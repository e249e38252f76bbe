"""`dsn-lite evaluate`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from dsn_lite.cli.common import CodesOption, output, show


def evaluate(
    prediction: Annotated[Path, typer.Argument(metavar="PREDICTION", help="The CSV of `stage`, or any scoring.")],
    scorings: Annotated[list[Path], typer.Argument(metavar="SCORING...", help="One scorer's file, or several.")],
    codes: CodesOption = None,
    recording: Annotated[
        Path | None, typer.Option(metavar="NIGHT", help="The EDF file, for scorings that give times of day.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure agreement with one scorer, or with the consensus of several."""
    import dsn_lite

    result = dsn_lite.evaluate(prediction, *scorings, codes=codes, recording=recording).to_dict()
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        _print(result)


def _print(result: dict[str, Any]) -> None:
    from dsn_lite.report.terminal import plain_table

    alone = result["scorers"] == 1
    reference = "one scorer" if alone else f"the consensus of {result['scorers']} scorers"
    show(f"{result['epochs']:,} epochs against {reference}")
    if result["unstaged"]:
        show(f"{result['unstaged']:,} more are scored there but not in the prediction, and are left out")
    for name, key in (
        ("Accuracy", "accuracy"),
        ("Kappa", "kappa"),
        ("Macro F1", "macro_f1"),
        ("Weighted F1", "weighted_f1"),
    ):
        show(f"  {name:<12} {_measure(result[key])}")
    show(
        "\nRows are the reference, columns the prediction."
        + ("" if alone else " Epochs count by their share of votes.")
    )
    table = plain_table("", *result["stages"], "F1")
    for stage, counts in zip(result["stages"], result["confusion"], strict=True):
        table.add_row(
            stage, *(f"{count:.0f}" if alone else f"{count:.1f}" for count in counts), _measure(result["f1"][stage])
        )
    output.print(table)


def _measure(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3f}"
