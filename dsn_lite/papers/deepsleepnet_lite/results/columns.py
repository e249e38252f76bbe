"""The tables' rows and columns: their names, their measures, and the numbers printed in them."""

from typing import NamedTuple

from dsn_lite.metrics.agreement import Agreement
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.recordings.hypnogram import STAGES

# The paper's name for each variant of Sleep-EDF, and ours.
VARIANTS = {
    "2013 ±30 min": "sleep-edf-2013",
    "2013 in bed": "sleep-edf-2013-in-bed",
    "2018 ±30 min": "sleep-edf-2018",
    "2018 in bed": "sleep-edf-2018-in-bed",
}
SMALL, LARGE = "2013 ±30 min", "2018 ±30 min"
SMOOTHING_NAMES = ("base", "uniform", "conditional")
BEST = "uniform"
QUERIES = ("variance", "mean")
QUERIED_SHARE = 0.05
SAMPLES = 30
# Every row of Tables V and VI sums to exactly 100.0, so a share may be a whole last digit off, not just half.
ROW_SUM_SLACK = 0.05


class Setting(NamedTuple):
    """One cross-validation's predictions, with or without Monte Carlo. By default the paper's best."""

    variant: str = SMALL
    smoothing: str = BEST
    sampled: bool = True

    @property
    def row(self) -> str:
        """In Table IV."""
        return f"{self.smoothing} {'with' if self.sampled else 'without'} MC"

    def __str__(self) -> str:
        return f"{self.row} on {self.variant}"


COMPARED = [Setting(SMALL, smoothing, sampled) for sampled in (False, True) for smoothing in SMOOTHING_NAMES]


def overall(scores: Agreement) -> dict[str, float]:
    """In percent, but for kappa."""
    percent = {"Accuracy": scores.accuracy, "MF1": scores.macro_f1, "F1": scores.weighted_f1} | dict(
        zip(STAGES, scores.f1, strict=True)
    )
    return {name: 100 * value for name, value in percent.items()} | {"Kappa": scores.kappa}


def per_class(scores: Agreement) -> dict[tuple[str, str], float]:
    measures = {"Precision": scores.precision, "Recall": scores.recall, "F1": scores.f1}
    return {
        (stage, name): 100 * values[index] for name, values in measures.items() for index, stage in enumerate(STAGES)
    }


def quoted_rows(variant: str) -> dict[str, dict[str, float]]:
    """The other methods in that part of Table VIII, as printed."""
    rows: dict[str, dict[str, float]] = {}
    for (row, column), number in PUBLISHED.numbers("quoted").items():
        if row.startswith(f"{variant}: "):
            rows.setdefault(row.partition(": ")[2], {})[column] = number
    return rows


def best_quoted_accuracy(variant: str) -> float:
    return max(row["Accuracy"] for row in quoted_rows(variant).values())
