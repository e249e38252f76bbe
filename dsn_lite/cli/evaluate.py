"""`dsn-lite evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import (
    CodesOption,
    JsonOption,
    LightsOffOption,
    LightsOnOption,
    LightsOption,
    PredictionColumnOption,
    ReferenceColumnOption,
    output,
    show,
)

RecordingOption = Annotated[
    Path | None,
    typer.Option(
        metavar="NIGHT",
        help="The EDF file, or a folder of them, to align scorings that give times of day.",
        show_default="the one beside the scoring",
    ),
]
_PLOTS = Path("evaluation")


def evaluate(
    prediction: Annotated[
        Path,
        typer.Argument(
            metavar="PREDICTION", help="A model's table or arrays, any scoring, or a folder of them; or a run."
        ),
    ],
    scorings: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SCORING...",
            help="Each scorer's file or folder, or a list of nights.",
            show_default="the predictions' own labels",
        ),
    ] = None,
    codes: CodesOption = None,
    column: PredictionColumnOption = None,
    reference_column: ReferenceColumnOption = None,
    recording: RecordingOption = None,
    lights_off: LightsOffOption = None,
    lights_on: LightsOnOption = None,
    lights: LightsOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where the plots and the table of nights go.",
            show_default=f"{_PLOTS}, for folders without --json",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure agreement with one scorer, or with the consensus of several, for a night or for folders of nights."""
    import dsn_lite
    from dsn_lite.report.cohort.agreement_plots import check_evaluation_folder, write_evaluation
    from dsn_lite.report.cohort.tables import describe

    if out is not None or (prediction.is_dir() and not as_json):
        check_evaluation_folder(out or _PLOTS, of_cohort=prediction.is_dir())
    result = dsn_lite.evaluate(
        prediction,
        *scorings or (),
        codes=codes,
        column=column,
        reference_column=reference_column,
        recording=recording,
        lights_off=lights_off,
        lights_on=lights_on,
        lights=lights,
    )
    if as_json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        for part in describe(result.to_dict()):
            if isinstance(part, str):
                show(part)
            else:
                output.print(part)
        out = out or (_PLOTS if result.nights else None)
    # The files are written last, so that the numbers are printed even if the folder cannot be written.
    if out is not None:
        written = write_evaluation(result, out)
        if not as_json:
            show("")
            show(f"Written: {', '.join(map(str, written))}")
    if result.failed:
        raise typer.Exit(1)
