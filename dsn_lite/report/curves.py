"""Line, bar and dot charts for the papers' figures, declared as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite.report.style import COLOURS, GREY, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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


def plot_curves(panels: Sequence[Panel], x_label: str, y_label: str, title: str, *, doubling: bool = False) -> "Figure":
    """`doubling` spaces the x axis by powers of two."""
    figure, all_axes = new_figure(1, len(panels), (2.5 + 4 * len(panels), 3.9), title)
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
    """One line for each row, the first at the top, with a dot for each series."""
    figure, [axes] = new_figure(size=(7, 1.7 + 0.25 * len(rows)), title=title)
    for (name, values), marker in zip(series.items(), "osD^v", strict=False):
        axes.plot(values, range(len(rows)), marker, markersize=6, label=name)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel=x_label, ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", alpha=0.3)
    figure.legend(frameon=False, fontsize="small", ncols=len(series), loc="outside lower center")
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
