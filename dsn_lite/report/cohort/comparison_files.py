"""What `compare` writes: tables for a paper, their plot, and the protocol as plain files."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite._util.outputs import check_replaceable, own_outputs, rounded, write_bytes, write_csv, write_text
from dsn_lite.analysis.comparison import COLUMNS, Benchmark, Comparison, ModelRow, ReferenceNight, Source
from dsn_lite.metrics.cohort import MEASURES
from dsn_lite.metrics.intervals import Interval
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, stage_name
from dsn_lite.report.charts import plot_intervals
from dsn_lite.report.cohort.calibration_plots import CALIBRATION_PLOTS, calibration_figures
from dsn_lite.report.cohort.tables import describe_columns
from dsn_lite.report.markup import PaperTable, markdown_text, signed, with_interval
from dsn_lite.report.style import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("comparison.csv", "comparison.md", "comparison.tex", "differences.png")
_LABEL_COLUMNS = ("epoch", "onset", "duration", "stage", "weight", "kept")
_EXPORT_NOTES = """# {title}

{protocol}

- `folds.csv` gives each night's part in each fold. {folds_origin}
- `labels/` has a row for each 30-second epoch of each whole recording. `kept` marks the paper's cut. `weight` is how
  much an epoch counts in the score, and 0 if it does not. With several scorers, `stage` is their consensus.

Give `dsn-lite compare` one prediction for each row, or for each kept row. The labels are the work of the data set's
scorers, and keep its licence.
"""


def check_comparison_folder(folder: Path) -> None:
    check_replaceable(folder / name for name in (*_FILES, *CALIBRATION_PLOTS))


def write_comparison(result: Comparison, folder: Path) -> None:
    table, markdown, latex, plot = (folder / name for name in _FILES)
    tables = comparison_tables(result)
    heading = f"# {markdown_text(_title(result))}\n"
    with own_outputs():
        write_csv(table, COLUMNS, (list(map(rounded, record)) for record in result._records()))
        parts = [
            heading,
            *(part.markdown() for part in tables),
            *(f"{markdown_text(line)}\n" for line in describe_alignment(result)),
        ]
        write_text(markdown, "\n".join(parts))
        write_text(latex, "\n".join(part.latex() for part in tables))
        if len(tables) > 1:
            write_bytes(plot, figure_bytes(plot_differences(result)))
        for name, figure in calibration_figures(result.calibration, _title(result)).items():
            write_bytes(folder / name, figure_bytes(figure))


def comparison_tables(result: Comparison) -> list[PaperTable]:
    """Return the table of measures, and the table of paired differences if there are any."""
    benchmark = result._benchmark
    measures = [benchmark.headline, *(measure for measure in MEASURES if measure != benchmark.headline)]
    extent = f"{benchmark.title}, {len(result.conventions)} nights and {result.epochs:,} epochs, in percent."
    values = PaperTable(
        " ".join(filter(None, [extent, result._shortfall, benchmark.protocol, *benchmark.notes])),
        ["Model", *(MEASURES[measure] for measure in measures)],
        [
            [
                [_name(result, row), *(_value(row, measure) for measure in measures)]
                for row in result._rows
                if row.source == source
            ]
            for source in Source
        ],
    )
    shown = (benchmark.headline, "kappa")
    rows = [
        [row.model, *(with_interval(row.differences[measure], 1, 100) for measure in shown)]
        for row in result._rows
        if row.differences
    ]
    caption = (
        f"{result.name} minus each row, in points, on the same epochs of {benchmark.title}, with a 95% confidence "
        f"interval from a bootstrap over subjects. {result._shortfall}"
    )
    return (
        [values, PaperTable(caption, ["Against", *(MEASURES[measure] for measure in shown)], [rows])]
        if rows
        else [values]
    )


def describe_alignment(result: Comparison) -> list[str]:
    counts = Counter(result.conventions.values()).most_common()
    lines = list(describe_columns([columns._asdict() for columns in result._columns]))
    lines += [f"Alignment: {count} night(s) were taken as {convention}." for convention, count in counts]
    return [*lines, f"Missing nights: {', '.join(result.missing_nights)}."] if result.missing_nights else lines


def plot_differences(result: Comparison) -> "Figure":
    rows = [row for row in result._rows if row.differences]
    panels = {
        name: {row.model: Interval(*np.multiply(row.differences[measure], 100)) for row in rows}
        for measure, name in MEASURES.items()
    }
    return plot_intervals(
        panels, f"{result.name} minus the row, in points, with its 95% confidence interval", _title(result)
    )


def write_export(benchmark: Benchmark, folder: Path) -> None:
    folds = [
        (number, part, night, benchmark.nights[night].subject)
        for number, fold in enumerate(benchmark.folds(), 1)
        for part, nights in fold.items()
        for night in nights
    ]
    with own_outputs():
        write_text(folder / "README.md", _EXPORT_NOTES.format_map(vars(benchmark)))
        write_csv(folder / "folds.csv", ("fold", "part", "night", "subject"), folds)
        for name, night in benchmark.nights.items():
            write_csv(folder / "labels" / f"{name}.csv", _LABEL_COLUMNS, _label_rows(night))


def _label_rows(night: ReferenceNight) -> list[tuple[object, ...]]:
    epochs = np.arange(night.scorings.shape[1])
    stages = night.scorings[0].astype(np.int64) if len(night.scorings) == 1 else np.full(len(epochs), UNSCORED)
    weights, counts = np.zeros(len(epochs)), night.reference.stages != UNSCORED
    stages[night.span[counts]], weights[night.span[counts]] = (
        night.reference.stages[counts],
        night.reference.weights[counts],
    )
    kept = np.isin(epochs, night.span)
    return [
        (
            epoch,
            epoch * EPOCH_SECONDS,
            EPOCH_SECONDS,
            stage_name(stages[epoch]),
            f"{weights[epoch]:g}",
            int(kept[epoch]),
        )
        for epoch in epochs.tolist()
    ]


def _title(result: Comparison) -> str:
    return f"{result.name} on {result._benchmark.title}{' (partial)' if result.partial else ''}"


def _name(result: Comparison, row: ModelRow) -> str:
    return f"{row.model} (partial)" if result.partial and row.source == Source.OWN else row.model


def _value(row: ModelRow, measure: str) -> str:
    is_coarse = row.source == Source.PRINTED and measure == "kappa"  # The paper prints two decimals of a fraction.
    value = signed(100 * row.values.get(measure, math.nan), 0 if is_coarse else 1)
    return f"{value} ± {100 * row.deviations[measure]:.1f}" if row.deviations else value
