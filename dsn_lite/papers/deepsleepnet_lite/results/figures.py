"""Figures 3 to 5, and the reliability diagrams behind Table IV. All are of the 2013 set."""

from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.agreement import agreement
from dsn_lite.metrics.calibration import reliability
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.papers.deepsleepnet_lite.results.columns import COMPARED, QUERIES, SAMPLES, SMALL, Setting
from dsn_lite.papers.deepsleepnet_lite.results.measures import PERCENTS, present, wrong_among_queried
from dsn_lite.papers.deepsleepnet_lite.results.scoring import (
    PredictionSource,
    caption_of,
    counted,
    from_runs,
    tested_nights,
)
from dsn_lite.report.charts import Curve, Panel, plot_curves
from dsn_lite.report.cohort.calibration_plots import plot_reliability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUERIED = "Epochs queried in each night (%)"


def table4(source: PredictionSource) -> "Figure | None":
    by_setting = dict(present(source, COMPARED))
    if not by_setting:
        return None
    diagrams = {
        with_printed_ece(setting): reliability(result.probabilities, result.stages)
        for setting, result in by_setting.items()
    }
    return plot_reliability(diagrams, caption_of(by_setting.values()))


def with_printed_ece(setting: Setting) -> str:
    return f"{setting.row} (paper: {PUBLISHED.text('table4')[setting.row, 'ECE']})"


def figure3(outcome: StudyResults) -> "Figure":
    """Only from our runs: the authors' results keep no single samples."""
    curves, levels, caption = {}, {}, ""
    groups = tested_nights(outcome)
    for setting, plain in present(from_runs(outcome), (Setting(SMALL, name, False) for _, name in groups)):
        nights = groups[SMALL, setting.smoothing]
        samples = np.concatenate([night.samples[:SAMPLES, counted(night.stages)] for night in nights], axis=1)
        votes = np.cumsum(samples, axis=0).argmax(axis=2)
        scores = [100 * agreement(plain.stages, vote).weighted_f1 for vote in votes]
        curves[setting.smoothing] = Curve(np.arange(len(votes)) + 1, scores)
        levels[setting.smoothing], caption = 100 * plain.agreement().weighted_f1, plain.caption
    panel = Panel(curves, "Dashed: without Monte Carlo", levels)
    return plot_curves([panel], "Monte Carlo samples", "Weighted F1 (%)", caption)


def figure4(source: PredictionSource) -> "Figure | None":
    if (result := source(Setting())) is None:
        return None
    percents, curves = [0, *PERCENTS], {}
    for by in QUERIES:
        kept = (~result.queried(by, percent / 100) for percent in percents)
        curves[f"by {by}"] = Curve(percents, [100 * result.agreement(among).weighted_f1 for among in kept])
    return plot_curves([Panel(curves)], _QUERIED, "Weighted F1 of the rest (%)", result.caption)


def figure5(source: PredictionSource) -> "Figure | None":
    if (result := source(Setting())) is None:
        return None
    curves = {f"by {by}": Curve(PERCENTS, wrong_among_queried(result, by)) for by in QUERIES}
    panel = Panel(curves, levels={"as many right as wrong": 50})
    return plot_curves([panel], _QUERIED, "Wrong among the queried (%)", result.caption)
