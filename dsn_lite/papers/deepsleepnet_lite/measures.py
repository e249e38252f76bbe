"""Tables IV to IX from our runs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.ledger import Cell, Value
from dsn_lite.claims.table import Findings
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.calibration import expected_calibration_error, mean_confidence
from dsn_lite.metrics.uncertainty import MonteCarlo, query
from dsn_lite.papers.deepsleepnet_lite.columns import QUERIED_SHARE, QUERIES, SMALL, VARIANTS, overall, per_class
from dsn_lite.papers.deepsleepnet_lite.studies import SAMPLES
from dsn_lite.psg.hypnogram import STAGES, UNSCORED

_CAUSE = "The authors' folds are not available, and their result is from one run."


@dataclass(frozen=True, eq=False)
class Pooled:
    """The scored epochs of all test nights. `nights` has each night's slice of them."""

    stages: NDArray[np.int8]
    plain: NDArray[np.floating]
    sampled: MonteCarlo
    nights: list[slice]

    def agreement(self, among: NDArray[np.bool_] | slice = slice(None)) -> Agreement:
        return agreement(self.stages[among], self.sampled.mean.argmax(axis=1)[among])

    def queried(self, by: str, share: float) -> NDArray[np.bool_]:
        """A share of each night, not of the pool."""
        doubt = self.sampled.doubt(by)
        return np.concatenate([query(doubt[night], share) for night in self.nights])


def pooled(outcome: Outcome) -> dict[tuple[str, str], Pooled]:
    """By variant and smoothing. The paper's way of counting the matrix fills the `conditional` rows, if it was run."""
    found = {}
    for (variant, name), results in outcome.grouped().items():
        kept = [night.stages != UNSCORED for night in results]
        edges = np.cumsum([0, *map(np.sum, kept)])
        scored = np.concatenate(kept)
        found[variant, name.removesuffix("-all")] = Pooled(
            np.concatenate([night.stages for night in results])[scored],
            np.concatenate([night.probabilities for night in results])[scored],
            MonteCarlo(np.concatenate([night.samples[:SAMPLES] for night in results], axis=1)[:, scored]),
            list(map(slice, edges[:-1], edges[1:])),
        )
    return found


def table4(outcome: Outcome) -> Findings:
    numbers = {}
    for (_, name), found in pooled(outcome).items():
        for row, probabilities in ((f"{name} without MC", found.plain), (f"{name} with MC", found.sampled.mean)):
            numbers[row] = overall(agreement(found.stages, probabilities.argmax(axis=1))) | {
                "ECE": expected_calibration_error(probabilities, found.stages),
                "Confidence": 100 * mean_confidence(probabilities, found.stages),
            }
    return values(outcome, SMALL, numbers)


def confusion_table(outcome: Outcome) -> Findings:
    [((variant, _), found)] = pooled(outcome).items()
    measures = found.agreement()
    shares = 100 * measures.confusion / np.where(measures.support > 0, measures.support, np.nan)[:, None]
    rows = {
        stage: {f"As {given}": share for given, share in zip(STAGES, row, strict=True)}
        for stage, row in zip(STAGES, shares, strict=True)
    }
    for (stage, column), number in per_class(measures).items():
        rows[stage][column] = number
    return values(outcome, variant, rows, 5)


def table7(outcome: Outcome) -> Findings:
    """Of the predicted stage, averaged over the epochs that were given that stage."""
    findings: dict[Cell, Value] = {}
    for (variant, _), found in pooled(outcome).items():
        given = found.sampled.mean.argmax(axis=1)
        counts = np.bincount(given, minlength=len(STAGES))
        for by, per_epoch, slack in (
            ("variance", found.sampled.doubt("variance"), 0.005),
            ("mean", 100 * (1 - found.sampled.doubt("mean")), 5),
        ):
            means = np.bincount(given, per_epoch, len(STAGES)) / np.where(counts > 0, counts, np.nan)
            findings |= values(outcome, variant, {f"{variant} {by}": dict(zip(STAGES, means, strict=True))}, slack)
    return findings


def table8(outcome: Outcome) -> Findings:
    rows = [
        values(outcome, variant, {variant: overall(found.agreement())})
        for (variant, _), found in pooled(outcome).items()
    ]
    return {cell: value for row in rows for cell, value in row.items()}


def table9(outcome: Outcome) -> Findings:
    findings: dict[Cell, Value] = {}
    for (variant, _), found in pooled(outcome).items():
        findings |= values(outcome, variant, {f"{variant} all": overall(found.agreement())})
        for by in QUERIES:
            rejected = found.queried(by, QUERIED_SHARE)
            findings |= values(outcome, variant, {f"{variant} {by} kept": overall(found.agreement(~rejected))})
            findings |= values(outcome, variant, {f"{variant} {by} rejected": overall(found.agreement(rejected))}, 8)
    return findings


def values(
    outcome: Outcome, variant: str, rows: Mapping[str, Mapping[str, float]], slack: float | None = None
) -> dict[Cell, Value]:
    """The tolerance is 2 points overall and 5 for a single stage, unless `slack` says otherwise."""
    shortfall = outcome.shortfall([VARIANTS[variant]])

    def tolerance(column: str) -> float:
        points = slack or (5 if column in STAGES else 2)
        return points / 100 if column in ("Kappa", "ECE") else points

    return {
        (row, column): outcome.value(number, tolerance(column), shortfall, _CAUSE)
        for row, numbers in rows.items()
        for column, number in numbers.items()
    }
