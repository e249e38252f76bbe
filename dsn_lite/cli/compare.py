"""`dsn-lite compare`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    CodesOption,
    DataOption,
    JsonOption,
    PredictionColumnOption,
    ReferenceColumnOption,
    show,
    show_table,
)
from dsn_lite.errors import InputError

_OUT = Path("comparison")


def compare(
    on: Annotated[str, typer.Option(metavar="SET", help="dod-h, dod-o, sleep-edf-2013 or sleep-edf-2018.")],
    predictions: Annotated[
        Path | None,
        typer.Argument(metavar="PREDICTIONS", help="A folder with one file a night, or that of a cross-validation."),
    ] = None,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Your model's name in the tables.")
    ] = "Your model",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the tables and plots go.", show_default=f"{_OUT}, without --json"),
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the paper's folds and reference labels here.")
    ] = None,
    codes: CodesOption = None,
    column: PredictionColumnOption = None,
    reference_column: ReferenceColumnOption = None,
    as_json: JsonOption = False,
    data: DataOption = None,
) -> None:
    """Compare your model's predictions with a paper's, by that paper's protocol. It needs no signals."""
    import dsn_lite
    from dsn_lite.api.compare import find_benchmark
    from dsn_lite.report.cohort.comparison_files import comparison_tables, describe_alignment, write_export
    from dsn_lite.report.cohort.tables import describe_calibration

    if predictions is None:
        if export is None:
            raise InputError("There is nothing to do. Give a folder of predictions, or --export DIR.")
        write_export(find_benchmark(on, data), export)
        show(f"In {export}: folds.csv, and each night's labels.")
        return
    out = out or (None if as_json else _OUT)
    result = dsn_lite.compare(
        predictions,
        on,
        name,
        out,
        export=export,
        codes=codes,
        column=column,
        reference_column=reference_column,
        data=data,
    )
    if as_json:
        print(json.dumps(result.to_dict(), indent=2))
        return
    for table in comparison_tables(result):
        show_table(table)
    for line in (*describe_calibration(result.to_dict().get("calibration")), *describe_alignment(result)):
        show(line)
    show(f"In {out}: comparison.md, comparison.tex, comparison.csv, and the plots.")
