"""A training's history."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from dsn_lite.report.style import GREY, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = (
    ("Loss", {"training_loss": "training", "loss": "validation"}),
    ("On the validation nights", {"accuracy": "accuracy", "weighted_f1": "weighted F1"}),
)


def plot_history(history: Sequence[Mapping[str, float]], best: int) -> "Figure":
    shown = _PANELS if "loss" in history[0] else _PANELS[:1]
    figure, panels = new_figure(1, len(shown), (4.5 * len(shown), 3.4))
    for axes, (title, curves) in zip(panels, shown, strict=True):
        for key, label in curves.items():
            if key in history[0]:
                axes.plot([row["pass"] for row in history], [row[key] for row in history], ".-", label=label)
        axes.axvline(history[best]["pass"], color=GREY, linestyle=":", label="weights kept")
        axes.set(xlabel="Passes over the training set", ylabel=title)
        axes.legend(frameon=False)
    return figure
