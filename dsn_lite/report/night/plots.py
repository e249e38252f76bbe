"""A night over time: hypnogram, probabilities and uncertainty."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite.metrics.agreement import as_stages
from dsn_lite.metrics.calibration import Floats
from dsn_lite.predictions.predicted import most_probable
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, N1, N2, N3, REM, STAGES, UNSCORED, W
from dsn_lite.report.style import COLOURS, GREY, given_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STAGE_COLOURS = ("#E69F00", "#A6D8F5", "#3D95CF", "#0B3C68", "#CC79A7")
TOP_DOWN = (W, REM, N1, N2, N3)
_REVIEW = COLOURS[1]


def plot_hypnogram(
    probabilities: ArrayLike,
    *,
    doubt: ArrayLike | None = None,
    review: ArrayLike | None = None,
    scorer: ArrayLike | None = None,
    title: str = "",
    ax: "Axes | Iterable[Axes] | None" = None,
) -> "Figure":
    """Draw one night's predicted hypnogram, above its probabilities and its uncertainty.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are shown as
            having no signal.
        doubt: The uncertainty of each epoch, of shape (epochs,). The default is one minus the highest probability.
        review: Booleans of shape (epochs,) for the epochs to mark, as `dsn_lite.uncertainty.query` gives them.
        scorer: A scorer's stages, of shape (epochs,), which are drawn behind the model's.
        title: A title for the plot.
        ax: Three Matplotlib axes to draw into, or one for the hypnogram alone. By default a new figure is made.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import plots, uncertainty
        >>> random = np.random.default_rng(0)
        >>> probabilities = random.dirichlet([0.3] * 5, 500)
        >>> stages = random.multinomial(1, probabilities).argmax(axis=1)  # so the model is calibrated
        >>> review = uncertainty.query(1 - probabilities.max(axis=1))
        >>> figure = plots.plot_hypnogram(probabilities, review=review, scorer=stages)
    """
    values = np.asarray(probabilities, dtype=np.float64)
    if ax is None:
        figure, panels = new_figure(3, 1, (9, 5.2), title, sharex=True, height_ratios=(3, 2, 1.3))
    else:
        figure, panels = given_axes(ax, (1, 3), title)
    draw_hypnogram(panels[0], values, review, scorer)
    if len(panels) > 1:
        draw_probabilities(panels[1], values)
        draw_doubt(panels[2], 1 - values.max(axis=1) if doubt is None else np.asarray(doubt), review)
    panels[-1].set_xlabel("Hours from the start")
    return figure


def hours(count: int) -> Floats:
    """Return the edges of `count` epochs, in hours."""
    return np.arange(count + 1, dtype=np.float64) * (EPOCH_SECONDS / 3600)


def draw_hypnogram(
    axes: "Axes", probabilities: Floats, review: ArrayLike | None = None, scorer: ArrayLike | None = None
) -> None:
    edges = hours(len(probabilities))
    stages = most_probable(probabilities)
    if scorer is not None:
        scored = _heights(as_stages(scorer))
        axes.stairs(scored, hours(len(scored)), baseline=None, color="#B9C0C9", linewidth=3, label="scorer")
    heights = _heights(stages)
    axes.stairs(
        heights, edges, baseline=None, color="#1D2530", linewidth=1, label="model" if scorer is not None else None
    )
    if (stages == UNSCORED).any():
        axes.stairs(
            np.where(stages == UNSCORED, 0.5, -4.5),
            edges,
            baseline=-4.5,
            fill=True,
            color="#E3E6EA",
            zorder=0,
            label="no signal",
        )
    if review is not None and (marked := np.asarray(review, dtype=bool)).any():
        axes.plot(
            (edges[:-1] + edges[1] / 2)[marked], heights[marked], "o", markersize=3.5, color=_REVIEW, label="to review"
        )
    axes.set_yticks(-np.arange(len(STAGES)), [STAGES[stage] for stage in TOP_DOWN])
    axes.set(xlim=(0, edges[-1]), ylim=(-4.5, 0.5))
    if axes.get_legend_handles_labels()[0]:
        _legend_above(axes)


def draw_probabilities(axes: "Axes", probabilities: Floats) -> None:
    edges, below = hours(len(probabilities)), np.zeros(len(probabilities))
    for stage in reversed(TOP_DOWN):
        above = below + np.nan_to_num(probabilities[:, stage])
        axes.stairs(
            above, edges, baseline=below, fill=True, color=STAGE_COLOURS[stage], linewidth=0, label=STAGES[stage]
        )
        below = above
    axes.set(ylim=(0, 1), yticks=(0, 0.5, 1), ylabel="Probability")
    _legend_above(axes, reverse=True)


def draw_doubt(axes: "Axes", doubt: Floats, review: ArrayLike | None) -> None:
    edges, values = hours(len(doubt)), np.nan_to_num(doubt)
    axes.stairs(values, edges, fill=True, color=GREY, linewidth=0)
    if review is not None:
        axes.stairs(np.where(review, values, 0), edges, fill=True, color=_REVIEW, linewidth=0)
    axes.set(ylabel="Uncertainty", ylim=(0, None))


def _heights(stages: np.ndarray) -> Floats:
    return np.append(-np.argsort(TOP_DOWN), np.nan)[stages]


def _legend_above(axes: "Axes", **options: bool) -> None:
    style = {"frameon": False, "fontsize": "small", "borderaxespad": 0, "handlelength": 1.2, "columnspacing": 1.2}
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, **style, **options)
