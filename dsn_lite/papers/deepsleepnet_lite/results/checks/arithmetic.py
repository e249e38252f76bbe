"""What the paper's tables imply about each other."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Relation, Value
from dsn_lite.claims.printed import Numbers, from_printed
from dsn_lite.claims.table import Context, Values
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.papers.deepsleepnet_lite.results.checks import labels
from dsn_lite.papers.deepsleepnet_lite.results.columns import (
    COMPARED,
    LARGE,
    QUERIED_SHARE,
    QUERIES,
    ROW_SUM_SLACK,
    SMALL,
    VARIANTS,
    Setting,
    overall,
    per_class,
)
from dsn_lite.recordings.hypnogram import STAGES

_CONFUSIONS = {SMALL: ("table5", "V"), LARGE: ("table6", "VI")}
_SLIP = Cause(
    "inconsistent-score",
    "A score is inconsistent, perhaps only in our copy of the paper",
    "It is one character off, so it may be an error in our extracted text of the paper, or a slip in rounding.",
)
_FOLDS = Cause(
    "folds-of-2018",
    "Table III gives the 2018 set 20 folds; it had 10",
    "The text, Table VI, the authors' README and the folds that they cite all have 10. The 20 is the row above's.",
)


def check_table3(context: Context) -> Values:
    values = {}
    for row, variant in (("2013", SMALL), ("2018", LARGE)):
        subjects, folds = labels.subject_count(variant), int(PUBLISHED.text("section6")[row, "Folds"])
        values[row, "Subjects"] = Value(subjects, Evidence.ARTIFACTS, note="From the set's list of files.")
        values[row, "Folds"] = Value(folds, Evidence.ARITHMETIC, note="As section VI-A gives it.", cause=_FOLDS)
        values[row, "Test subjects"] = Value(
            subjects // folds, Evidence.ARITHMETIC, note="Subjects over the text's folds, rounded down."
        )
    return values


def check_table4(context: Context) -> Values:
    """The ECE sums the bins' gaps between accuracy and confidence, so it is at least the overall gap."""

    def gaps(numbers: Numbers) -> Numbers:
        rows = (setting.row for setting in COMPARED)
        return {(row, "ECE"): abs(numbers[row, "Accuracy"] - numbers[row, "Confidence"]) / 100 for row in rows}

    inputs = {cell: text for cell, text in PUBLISHED.text("table4").items() if cell[1] in ("Accuracy", "Confidence")}
    bounds = from_printed(gaps, inputs, "The gap between the row's accuracy and its confidence.", _SLIP)
    at_least = {cell: replace(value, relation=Relation.AT_LEAST) for cell, value in bounds.items()}
    return at_least | _implied(SMALL, Setting().row)


def check_table5(context: Context) -> Values:
    return _per_class(SMALL)


def check_table6(context: Context) -> Values:
    return _per_class(LARGE)


def check_table8(context: Context) -> Values:
    """Without a confusion matrix for the in-bed rows, Table IX's copy of them is all there is."""
    copies = {
        (row.removesuffix(" all"), column): Value(float(text), Evidence.ARITHMETIC, note="As in Table IX.", cause=_SLIP)
        for (row, column), text in PUBLISHED.text("table9").items()
        if row.endswith(" all")
    }
    return copies | _implied(SMALL, SMALL) | _implied(LARGE, LARGE) | labels.parameter_counts()


def check_table9(context: Context) -> Values:
    """Only accuracy recombines exactly; F1 and kappa would need the confusion matrices of the parts."""
    table = PUBLISHED.text("table9")
    values: dict[Cell, Value] = {}
    for variant in VARIANTS:
        rows = {cell: text for cell, text in table.items() if cell[0].startswith(variant)}
        counts = {(stage, "count"): count for stage, count in zip(STAGES, _support(variant), strict=True)}
        values |= from_printed(_averaged_f1, rows, "From the row's F1 by stage.", _SLIP, counts)
        values |= from_printed(_recombined, rows, "Kept and rejected epochs recombine, 95 to 5, into all.", _SLIP)
        if variant in _CONFUSIONS:
            values |= {cell: value for cell, value in _implied(variant, f"{variant} all").items() if cell not in values}
    return values


def _recombined(numbers: Numbers) -> Numbers:
    """`all` is the mean of what the two queries give, and each `kept` checks its own query."""
    variant = next(row for row, _ in numbers if row.endswith(" all")).removesuffix(" all")
    everything = f"{variant} all", "Accuracy"
    results, totals = {}, []
    for by in QUERIES:
        kept, rejected = ((f"{variant} {by} {part}", "Accuracy") for part in ("kept", "rejected"))
        totals.append((1 - QUERIED_SHARE) * numbers[kept] + QUERIED_SHARE * numbers[rejected])
        results[kept] = (numbers[everything] - QUERIED_SHARE * numbers[rejected]) / (1 - QUERIED_SHARE)
    return results | {everything: fmean(totals)}


def _averaged_f1(numbers: Numbers) -> Numbers:
    results = {}
    for row in {row for row, column in numbers if column == "MF1"}:
        by_stage = [numbers[row, stage] for stage in STAGES]
        results[row, "MF1"] = fmean(by_stage)
        if row.endswith(" all"):
            results[row, "F1"] = fmean(by_stage, [numbers[stage, "count"] for stage in STAGES])
    return results


def _implied(variant: str, row: str) -> dict[Cell, Value]:
    def formula(shares: Numbers) -> Numbers:
        return {(row, column): number for column, number in overall(_agreement(variant, shares)).items()}

    return from_printed(formula, _confusion(variant), _source(variant), _SLIP)


def _per_class(variant: str) -> Values:
    confusion = _confusion(variant)
    values = from_printed(lambda shares: per_class(_agreement(variant, shares)), confusion, _source(variant), _SLIP)
    diagonal = {stage: float(confusion[stage, f"As {stage}"]) for stage in STAGES}
    note = "The diagonal, which may be a last digit off: the paper rounds each row to a sum of 100."
    return values | {
        (stage, "Recall"): Value(share, Evidence.ARITHMETIC, ROW_SUM_SLACK, note, _SLIP)
        for stage, share in diagonal.items()
    }


def _agreement(variant: str, shares: Numbers) -> Agreement:
    support = _support(variant)
    counts = np.array([[shares[stage, f"As {given}"] for given in STAGES] for stage in STAGES]) / 100 * support[:, None]
    return Agreement(counts, support - counts.sum(axis=1))


def _support(variant: str) -> np.ndarray:
    """Table II, less each night's first and last epoch. The authors score neither, and nearly all are W."""
    unscored = {"W": 2 * labels.night_count(variant)}
    return np.array([float(PUBLISHED.text("table2")[variant, stage]) - unscored.get(stage, 0) for stage in STAGES])


def _confusion(variant: str) -> dict[Cell, str]:
    return {cell: text for cell, text in PUBLISHED.text(_CONFUSIONS[variant][0]).items() if cell[1].startswith("As ")}


def _source(variant: str) -> str:
    return f"From Table {_CONFUSIONS[variant][1]}'s matrix and the counts of Table II, less each night's ends."
