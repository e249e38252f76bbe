"""Reliability diagrams, risk against coverage, and kappa against the share that is reviewed."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dsn_lite.analysis.calibration import TARGET_KAPPA, Calibration, Review
from dsn_lite.errors import InputError
from dsn_lite.methods.query import RiskCoverage
from dsn_lite.metrics.calibration import Reliability
from dsn_lite.report.style import COLOURS, GREY, given_axes, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CALIBRATION_PLOTS = ("reliability.png", "risk-coverage.png", "review.png")
_COLUMNS = 3
_MOST_POINTS = 20_000  # A cohort's curve has millions, which look no different and fill the memory.
_LONGEST_NAME = 20  # A longer name gets a line of its own above its ECE.
_FEWEST_EPOCHS = 10  # The curve and its band skip bins with fewer.
_MARK_AREAS = 3, 70  # in square points: of an almost empty bin, and of the fullest


def plot_reliability(
    diagrams: Mapping[str, Reliability] | Reliability, title: str = "", *, ax: "Axes | Iterable[Axes] | None" = None
) -> "Figure":
    """Draw a reliability diagram, which shows accuracy against confidence with a 95% band.

    The area of a mark, and the bar below it, show how many epochs its bin holds.

    Args:
        diagrams: The result of `dsn_lite.uncertainty.reliability`, or a dictionary of several by name.
        title: A title for the plot.
        ax: Matplotlib axes to draw into, one for each diagram or one for all. By default each diagram gets a panel of a
            new figure.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import plots, uncertainty
        >>> random = np.random.default_rng(0)
        >>> probabilities = random.dirichlet([0.3] * 5, 500)
        >>> stages = random.multinomial(1, probabilities).argmax(axis=1)  # so the model is calibrated
        >>> figure = plots.plot_reliability(uncertainty.reliability(probabilities, stages))
        >>> figure.savefig("reliability.png")
    """
    named = {"": diagrams} if isinstance(diagrams, Reliability) else diagrams
    if not named:
        raise InputError("There is no diagram to draw. Give one from `uncertainty.reliability`.")
    columns = min(_COLUMNS, len(named))
    rows = -(-len(named) // columns)
    size = max(4.4, 3.3 * columns + 0.3), 3.7 * rows + 0.2 * bool(title)
    figure, panels = new_figure(rows, columns, size, title) if ax is None else given_axes(ax, (1, len(named)), title)
    is_overlaid = len(panels) < len(named)
    for index, (name, diagram) in enumerate(named.items()):
        label = f"{plain(name)}: ECE {diagram.ece:.3f}" if name else f"ECE {diagram.ece:.3f}"
        if is_overlaid:
            _draw_reliability(panels[0], diagram, COLOURS[index % len(COLOURS)], label)
            continue
        bins = len(diagram.counts)
        shares = diagram.counts / diagram.counts.sum()
        panels[index].bar((np.arange(bins) + 0.5) / bins, shares, 0.85 / bins, color="#DDE1E6", label="Share of epochs")
        _draw_reliability(panels[index], diagram, COLOURS[0], "Accuracy, 95% band")
        label = label.replace(": ECE", "\nECE") if len(name) > _LONGEST_NAME else label
        panels[index].set_title("\n".join(filter(None, [panels[index].get_title(), label])), fontsize="medium")
    for axes in panels[: len(named)]:
        axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label="Calibrated")
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="Confidence", ylabel="Accuracy")
    for spare in panels[len(named) :]:
        spare.set_visible(False)
    panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    return figure


def _draw_reliability(axes: "Axes", diagram: Reliability, colour: str, label: str) -> None:
    filled, solid = diagram.counts > 0, diagram.counts >= _FEWEST_EPOCHS
    axes.plot(diagram.confidence[solid], diagram.accuracy[solid], color=colour, linewidth=1.2, label=label)
    if diagram.low is not None and diagram.high is not None:
        band = diagram.confidence[solid], diagram.low[solid], diagram.high[solid]
        axes.fill_between(*band, color=colour, alpha=0.18, linewidth=0, zorder=2)
    areas = np.interp(diagram.counts[filled], (0, diagram.counts.max()), _MARK_AREAS)
    points = diagram.confidence[filled], diagram.accuracy[filled]
    axes.scatter(*points, areas, color=colour, linewidths=0, clip_on=False, zorder=3)


def plot_risk_coverage(
    curves: Mapping[str, RiskCoverage] | RiskCoverage, title: str = "", *, ax: "Axes | None" = None
) -> "Figure":
    """Draw the error rate against the share of epochs kept, between that of a random and of a perfect order.

    Args:
        curves: The result of `dsn_lite.uncertainty.risk_coverage`, or a dictionary of several by name.
        title: A title for the plot.
        ax: The Matplotlib axes to draw into. By default a new figure is made.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import plots, uncertainty
        >>> random = np.random.default_rng(0)
        >>> probabilities = random.dirichlet([0.3] * 5, 500)
        >>> stages = random.multinomial(1, probabilities).argmax(axis=1)  # so the model is calibrated
        >>> figure = plots.plot_risk_coverage({"My model": uncertainty.risk_coverage(probabilities, stages)})
    """
    figure, [axes] = new_figure(title=title) if ax is None else given_axes(ax, [1], title)
    named = {"Model": curves} if isinstance(curves, RiskCoverage) else curves
    colours = {}
    for name, curve in named.items():
        drawn = np.linspace(0, len(curve.risk) - 1, min(len(curve.risk), _MOST_POINTS)).round().astype(np.intp)
        # Many epochs may be equally sure, so the first point can lie far to the right. Its risk holds from zero on.
        coverage, risk = np.r_[0, curve.coverage[drawn]], np.r_[curve.risk[0], curve.risk[drawn]]
        [line] = axes.plot(100 * coverage, 100 * risk, label=f"{plain(name)} (area {curve.area:.3f})")
        colours[float(curve.risk[-1])] = line.get_color()
    kept = np.linspace(0.005, 1, 200)
    for index, (error, own) in enumerate(colours.items()):
        style: dict[str, Any] = {"color": own if len(colours) > 1 else GREY, "linewidth": 1}
        best = np.maximum(0, 1 - (1 - error) / kept)
        axes.axhline(100 * error, linestyle="--", label=None if index else "Chance", **style)
        axes.plot(100 * kept, 100 * best, linestyle=":", label=None if index else "Best possible", **style)
    highest = max(1, 1.1 * axes.dataLim.y1)  # This includes what an earlier call drew on the same axes.
    axes.set(
        xlabel="Epochs kept, the surest first (%)", ylabel="Errors among them (%)", xlim=(0, 100), ylim=(0, highest)
    )
    axes.legend(frameon=False, fontsize="small", loc="best")
    return figure


def plot_review(review: Review, title: str = "", *, ax: "Axes | None" = None) -> "Figure":
    """Draw kappa against the share of each night that a reviewer corrects, the least confident epochs first.

    Args:
        review: The attribute `review` of what `dsn_lite.uncertainty.calibration` returns.
        title: A title for the plot.
        ax: The Matplotlib axes to draw into. By default a new figure is made.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import plots, uncertainty
        >>> random = np.random.default_rng(0)
        >>> probabilities = random.dirichlet([0.3] * 5, 500)
        >>> stages = random.multinomial(1, probabilities).argmax(axis=1)  # so the model is calibrated
        >>> figure = plots.plot_review(uncertainty.calibration(probabilities, stages).review)
    """
    figure, [axes] = new_figure(title=title) if ax is None else given_axes(ax, [1], title)
    for index, kappa in enumerate(review.kappa_by_night.values()):
        axes.plot(100 * review.shares, kappa, color=GREY, alpha=0.25, linewidth=0.7, label=None if index else "A night")
    axes.plot(100 * review.shares, review.kappa, color=COLOURS[0], linewidth=2.2, label="All epochs")
    reached = f"{TARGET_KAPPA:.2f}, reached at {review.share_needed:.0%}" if np.isfinite(review.share_needed) else None
    axes.axhline(TARGET_KAPPA, color=COLOURS[1], linestyle="--", linewidth=1, label=reached)
    axes.set(
        xlabel="Epochs of each night reviewed, the least sure first (%)",
        ylabel="Kappa with the reviewer",
        xlim=(0, 100),
        ylim=(None, 1.005),
    )
    axes.legend(frameon=False, fontsize="small", loc="lower right")
    return figure


def calibration_figures(calibration: Calibration | None, title: str) -> dict[str, "Figure"]:
    """Return the calibration plots of `evaluate` and `compare`, by their file names."""
    if calibration is None:
        return {}
    by_stage = {f"Called {stage}": diagram for stage, diagram in calibration.reliability_by_stage.items()}
    figures = (
        plot_reliability({"All epochs": calibration.reliability} | by_stage, title),
        plot_risk_coverage(calibration.risk_coverage, title),
        plot_review(calibration.review, title),
    )
    return dict(zip(CALIBRATION_PLOTS, figures, strict=True))
