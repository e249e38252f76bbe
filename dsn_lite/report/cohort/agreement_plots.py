"""What `evaluate` writes: the confusion matrix, Bland-Altman and calibration plots, and the table of nights."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite._util.console import counted
from dsn_lite._util.outputs import check_replaceable, own_outputs, rounded, write_bytes, write_csv
from dsn_lite.analysis.evaluation import Evaluation
from dsn_lite.analysis.sleep_statistics import DEFINITIONS
from dsn_lite.legacy.unrecorded_outputs import is_evaluation_plot
from dsn_lite.metrics.cohort import MEASURES, bland_altman
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.report.charts import Matrix, plot_matrices
from dsn_lite.report.cohort.calibration_plots import CALIBRATION_PLOTS, calibration_figures
from dsn_lite.report.style import COLOURS, GREY, figure_bytes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 5
_CONFUSION, _BLAND_ALTMAN, _BY_NIGHT = "confusion.png", "bland-altman.png", "by-night.csv"


def check_evaluation_folder(folder: Path, *, of_cohort: bool) -> None:
    """Raise if the outputs would replace a file that is not an earlier one."""
    names = [_CONFUSION, *CALIBRATION_PLOTS, *(_BLAND_ALTMAN, _BY_NIGHT) * of_cohort]
    check_replaceable([folder / name for name in names], is_evaluation_plot)


def write_evaluation(result: Evaluation, folder: Path) -> list[Path]:
    figures = {_CONFUSION: plot_confusion(result)} | calibration_figures(result.calibration, _extent(result))
    if result.nights:
        figures[_BLAND_ALTMAN] = plot_bland_altman(result)
    with own_outputs(is_evaluation_plot):
        for name, figure in figures.items():
            write_bytes(folder / name, figure_bytes(figure))
        if rows := [_night_row(name, night, result) for name, night in result.nights.items()]:
            write_csv(folder / _BY_NIGHT, list(rows[0]), (list(map(rounded, row.values())) for row in rows))
    return [folder / name for name in ([*figures, _BY_NIGHT] if rows else figures)]


def _night_row(name: str, night: Evaluation, cohort: Evaluation) -> dict[str, object]:
    """Return a night's row of `by-night.csv`, in version 1. Later versions may only add columns at the end."""
    between = [pair.kappa for pair in night._between_scorers.values()]
    sides = ("reference", "prediction")
    return {
        "night": name,
        "subject": night._subject,
        **{count: getattr(night, count) for count in ("scorers", "epochs", "unstaged", "model_labelled")},
        **{measure: getattr(night.agreement, measure) for measure in MEASURES},
        **{f"f1_{stage}": f1 for stage, f1 in zip(STAGES, night.agreement.f1.tolist(), strict=True)},
        "ece": cohort.calibration.ece_by_night.get(name, math.nan) if cohort.calibration else math.nan,
        "kappa_between_scorers": float(np.mean(between)) if between else math.nan,
        **{
            f"{side}_{key}": value
            for key, pair in night._statistics.items()
            for side, value in zip(sides, pair, strict=True)
        },
    }


def plot_confusion(result: Evaluation) -> "Figure":
    counts = result.agreement.confusion
    totals = counts.sum(axis=1, keepdims=True)
    shares = 100 * counts / np.where(totals > 0, totals, np.nan)
    matrix = Matrix(shares, STAGES, STAGES, [[f"({count:,.0f})" for count in row] for row in counts])
    panels = {"Percent of each reference stage (epochs)": matrix}
    title = f"{_extent(result)}; kappa {result.agreement.kappa:.2f}{_caveat(result)}"
    return plot_matrices(panels, "Prediction", "Reference", title, (0, 100))


def plot_bland_altman(result: Evaluation) -> "Figure":
    paired = result._paired_statistics()
    rows = math.ceil((len(paired) + 1) / _COLUMNS)
    title = f"Prediction minus reference, against their mean. {_extent(result)}{_caveat(result)}"
    figure, panels = new_figure(rows, _COLUMNS, (3 * _COLUMNS, 2.7 * rows), title)
    for axes, (key, (reference, prediction)) in zip(panels, paired.items(), strict=False):
        name, unit = DEFINITIONS[key][0], DEFINITIONS[key][1] or "count"
        _draw_differences(axes, reference, prediction)
        axes.set(
            xlabel=f"Mean ({unit}), n = {np.isfinite(reference + prediction).sum()}",
            ylabel=f"Difference ({'points' if unit == '%' else unit})",
        )
        axes.set_title(name, fontsize="medium" if len(name) < 24 else "small", loc="left")
    for spare in panels[len(paired) :]:
        spare.set_axis_off()
    panels[len(paired)].legend(*panels[0].get_legend_handles_labels(), loc="center left", frameon=False)
    return figure


def _draw_differences(axes: "Axes", reference: np.ndarray, prediction: np.ndarray) -> None:
    differences = bland_altman(reference, prediction)
    axes.axhline(0, color=GREY, linewidth=0.6)
    size = 5 if len(reference) <= 100 else 2
    axes.plot((reference + prediction) / 2, prediction - reference, "o", markersize=size, alpha=0.7, label="A night")
    if differences.pairs:
        axes.axhline(differences.bias.estimate, color=COLOURS[1], label="Bias")
        axes.set_title(f"{differences.bias.estimate:+.1f}", fontsize="small", loc="right", color=COLOURS[1])
    else:
        axes.text(0.5, 0.6, "No night has it on both sides", ha="center", color=GREY, transform=axes.transAxes)
    if differences.pairs > 1:
        axes.axhspan(
            differences.bias.low, differences.bias.high, color=COLOURS[1], alpha=0.12, lw=0, label="Its 95% interval"
        )
        axes.axhline(
            differences.low_limit, color=COLOURS[1], linestyle="--", linewidth=1, label="95% limits of agreement"
        )
        axes.axhline(differences.high_limit, color=COLOURS[1], linestyle="--", linewidth=1)


def _extent(result: Evaluation) -> str:
    return f"{counted(len(result.nights) or 1, 'night')}, {result.epochs:,} epochs"


def _caveat(result: Evaluation) -> str:
    share = result.model_labelled / result.epochs
    return f"\n{share:.0%} of the reference is model-labelled, so this is optimistic" if share else ""
