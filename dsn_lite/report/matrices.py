"""Tables of percentages as shaded squares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dsn_lite.report.style import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        axes.set_xticks(range(len(matrix.columns)), matrix.columns, **slanted)
        axes.set_yticks(range(len(matrix.rows)), matrix.rows)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.set_title(name, fontsize="medium")
    return figure
