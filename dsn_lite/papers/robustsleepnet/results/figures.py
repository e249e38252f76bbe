"""Figures 3 to 6, from the authors' result files or from our runs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.claims.ledger import Cell
from dsn_lite.claims.table import Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.papers.robustsleepnet.results import measures
from dsn_lite.papers.robustsleepnet.results.checks import result_files
from dsn_lite.papers.robustsleepnet.results.corpus import SETS
from dsn_lite.report.charts import Curve, Matrix, Panel, plot_bars, plot_curves, plot_matrices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RELEASED = "From the authors' own result files"
_TRAINING, _TUNING = "Training nights", "Fine-tuning nights"


def released_figure3(context: Context) -> "Figure":
    return _relative(result_files.by_size(context), result_files.scratch(context), _TRAINING, _RELEASED)


def trained_figure3(outcome: StudyResults) -> "Figure":
    return _relative(measures.by_size(outcome), measures.scratch(outcome), _TRAINING, _caption(outcome))


def released_figure4(context: Context) -> "Figure":
    return _montages(result_files.by_montage(context), f"{_RELEASED}; MASS is SS3")


def trained_figure4(outcome: StudyResults) -> "Figure":
    return _montages(measures.by_montage(outcome), _caption(outcome))


def released_figure5(context: Context) -> "Figure":
    return _transfers(result_files.transfers(context), _RELEASED)


def trained_figure5(outcome: StudyResults) -> "Figure":
    return _transfers(measures.transfers(outcome), _caption(outcome))


def released_figure6(context: Context) -> "Figure":
    runs = result_files.by_tuning_size(context)
    return _relative(runs, result_files.scratch(context), _TUNING, _RELEASED)


def trained_figure6(outcome: StudyResults) -> "Figure":
    return _relative(measures.by_size(outcome), measures.scratch(outcome), _TUNING, _caption(outcome))


def _relative(runs: result_files.Runs, scratch: Mapping[str, float], x_label: str, caption: str) -> "Figure":
    """The band runs from the worst repetition to the best."""
    curves = {}
    for title in (title for title in SETS if title in scratch):
        sizes = sorted(int(size) for own, size in runs if own == title)
        relative = [100 * np.array(runs[title, str(size)]) / scratch[title] for size in sizes]
        mean, low, high = ([summary(values) for values in relative] for summary in (np.mean, np.min, np.max))
        curves[title] = Curve(sizes, mean, (low, high))
    return plot_curves(
        [Panel(curves, levels={"from scratch": 100})], x_label, "F1, % of learning from scratch", caption, doubling=True
    )


def _montages(f1: Mapping[Cell, float], caption: str) -> "Figure":
    titles = [title for title in SETS if (title, "All") in f1]
    bars = {
        montage: [f1.get((title, montage), np.nan) for title in titles] for montage in result_files.MONTAGES.values()
    }
    return plot_bars(titles, bars, "Macro F1 (%)", caption)


def _transfers(table: Mapping[Cell, float], caption: str) -> "Figure":
    titles = [title for title in SETS if (title, "Generalisation") in table]
    rows, columns = [*titles, "Easiness"], [*titles, "Generalisation"]
    values = np.array([[table.get((row, column), np.nan) for column in columns] for row in rows])
    return plot_matrices(
        {"F1, % of learning from scratch": Matrix(values, rows, columns)}, "Target", "Source", caption, (60, 105)
    )


def _caption(outcome: StudyResults) -> str:
    return measures.shortfall(outcome) or "Retrained"
