"""What follows from the five scorers' hypnograms alone: Table I and the numbers of section III-B."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.dod_scorings import sleep_minutes, sleep_onset
from dsn_lite.methods.scorers import soft_agreement, ties
from dsn_lite.papers.simplesleepnet.results.checks.predictions import MISCOPIED, cohorts
from dsn_lite.recordings.hypnogram import STAGES, Stages, W

_NOTE = "From the released scorings."
_DEMOGRAPHICS = ("Age", "Men", "Women", "BMI", "AHI")


def check_table1(context: Context) -> Values:
    means: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        nights = [_statistics(stages) for scorings in cohort.files.scorings.values() for stages in scorings]
        means |= {(row, cohort.name): _value(fmean(night[row] for night in nights)) for row in nights[0]}
    padded = "N1 (%)", "DOD-H"  # 7.10
    note = f"{_NOTE} Judged to one decimal, like the other shares of its column."
    means[padded] = replace(means[padded], slack=0.045, note=note)
    details = Unchecked("It needs the subjects' details, which are not among the files that dsn-lite reads.")
    columns = [name + suffix for name in ("DOD-H", "DOD-O") for suffix in ("", " SD")]
    return {**means, **{(row, column): details for row in _DEMOGRAPHICS for column in columns}}


def check_section3(context: Context) -> Values:
    """The tie rate is that of the five consensuses of four scorers."""
    values: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        nights = cohort.files.scorings.values()
        cut, whole = _mean_agreement(nights), _mean_agreement(cohort.files.untrimmed.values())
        for scorer, (number, uncut) in enumerate(zip(cut, whole, strict=True), 1):
            # Only DOD-H's cut has parts of ours; see `dod_scorings`.
            hangs_on_cut = cohort.name == "DOD-H" and round(number, 2) != round(uncut, 2)
            doubt = f"It rests on our cut of the nights; whole nights give {uncut:.3f}." if hangs_on_cut else ""
            values[cohort.name, f"Scorer {scorer}"] = replace(_value(number), doubt=doubt)
        tied = [ties(np.delete(night, k, axis=0)).mean() for night in nights for k in range(len(night))]
        values[cohort.name, "Ties (%)"] = _value(100 * fmean(tied))
    return values


def _mean_agreement(nights: Iterable[Stages]) -> list[float]:
    return np.mean([soft_agreement(night) for night in nights], axis=0).tolist()


def _value(number: float) -> Value:
    return Value(number, Evidence.ARTIFACTS, note=_NOTE, cause=MISCOPIED)


def _statistics(stages: Stages) -> dict[str, float]:
    """Shares are of the whole night."""
    onset, minutes = sleep_onset(stages), sleep_minutes(stages)
    shares = {
        f"{name} (%)": 100 * np.sum(stages[onset if stage != W else 0 :] == stage) / len(stages)
        for stage, name in enumerate(STAGES)
    }
    return {
        "Sleep time (min)": minutes,
        "Efficiency (%)": 100 * minutes / (len(stages) / 2),
        "Onset latency (min)": onset / 2,
    } | shares
