"""Reliability diagrams, and risk against coverage."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.methods.query import RiskCoverage
from dsn_lite.metrics.calibration import Reliability
from dsn_lite.report.style import COLOURS, GREY, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3


def plot_reliability(diagrams: Mapping[str, Reliability], title: str = "") -> "Figure":
    """One panel for each name and its `reliability(...)`: accuracy against confidence, over each bin's count."""
    columns = min(_COLUMNS, len(diagrams))
    rows = -(-len(diagrams) // columns)
    figure, panels = new_figure(
        2 * rows, columns, (3.3 * columns + 0.3, 3.9 * rows), title, height_ratios=[3, 1] * rows
    )
    most = max(diagram.counts.max() for diagram in diagrams.values())
    for index, (name, diagram) in enumerate(diagrams.items()):
        curve, counts = (panels[(2 * (index // columns) + below) * columns + index % columns] for below in (0, 1))
        bins, filled = len(diagram.counts), diagram.counts > 0
        confidence, accuracy = diagram.confidence[filled], diagram.accuracy[filled]
        curve.plot([0.2, 1], [0.2, 1], color=GREY, linestyle="--", linewidth=1, label="calibrated")
        curve.vlines(confidence, accuracy, confidence, color=COLOURS[1], linewidth=1, label="gap")
        curve.plot(confidence, accuracy, "o-", markersize=3.5, linewidth=1.2, label="model", clip_on=False)
        curve.set(xlim=(0.2, 1), ylim=(0, 1), xticklabels=[], ylabel="Accuracy" if not index % columns else "")
        curve.set_title(f"{plain(name)}\nECE {diagram.ece:.3f}", fontsize="medium")
        counts.bar((np.arange(bins) + 0.5) / bins, diagram.counts, 0.85 / bins, color=GREY)
        counts.set(
            xlim=(0.2, 1),
            yscale="log",
            ylim=(0.7, 2 * most),
            xlabel="Confidence",
            ylabel="Epochs" if not index % columns else "",
        )
    panels[0].legend(frameon=False, fontsize="small", loc="lower right")
    for axes in panels:
        axes.set_visible(axes.has_data())
    return figure


def plot_risk_coverage(curves: Mapping[str, RiskCoverage], title: str = "") -> "Figure":
    """One curve for each name and its `risk_coverage(...)`."""
    figure, [axes] = new_figure(title=title)
    for name, curve in curves.items():
        axes.plot(100 * curve.coverage, 100 * curve.risk, label=f"{plain(name)} (area {curve.area:.3f})")
    axes.set(xlabel="Epochs kept, the surest first (%)", ylabel="Errors among them (%)", xlim=(0, 100), ylim=(0, None))
    axes.legend(frameon=False)
    return figure
