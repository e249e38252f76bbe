"""An ablation's tables and figures, laid out as DeepSleepNet-Lite's Tables IV and IX and Figures 3 to 5."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.analysis.ablation import PERCENTS, TABLE9_PERCENT, Counts, Scores, Variant
from dsn_lite.metrics.intervals import Interval
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.report.charts import Curve, Panel, plot_curves
from dsn_lite.report.cohort.calibration_plots import plot_reliability
from dsn_lite.report.markup import PaperTable, signed, with_interval
from dsn_lite.report.style import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = ("reliability.png", "figure3.png", "figure4.png", "figure5.png")
_AGREEMENT = {"accuracy": "Accuracy", "macro_f1": "Macro F1", "kappa": "Kappa", "weighted_f1": "Weighted F1"}
_TABLE4 = _AGREEMENT | {"ece": "ECE", "confidence": "Confidence"}
_FRACTIONS = ("kappa", "ece")  # The paper gives the other measures in percent.
_SAMPLINGS = {False: "Without MC", True: "With MC"}
_QUERIED = "Epochs queried in each night (%)"


def table4(scores: Scores, caption: str) -> PaperTable:
    groups = []
    for sampled in scores.samplings:
        rows = [[name, *_cells(scores, variant.counts(sampled), _TABLE4)] for name, variant in scores.variants.items()]
        groups.append([[_SAMPLINGS[sampled]], *rows] if scores.baseline.sampled else rows)
    caption = f"{caption} Kappa and the expected calibration error (ECE) are fractions, and the rest are in percent."
    return PaperTable(caption, ["Variant", *_TABLE4.values()], groups)


def difference_tables(scores: Scores, interval_method: str) -> Iterator[PaperTable]:
    """Yield each variant minus the baseline, and then what Monte Carlo dropout changes, where there are such."""
    baseline, *others = scores.variants
    if others:
        columns = {_SAMPLINGS[sampled]: sampled for sampled in scores.samplings}
        rows = {name: [scores.from_baseline(name, sampled) for sampled in columns.values()] for name in others}
        groups = [
            [[name]]
            + [[label, *(_interval(one[measure], measure) for one in gaps)] for measure, label in _TABLE4.items()]
            for name, gaps in rows.items()
        ]
        header = ["Difference", *columns] if len(columns) > 1 else ["Variant", "Difference"]
        yield PaperTable(f"Each variant minus {baseline}, on the same epochs. {interval_method}", header, groups)
    if scores.baseline.sampled:
        shown = ("accuracy", "ece")
        gains = {name: scores.differences(variant.final, variant.plain) for name, variant in scores.variants.items()}
        group = [[name, *(_interval(gain[measure], measure) for measure in shown)] for name, gain in gains.items()]
        caption = f"With Monte Carlo dropout minus without it. {interval_method}"
        yield PaperTable(caption, ["Variant", *(_TABLE4[measure] for measure in shown)], [group])


def table9(scores: Scores, caption: str) -> PaperTable:
    used = {stage: stage for stage, is_used in zip(STAGES, scores.is_used, strict=True) if is_used}
    columns = {"accuracy": "Acc.", "macro_f1": "MF1", "kappa": "Kappa", "weighted_f1": "WF1"} | used
    groups = [
        [[name]]
        + [
            [part, f"{counts.epochs:,.0f}", *_cells(scores, counts, columns)]
            for part, counts in _parts(variant).items()
        ]
        for name, variant in scores.variants.items()
    ]
    caption = (
        f"{caption} The query rejects the {TABLE9_PERCENT}% of each night whose predicted stage has the lowest mean "
        f"probability{', or the highest variance, over the samples' if scores.baseline.sampled else ''}. The columns "
        "are accuracy, macro F1, kappa, weighted F1 and each stage's F1."
    )
    return PaperTable(caption, ["Variant", "Epochs", *columns.values()], groups)


def _parts(variant: Variant) -> dict[str, Counts]:
    parts = {"All": variant.final}
    for by, queried in variant.queried.items():
        rejected = queried[TABLE9_PERCENT]
        parts |= {f"Kept by {by}": variant.final - rejected, f"Rejected by {by}": rejected}
    return parts


def _cells(scores: Scores, counts: Counts, measures: Mapping[str, str]) -> list[str]:
    values = scores.values(counts)
    return [signed(values[name], 3) if name in _FRACTIONS else signed(100 * values[name], 1) for name in measures]


def _interval(interval: Interval, measure: str) -> str:
    return with_interval(interval, 3) if measure in _FRACTIONS else with_interval(interval, 1, 100)


def figures(scores: Scores, title: str) -> dict[str, "Figure"]:
    """Draw the figures, by the names of their files. Figure 3 needs Monte Carlo samples."""
    reliability, figure3, figure4, figure5 = FIGURES

    def kept_f1(variant: Variant, rejected: Counts) -> float:
        return 100 * scores.values(variant.final - rejected)["weighted_f1"]

    def wrong(variant: Variant, rejected: Counts) -> float:
        return 100 - 100 * scores.values(rejected)["accuracy"]

    drawn = {
        reliability: _reliability(scores, title),
        figure4: _by_query(scores, kept_f1, "Weighted F1 of the rest (%)", title, {}),
        figure5: _by_query(scores, wrong, "Wrong among the queried (%)", title, {"as many right as wrong": 50}),
    }
    return drawn | ({figure3: _by_samples(scores, title)} if scores.baseline.sampled else {})


def _reliability(scores: Scores, title: str) -> "Figure":
    diagrams = {
        f"{name}{', with MC' * sampled}": variant.counts(sampled).reliability()
        for sampled in scores.samplings
        for name, variant in scores.variants.items()
    }
    if len(scores.baseline.plain.bins) > 1:
        title += "\nThe seeds' epochs are pooled here, so an ECE can be below Table IV's."
    rows, columns = len(scores.samplings), len(scores.variants)
    _, panels = new_figure(rows, columns, (max(6.9, 3.3 * columns + 0.3), 3.7 * rows + 0.4), title)
    return plot_reliability(diagrams, ax=panels)


def _by_samples(scores: Scores, title: str) -> "Figure":
    curves, levels = {}, {}
    for name, variant in scores.variants.items():
        f1 = [100 * scores.values(counts)["weighted_f1"] for counts in variant.by_samples]
        curves[plain(name)] = Curve(np.arange(len(f1)) + 1, f1)
        levels[plain(name)] = 100 * scores.values(variant.plain)["weighted_f1"]
    panel = Panel(curves, "Dashed: without Monte Carlo", levels)
    return plot_curves([panel], "Monte Carlo samples", "Weighted F1 (%)", title)


def _by_query(
    scores: Scores, measure: Callable[[Variant, Counts], float], label: str, title: str, levels: Mapping[str, float]
) -> "Figure":
    curves: dict[str, dict[str, Curve]] = {"mean": {}, "variance": {}}
    for name, variant in scores.variants.items():
        for by, queried in variant.queried.items():
            curves[by][plain(name)] = Curve(PERCENTS, [measure(variant, rejected) for rejected in queried])
    panels = [Panel(own, f"Queried by {by}", levels) for by, own in curves.items() if own]
    return plot_curves(panels, _QUERIED, label, title, same_scale=True)
