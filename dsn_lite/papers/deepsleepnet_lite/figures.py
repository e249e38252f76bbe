"""Figures 3 to 5, from the runs on the 2013 set."""

from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.claims.table import Findings
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.deepsleepnet_lite.columns import BEST, QUERIES, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.measures import Pooled, pooled, values
from dsn_lite.report.curves import Curve, Panel, plot_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENTS = np.arange(1, 31)
_QUERIED = "Epochs queried in each night (%)"


def figure3(outcome: Outcome) -> "Figure":
    curves, levels = {}, {}
    for (_, name), found in pooled(outcome).items():
        votes = np.cumsum(found.sampled.samples, axis=0).argmax(axis=2)
        curves[name] = Curve(
            np.arange(len(votes)) + 1, [100 * agreement(found.stages, vote).weighted_f1 for vote in votes]
        )
        levels[name] = 100 * agreement(found.stages, found.plain.argmax(axis=1)).weighted_f1
    panel = Panel(curves, "Dashed: without Monte Carlo", levels)
    return plot_curves([panel], "Monte Carlo samples", "Weighted F1 (%)", _caption(outcome))


def figure4(outcome: Outcome) -> "Figure":
    found, percents = pooled(outcome)[SMALL, BEST], [0, *_PERCENTS]
    curves = {
        f"by {by}": Curve(
            percents, [100 * found.agreement(~found.queried(by, percent / 100)).weighted_f1 for percent in percents]
        )
        for by in QUERIES
    }
    return plot_curves([Panel(curves)], _QUERIED, "Weighted F1 of the rest (%)", _caption(outcome))


def figure5(outcome: Outcome) -> "Figure":
    found = pooled(outcome)[SMALL, BEST]
    curves = {f"by {by}": Curve(_PERCENTS, _errors(found, by)) for by in QUERIES}
    panel = Panel(curves, levels={"as many right as wrong": 50})
    return plot_curves([panel], _QUERIED, "Wrong among the queried (%)", _caption(outcome))


def figure5_numbers(outcome: Outcome) -> Findings:
    """The largest query of which more than half is wrong."""
    found = pooled(outcome)[SMALL, BEST]
    rows = {
        f"By {by}": {"Mostly wrong up to (%)": float(_PERCENTS[_errors(found, by) > 50].max(initial=0))}
        for by in QUERIES
    }
    return values(outcome, SMALL, rows, 4)


def _errors(found: Pooled, by: str) -> np.ndarray:
    return np.array([100 * (1 - found.agreement(found.queried(by, percent / 100)).accuracy) for percent in _PERCENTS])


def _caption(outcome: Outcome) -> str:
    return outcome.shortfall([VARIANTS[SMALL]]) or f"Retrained on Sleep-EDF {SMALL}"
