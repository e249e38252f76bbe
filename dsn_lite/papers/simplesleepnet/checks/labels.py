"""What follows from the five scorers' hypnograms alone: Table I and the numbers of section III-B."""

from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.dod_scorings import Stages
from dsn_lite.metrics.consensus import consensus, soft_agreement
from dsn_lite.papers.simplesleepnet.checks.predictions import cohorts
from dsn_lite.psg.hypnogram import STAGES, W

_NOTE = "From the released scorings."
_CAUSE = "Probably another cut of a few nights, or a slip in copying the number."
_DEMOGRAPHICS = ("Age", "Men", "Women", "BMI", "AHI")


def check_table1(context: Context) -> Findings:
    findings: dict[Cell, Value | Unchecked] = {}
    for cohort in context.once(cohorts):
        nights = [_statistics(stages) for scorings in cohort.files.scorings.values() for stages in scorings]
        for row in nights[0]:
            findings[row, cohort.name] = Value(
                fmean(night[row] for night in nights), Evidence.ARTIFACTS, note=_NOTE, cause=_CAUSE
            )
        unreleased = Unchecked("The subjects' details were not released.")
        findings |= {(row, cohort.name + suffix): unreleased for row in _DEMOGRAPHICS for suffix in ("", " SD")}
    return findings


def check_section3(context: Context) -> Findings:
    """The tie rate is that of the five consensuses of four scorers."""
    findings: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        nights = cohort.files.scorings.values()
        numbers = {
            f"Scorer {k}": mean
            for k, mean in enumerate(np.mean([soft_agreement(night) for night in nights], axis=0), 1)
        }
        numbers["Ties (%)"] = 100 * np.mean(
            [consensus(np.delete(night, k, axis=0)).tied.mean() for night in nights for k in range(len(night))]
        )
        findings |= {
            (cohort.name, column): Value(number, Evidence.ARTIFACTS, note=_NOTE, cause=_CAUSE)
            for column, number in numbers.items()
        }
    return findings


def _statistics(stages: Stages) -> dict[str, float]:
    """Sleep begins at the third of the first three sleep epochs in a row. Shares are of the whole night."""
    asleep = stages > W
    onset = int(np.argmax(asleep[:-2] & asleep[1:-1] & asleep[2:])) + 2
    shares = {
        f"{name} (%)": 100 * np.sum(stages[onset if stage != W else 0 :] == stage) / len(stages)
        for stage, name in enumerate(STAGES)
    }
    slept = asleep[onset:].sum()
    return {
        "Sleep time (min)": slept / 2,
        "Efficiency (%)": 100 * slept / len(stages),
        "Onset latency (min)": onset / 2,
    } | shares
