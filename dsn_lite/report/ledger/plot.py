"""One paper's published numbers against those that we recomputed or retrained."""

from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from dsn_lite.claims.ledger import Basis, Relation, Verdict
from dsn_lite.claims.summary import PaperSummary
from dsn_lite.report.style import COLOURS, GREY, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS: dict[Verdict, dict[str, Any]] = {
    Verdict.MATCHES: {"color": GREY, "s": 9, "alpha": 0.5, "linewidths": 0},
    Verdict.UNCHECKED: {"facecolors": "none", "edgecolors": COLOURS[0], "s": 16, "linewidths": 0.8},
    Verdict.DIFFERS: {"color": COLOURS[1], "s": 22, "marker": "D", "linewidths": 0},
}


class _Point(NamedTuple):
    table: str
    published: float
    ours: float
    verdict: Verdict

    @property
    def gap(self) -> float:
        """The difference in percent of the larger number, so that all units fit one axis."""
        return 100 * (self.ours - self.published) / (max(abs(self.ours), abs(self.published)) or 1)


def plot_paper(summary: PaperSummary) -> "Figure | None":
    """Plot our numbers against the published ones, without those that only repeat the authors' own numbers."""
    points = [
        _Point(checked.table.label, float(claim.published), claim.reproduced, claim.verdict)
        for checked in summary.tables
        for claim in checked.claims
        if claim.reproduced is not None
        and claim.basis in (Basis.RECOMPUTED, Basis.RETRAINED)
        and checked.values[claim.row, claim.column].relation in (Relation.EQUAL, Relation.ABOUT)
    ]
    if not points:
        return None
    limit = 1 if median(abs(point.published) for point in points) <= 1 else 110
    tables = list(dict.fromkeys(point.table for point in points))
    figure, (scores, gaps) = new_figure(1, 2, (10, 3.6), width_ratios=(1, 1.7))
    scores.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    gaps.axvline(0, color=GREY, linewidth=0.6)
    for verdict, mark in _MARKS.items():
        own = [point for point in points if point.verdict == verdict]
        small = [point for point in own if abs(point.published) <= limit]
        scores.scatter([point.published for point in small], [point.ours for point in small], **mark)
        gaps.scatter([point.gap for point in own], [tables.index(point.table) for point in own], label=verdict, **mark)
    scores.set(xlabel="Published", ylabel="Recomputed or retrained")
    scores.set_title("Scores and shares", fontsize="medium")
    gaps.set_xscale("symlog", linthresh=1)
    gaps.set_xticks([-100, -10, -1, 0, 1, 10, 100], ["-100", "-10", "-1", "0", "1", "10", "100"])
    gaps.set_yticks(range(len(tables)), tables)
    gaps.set(xlim=(-150, 150), ylim=(len(tables) - 0.5, -0.5), xlabel="Difference from the published, % of the larger")
    gaps.set_title("By table", fontsize="medium")
    figure.legend(frameon=False, fontsize="small", loc="outside right center")
    return figure
