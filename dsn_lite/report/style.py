"""What all plots share. Figures are made without pyplot, so they need no screen and leak no state."""

import io
from collections.abc import Collection, Iterable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dsn_lite.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C00")
GREY = "#6B7280"
DPI = 150


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6, 3.8), title: str = "", **layout: object
) -> tuple["Figure", list["Axes"]]:
    figure = _figure_class()(figsize=size, layout="constrained")
    if title:
        figure.suptitle(plain(title), fontsize="medium", wrap=True)
    panels = list(figure.subplots(rows, columns, squeeze=False, **layout).flat)  # type: ignore[call-overload]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=COLOURS)
    return _with_outline_fonts(figure), panels


def given_axes(ax: "Axes | Iterable[Axes]", counts: Collection[int], title: str) -> tuple["Figure", list["Axes"]]:
    """Use a user's axes in place of a new figure. Their number must be one of `counts`."""
    panels = np.ravel(np.asarray(ax, dtype=object)).tolist()
    if len(panels) not in counts or not all(hasattr(axes, "plot") for axes in panels):
        raise InputError(f"`ax` must be {' or '.join(map(str, sorted(set(counts))))} Matplotlib axes for this plot.")
    if title:
        panels[0].set_title(plain(title), fontsize="medium")
    return _with_outline_fonts(panels[0].figure.figure), panels


def _with_outline_fonts(figure: "Figure") -> "Figure":
    """Make this figure's `savefig` embed TrueType fonts, since publishers refuse Matplotlib's default of Type 3."""
    figure.savefig = partial(_save_with_outline_fonts, figure)  # type: ignore[method-assign]
    return figure


def _save_with_outline_fonts(figure: "Figure", fname: Any, **options: Any) -> None:
    import matplotlib

    is_a_page = hasattr(fname, "get_pagecount")  # `PdfPages` writes its fonts later, by the user's own settings.
    with matplotlib.rc_context({} if is_a_page else {"pdf.fonttype": 42, "ps.fonttype": 42}):
        type(figure).savefig(figure, fname, **options)


@cache
def _figure_class() -> type["Figure"]:
    from matplotlib.figure import Figure

    class ShownFigure(Figure):
        def _repr_png_(self) -> bytes:
            """Show the figure in a notebook, which does that by itself only if pyplot has been used."""
            return figure_bytes(self, dpi=100)

    return ShownFigure


def figure_bytes(figure: "Figure", suffix: str = "png", dpi: int = DPI) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, dpi=dpi)
    return buffer.getvalue()


def plain(text: str) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
