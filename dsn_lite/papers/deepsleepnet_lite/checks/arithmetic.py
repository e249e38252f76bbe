"""What the paper's tables imply about each other."""

from pathlib import Path
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.published import read_published
from dsn_lite.claims.rounding import Numbers, from_printed
from dsn_lite.claims.table import Context, Findings
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.papers.deepsleepnet_lite.checks import labels
from dsn_lite.papers.deepsleepnet_lite.columns import (
    BEST,
    LARGE,
    QUERIED_SHARE,
    QUERIES,
    SMALL,
    VARIANTS,
    overall,
    per_class,
)
from dsn_lite.psg.hypnogram import STAGES

PUBLISHED = Path(__file__).parents[1] / "published"
_CONFUSIONS = {SMALL: ("table5", "V"), LARGE: ("table6", "VI")}
_SLIP = "Probably a slip in copying or rounding, or an error in our extracted copy of the paper."


def check_table3(context: Context) -> Findings:
    findings = {}
    for row, variant in (("2013", SMALL), ("2018", LARGE)):
        subjects, folds = labels.subject_count(variant), int(_printed("section6")[row, "Folds"])
        cause = "Seven test subjects a fold also fit 10 folds; the table's 20 looks copied from the row above."
        findings[row, "Subjects"] = Value(subjects, Evidence.ARTIFACTS, note="From the set's list of files.")
        findings[row, "Folds"] = Value(folds, Evidence.ARITHMETIC, note="As section VI-A gives it.", cause=cause)
        findings[row, "Test subjects"] = Value(
            subjects // folds, Evidence.ARITHMETIC, note="Subjects over the text's folds, rounded down."
        )
    return findings


def check_table4(context: Context) -> Findings:
    return _implied(SMALL, f"{BEST} with MC")


def check_table5(context: Context) -> Findings:
    return _per_class(SMALL)


def check_table6(context: Context) -> Findings:
    return _per_class(LARGE)


def check_table8(context: Context) -> Findings:
    """Without a confusion matrix for the in-bed rows, Table IX's copy of them is all there is."""
    copies = {
        (row.removesuffix(" all"), column): Value(float(text), Evidence.ARITHMETIC, note="As in Table IX.", cause=_SLIP)
        for (row, column), text in _printed("table9").items()
        if row.endswith(" all")
    }
    return copies | _implied(SMALL, SMALL) | _implied(LARGE, LARGE) | labels.parameter_counts()


def check_table9(context: Context) -> Findings:
    """Only accuracy recombines exactly; F1 and kappa would need the confusion matrices of the parts."""
    table = _printed("table9")
    findings: dict[Cell, Value] = {}
    for variant in VARIANTS:
        rows = {cell: text for cell, text in table.items() if cell[0].startswith(variant)}
        counts = {(stage, "count"): float(_printed("table2")[variant, stage]) for stage in STAGES}
        findings |= from_printed(_averaged_f1, rows, "From the row's F1 by stage.", _SLIP, counts)
        findings |= from_printed(_recombined, rows, "Kept and rejected epochs recombine, 95 to 5, into all.", _SLIP)
        if variant in _CONFUSIONS:
            findings |= {
                cell: value for cell, value in _implied(variant, f"{variant} all").items() if cell not in findings
            }
    return findings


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


def _per_class(variant: str) -> Findings:
    confusion = _confusion(variant)
    findings = from_printed(lambda shares: per_class(_agreement(variant, shares)), confusion, _source(variant), _SLIP)
    # Recall is the diagonal itself, so rounding cannot part them.
    diagonal = {stage: float(confusion[stage, f"As {stage}"]) for stage in STAGES}
    return findings | {
        (stage, "Recall"): Value(share, Evidence.ARITHMETIC, 0, "The diagonal.", _SLIP)
        for stage, share in diagonal.items()
    }


def _agreement(variant: str, shares: Numbers) -> Agreement:
    support = np.array([float(_printed("table2")[variant, stage]) for stage in STAGES])
    counts = np.array([[shares[stage, f"As {given}"] for given in STAGES] for stage in STAGES]) / 100 * support[:, None]
    return Agreement(counts, support - counts.sum(axis=1))


def _confusion(variant: str) -> dict[Cell, str]:
    return {cell: text for cell, text in _printed(_CONFUSIONS[variant][0]).items() if cell[1].startswith("As ")}


def _source(variant: str) -> str:
    return f"From the confusion matrix of Table {_CONFUSIONS[variant][1]} and the counts of Table II."


def _printed(table: str) -> dict[Cell, str]:
    return read_published(PUBLISHED / f"{table}.csv")
