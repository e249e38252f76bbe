"""General charts, declared as data: curves, bars, dots, shaded matrices and a training's history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite.metrics.intervals import Interval
from dsn_lite.report.style import COLOURS, GREY, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = (
    ("Loss", {"training_loss": "training", "loss": "validation"}),
    ("On the validation nights", {"accuracy": "accuracy", "weighted_f1": "weighted F1"}),
)


@dataclass(frozen=True)
class Curve:
    x: ArrayLike
    y: ArrayLike
    band: tuple[ArrayLike, ArrayLike] | None = None  # low and high


@dataclass(frozen=True)
class Panel:
    """`levels` are dashed horizontal lines; one named like a curve takes its colour."""

    curves: Mapping[str, Curve]
    title: str = ""
    levels: Mapping[str, float] = field(default_factory=dict)


def plot_curves(
    panels: Sequence[Panel], x_label: str, y_label: str, title: str, *, doubling: bool = False, same_scale: bool = False
) -> "Figure":
    """Draw the panels side by side. `doubling` spaces the x axis by powers of two; `same_scale` shares the y axis."""
    figure, all_axes = new_figure(1, len(panels), (2.5 + 4 * len(panels), 3.9), title, sharey=same_scale)
    for axes, panel in zip(all_axes, panels, strict=True):
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.set_title(panel.title, fontsize="medium")
        if doubling:
            axes.set_xscale("symlog", base=2, linthresh=2)
            axes.xaxis.set_major_formatter("{x:g}")
        else:
            axes.locator_params(axis="x", integer=True)
        _draw(axes, panel)
    return figure


def plot_bars(groups: Sequence[str], bars: Mapping[str, Sequence[float]], y_label: str, title: str) -> "Figure":
    figure, [axes] = new_figure(size=(max(6.5, 2 + len(groups)), 3.9), title=title)
    for index, (name, heights) in enumerate(bars.items()):
        axes.bar(np.arange(len(groups)) + 0.8 * ((index + 0.5) / len(bars) - 0.5), heights, 0.8 / len(bars), label=name)
    axes.set_xticks(range(len(groups)), groups)
    axes.set(ylabel=y_label, ylim=(0, 100))
    axes.legend(frameon=False, fontsize="small", ncols=len(bars), loc="upper center")
    return figure


def plot_dots(rows: Sequence[str], series: Mapping[str, Sequence[float]], x_label: str, title: str) -> "Figure":
    """Draw a dot plot, with the first row at the top and a dot for each series in every row."""
    figure, [axes] = new_figure(size=(7, 1.7 + 0.25 * len(rows)), title=title)
    for (name, values), marker in zip(series.items(), "osD^v", strict=False):
        axes.plot(values, range(len(rows)), marker, markersize=6, label=name)
    axes.set_yticks(range(len(rows)), [plain(name) for name in rows])
    axes.set(xlabel=x_label, ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", alpha=0.3)
    figure.legend(frameon=False, fontsize="small", ncols=len(series), loc="outside lower center")
    return figure


def plot_intervals(panels: Mapping[str, Mapping[str, Interval]], x_label: str, title: str) -> "Figure":
    """Draw a forest plot in each panel. All panels have the same rows, the first at the top."""
    rows = list(next(iter(panels.values())))
    figure, all_axes = new_figure(1, len(panels), (2.4 + 2.1 * len(panels), 1.6 + 0.28 * len(rows)), title, sharey=True)
    for axes, (name, intervals) in zip(all_axes, panels.items(), strict=True):
        estimates, lows, highs = np.transpose(list(intervals.values()))
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(range(len(rows)), lows, highs, color=COLOURS[0])
        axes.plot(estimates, range(len(rows)), "o", markersize=5)
        axes.set_title(name, fontsize="medium")
        axes.grid(axis="y", alpha=0.3)
    all_axes[0].set_yticks(range(len(rows)), [plain(name) for name in rows])
    all_axes[0].set_ylim(len(rows) - 0.4, -0.6)
    figure.supxlabel(plain(x_label), fontsize="medium")
    return figure


def _draw(axes: "Axes", panel: Panel) -> None:
    colours = {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(panel.curves)}
    for name, curve in panel.curves.items():
        axes.plot(
            curve.x, curve.y, "o-" if np.size(curve.x) < 25 else "-", markersize=3.5, color=colours[name], label=name
        )
        if curve.band:
            axes.fill_between(curve.x, *curve.band, color=colours[name], alpha=0.15, linewidth=0)
    for name, level in panel.levels.items():
        axes.axhline(
            level, linestyle="--", linewidth=1, color=colours.get(name, GREY), label=None if name in colours else name
        )
    axes.legend(frameon=False, fontsize="small", ncols=1 + (len(colours) > 5))


@dataclass(frozen=True, eq=False)
class Matrix:
    """NaN leaves a square empty. A remark goes under its square's number."""

    values: np.ndarray
    rows: Sequence[str]
    columns: Sequence[str]
    remarks: Sequence[Sequence[str]] | None = None


def plot_matrices(
    matrices: Mapping[str, Matrix], x_label: str, y_label: str, title: str, limits: tuple[float, float]
) -> "Figure":
    columns, side = min(2, len(matrices)), max(len(matrix.columns) for matrix in matrices.values())
    rows = -(-len(matrices) // columns)
    figure, panels = new_figure(
        rows, columns, (max(6.5, columns * (1 + 0.7 * side)), 0.6 + rows * (1.2 + 0.5 * side)), title
    )
    for axes, (name, matrix) in zip(panels, matrices.items(), strict=False):
        axes.imshow(matrix.values, cmap="Blues", vmin=limits[0], vmax=limits[1], aspect="auto")
        for (row, column), value in np.ndenumerate(matrix.values):
            if np.isfinite(value):
                text = f"{value:.1f}" + (f"\n{matrix.remarks[row][column]}" if matrix.remarks else "")
                axes.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center",
                    fontsize=8,
                    color="white" if value > np.interp(0.6, (0, 1), limits) else "black",
                )
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right"} if max(map(len, matrix.columns)) > 5 else {}
        axes.set_xticks(range(len(matrix.columns)), [plain(name) for name in matrix.columns], **slanted)
        axes.set_yticks(range(len(matrix.rows)), [plain(name) for name in matrix.rows])
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.set_title(name, fontsize="medium")
    return figure


def plot_history(history: Sequence[Mapping[str, float]], best: int, is_simulated: bool) -> "Figure":
    shown = _PANELS if "loss" in history[0] else _PANELS[:1]
    figure, panels = new_figure(1, len(shown), (4.5 * len(shown), 3.4))
    for axes, (title, curves) in zip(panels, shown, strict=True):
        for key, label in curves.items():
            if key in history[0]:
                axes.plot([row["pass"] for row in history], [row[key] for row in history], ".-", label=label)
        axes.axvline(history[best]["pass"], color=GREY, linestyle=":", label="weights kept")
        axes.set(xlabel="Passes over the training set", ylabel=title)
        axes.locator_params(axis="x", integer=True)
        axes.legend(frameon=False)
    if is_simulated:
        figure.suptitle("Trained on SIMULATED nights")
    return figure
