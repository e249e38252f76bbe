"""Tables IV to IX and the numbers of Figures 4 and 5, from our runs or from the authors' results."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.metrics.calibration import Floats, expected_calibration_error, mean_confidence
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
from dsn_lite.papers.deepsleepnet_lite.results.scoring import Pooled, PredictionSource
from dsn_lite.recordings.hypnogram import STAGES

Measured = dict[Cell, Value]
PERCENTS = np.arange(1, 31)


def table4(source: PredictionSource) -> Measured:
    values: Measured = {}
    for setting, result in present(source, COMPARED):
        calibration = {
            "ECE": expected_calibration_error(result.probabilities, result.stages),
            "Confidence": 100 * mean_confidence(result.probabilities, result.stages),
        }
        values |= _row(result, setting.row, overall(result.agreement()) | calibration)
    return values


def table5(source: PredictionSource) -> Measured:
    return _confusion(source, SMALL)


def table6(source: PredictionSource) -> Measured:
    return _confusion(source, LARGE)


def table7(source: PredictionSource) -> Measured:
    """The paper does not say whether an epoch counts for its scored or its given stage, and no code shows it.

    Only by scored stage do the printed means average to Table IV's confidence. The other way is within the tolerance.
    """
    values: Measured = {}
    for setting, result in present(source, map(Setting, (SMALL, LARGE))):
        top = 100 * result.probabilities.max(axis=1)
        for by, per_epoch, tolerance in (("variance", result.variance, 0.005), ("mean", top, 5)):
            scored, given = (_mean_by_stage(per_epoch, stages) for stages in (result.stages, result.given))
            for stage, number, other in zip(STAGES, scored, given, strict=True):
                reason = f"By scored stage. By given stage it is {other:.3g}, which would match too."
                slack = float(np.nan_to_num(abs(other - number)))
                values[f"{setting.variant} {by}", stage] = _widened(result.value(number, tolerance), slack, reason)
    return values


def table8(source: PredictionSource) -> Measured:
    values: Measured = {}
    for setting, result in present(source, map(Setting, VARIANTS)):
        values |= _row(result, setting.variant, overall(result.agreement()))
    return values


def table9(source: PredictionSource) -> Measured:
    values: Measured = {}
    for setting, result in present(source, map(Setting, VARIANTS)):
        values |= _row(result, f"{setting.variant} all", overall(result.agreement()))
        for by in QUERIES:
            rejected = result.queried(by)
            values |= _row(result, f"{setting.variant} {by} kept", overall(result.agreement(~rejected)))
            values |= _row(result, f"{setting.variant} {by} rejected", overall(result.agreement(rejected)), 8)
    return values


def figure4(source: PredictionSource) -> Measured:
    if (result := source(Setting())) is None:
        return {}
    return {("5% of a night", "Epochs"): result.value(QUERIED_SHARE * len(result.stages) / len(result.nights), 0)}


def figure5(source: PredictionSource) -> Measured:
    """The largest query of which more than half is wrong."""
    if (result := source(Setting())) is None:
        return {}
    reason = "The paper reads it off a figure whose steps may be 5 points, so 4 are allowed."
    largest = {by: float(PERCENTS[wrong_among_queried(result, by) > 50].max(initial=0)) for by in QUERIES}
    return {(f"By {by}", "Mostly wrong up to (%)"): _widened(result.value(largest[by], 4), 4, reason) for by in QUERIES}


def wrong_among_queried(result: Pooled, by: str) -> Floats:
    """In percent, for each of `PERCENTS`."""
    wrong = result.given != result.stages
    return np.array([100 * wrong[result.queried(by, percent / 100)].mean() for percent in PERCENTS])


def present(source: PredictionSource, settings: Iterable[Setting]) -> Iterator[tuple[Setting, Pooled]]:
    return ((setting, result) for setting in settings if (result := source(setting)))


def _confusion(source: PredictionSource, variant: str) -> Measured:
    if (result := source(Setting(variant))) is None:
        return {}
    measures, tolerance = result.agreement(), 5
    values = {cell: result.value(number, tolerance) for cell, number in per_class(measures).items()}
    shares = 100 * measures.confusion / np.where(measures.support > 0, measures.support, np.nan)[:, None]
    for (scored, given), share in np.ndenumerate(shares):
        value = _widened(result.value(share, tolerance), ROW_SUM_SLACK, "The paper rounds each row to a sum of 100.")
        values[STAGES[scored], f"As {STAGES[given]}"] = value
    return values


def _row(result: Pooled, row: str, numbers: Mapping[str, float], points: float | None = None) -> Measured:
    """A retraining may be off by 2 points overall and by 5 for a single stage, unless `points` says otherwise."""

    def tolerance(column: str) -> float:
        allowed = points or (5 if column in STAGES else 2)
        return allowed / 100 if column in ("Kappa", "ECE") else allowed

    return {(row, column): result.value(number, tolerance(column)) for column, number in numbers.items()}


def _widened(value: Value, slack: float, reason: str) -> Value:
    if value.evidence == Evidence.REDUCED or slack <= value.slack:
        return value
    return replace(value, slack=slack, note=f"{value.note} {reason}")


def _mean_by_stage(per_epoch: Floats, stages: np.ndarray) -> Floats:
    counts = np.bincount(stages, minlength=len(STAGES))
    return np.bincount(stages, per_epoch, len(STAGES)) / np.where(counts > 0, counts, np.nan)
