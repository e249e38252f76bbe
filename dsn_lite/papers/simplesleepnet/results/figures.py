"""Figures 2 to 4, from the released predictions or from our runs."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.claims.table import Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.methods.scorers import Consensus
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.simplesleepnet.results import measures, studies
from dsn_lite.papers.simplesleepnet.results.checks.predictions import cohorts, learning_curve, scorer_rows
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.report.charts import Curve, Matrix, Panel, plot_curves, plot_matrices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RELEASED = "From the authors' released predictions"
_NIGHTS, _CONTEXT = "Training nights", "Epochs of context"
# For each cohort and each x: F1 values, whose mean is drawn with its 95% confidence interval.
Series = Mapping[str, Mapping[int, Iterable[float]]]


def released_figure2(context: Context) -> "Figure":
    models, scorers = {}, {}
    for cohort in context.once(cohorts):
        predictions = cohort.files.predictions(f"{cohort.files.cohort}/base_models/SimpleNet")
        models[f"{cohort.name}: SimpleSleepNet"] = [
            (cohort.panel.references[night], stages) for night, stages in predictions.items()
        ]
        scorers[f"{cohort.name}: scorers"] = [pair for night in cohort.panel.against_others for pair in night]
    return _confusions(models | scorers, _RELEASED)


def trained_figure2(outcome: StudyResults) -> "Figure":
    pairs = {
        f"{title}: {row}": measures.references(outcome, title, results)
        for (title, row), results in outcome.grouped().items()
    }
    return _confusions(pairs, _caption(outcome))


def released_figure3(context: Context) -> "Figure":
    return _curves(
        {cohort.name: learning_curve(cohort) for cohort in context.once(cohorts)}, _NIGHTS, _RELEASED, context
    )


def trained_figure3(outcome: StudyResults) -> "Figure":
    return _curves(measures.learning_curves(outcome), _NIGHTS, _caption(outcome))


def released_figure4(context: Context) -> "Figure":
    series = {
        cohort.name: {
            int(name.removeprefix("tc_")): scores[:, 0]
            for name, scores in cohort.experiment("temporal_context").items()
        }
        for cohort in context.once(cohorts)
    }
    return _curves(series, _CONTEXT, _RELEASED, context)


def trained_figure4(outcome: StudyResults) -> "Figure":
    series: dict[str, dict[int, np.ndarray]] = {}
    for (title, row), results in outcome.grouped().items():
        series.setdefault(title, {})[int(row.split()[1])] = measures.scores(outcome, title, results)[:, 0]
    return _curves(series, _CONTEXT, _caption(outcome))


def _confusions(panels: Mapping[str, list[tuple[Consensus, np.ndarray]]], caption: str) -> "Figure":
    matrices = {}
    for name, pairs in panels.items():
        counts = np.sum([agreement(voted.stages, stages).confusion for voted, stages in pairs], axis=0)
        shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        matrices[name] = Matrix(shares, STAGES, STAGES, [[f"({count:,.0f})" for count in row] for row in counts])
    return plot_matrices(matrices, "Given", "Consensus", f"{caption}\nPercent of each row, and epochs", (0, 100))


def _curves(series: Series, x_label: str, caption: str, context: Context | None = None) -> "Figure":
    scorers = (
        {cohort.name: scorer_rows(cohort.panel)["Scorers (avg.)"][:, 0].mean() for cohort in context.once(cohorts)}
        if context
        else {}
    )
    panels = []
    for title, points in series.items():
        samples = [np.array(list(points[x])) for x in sorted(points)]
        mean, margin = np.array([(values.mean(), 1.96 * values.std() / np.sqrt(len(values))) for values in samples]).T
        curve = Curve(sorted(points), mean, (mean - margin, mean + margin))
        panels.append(
            Panel(
                {"SimpleSleepNet, with 95% interval": curve},
                title,
                {"average scorer": scorers[title]} if scorers else {},
            )
        )
    return plot_curves(panels, x_label, "F1 (%)", caption)


def _caption(outcome: StudyResults) -> str:
    return outcome.shortfall(name for key in outcome.jobs for name in studies.COHORTS[key[0]].names) or "Retrained"
