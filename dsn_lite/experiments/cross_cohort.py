"""Alvarez-Estevez and Rijsman's experiment: one model for each cohort, tested locally, externally and in a vote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.datasets.dataset import Night
from dsn_lite.experiments.study_results import FinishedRun
from dsn_lite.methods.voting import vote_shares
from dsn_lite.metrics.cohort import pooled_by, pooled_intervals
from dsn_lite.metrics.intervals import Interval
from dsn_lite.training.job import Job
from dsn_lite.training.results import NightResult, agreements
from dsn_lite.training.run import own_epochs

if TYPE_CHECKING:
    import pandas

ENSEMBLE = "ensemble"
COLUMNS = ("trained_on", "tested_on", "kappa", "low", "high")  # version 1
SERIES = {"I": "Local (I)", "II": "External, single models (II)", "III": "External, ensemble (III)"}


@dataclass(frozen=True, eq=False)
class CrossCohort:
    """The kappa of each cohort's model on every cohort, as `cross_cohort` returns it.

    Attributes:
        model: The name of the network.
        cohorts: The names of the cohorts.
        kappas: For each pair of the cohort trained on, or "ensemble", and the cohort tested on, the pooled kappa as a
            named tuple of `estimate`, `low` and `high`. The interval is a 95% one over subjects.
        ensemble: The path of the majority vote of all the models, which `stage` takes as its model.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> files = dsn_lite.simulate("other-site", site="c", nights=3, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> result = dsn_lite.cross_cohort("deepsleepnet-lite", ["nights", "other-site"], "sites", settings=brief)
        >>> result.to_dataframe().pivot(index="trained_on", columns="tested_on", values="kappa").shape
        (3, 2)
    """

    model: str
    cohorts: Sequence[str]
    kappas: Mapping[tuple[str, str], Interval]
    ensemble: Path
    _remarks: Sequence[str] = field(repr=False)

    def __repr__(self) -> str:
        cohorts = "; ".join(
            f"{name} {self.kappas[name, name].estimate:.3f} / {self.kappas[ENSEMBLE, name].estimate:.3f}"
            for name in self.cohorts
        )
        return f"<CrossCohort of {self.model}, local kappa / that of the others' vote: {cohorts}>"

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the rows of `matrix.csv`, with the columns trained_on, tested_on, kappa, low and high."""
        import pandas

        return pandas.DataFrame([(*pair, *kappa) for pair, kappa in self.kappas.items()], columns=COLUMNS)

    def _columns(self, cohort: str) -> dict[str, Interval]:
        """Return one cohort's three kappas of Table 4. The mean over the other cohorts' models has no interval."""
        external = fmean(self.kappas[home, cohort].estimate for home in self.cohorts if home != cohort)
        kappas = self.kappas[cohort, cohort], Interval(external, np.nan, np.nan), self.kappas[ENSEMBLE, cohort]
        return dict(zip(SERIES.values(), kappas, strict=True))


def results_of_part(run: FinishedRun, job: Job, part: str) -> list[NightResult]:
    """Return the results of one part of the split, on that part's epochs."""
    nights = job.split.parts[part]
    return [own_epochs(run.result(night), job.split, part) for night in nights if not run.left_out(night)]


def results_by_model(runs: Mapping[str, FinishedRun], nights: Sequence[Night]) -> dict[str, list[NightResult]]:
    """Return each model's results on the nights that all the models could read."""
    readable = [night for night in nights if not any(run.left_out(night) for run in runs.values())]
    return {home: [run.result(night) for night in readable] for home, run in runs.items()}


def voted(members: Sequence[Sequence[NightResult]]) -> list[NightResult]:
    """Return the ensemble's result for each night, which is its members' majority vote."""
    return [
        replace(results[0], probabilities=vote_shares([result.probabilities for result in results]))
        for results in zip(*members, strict=True)
    ]


def kappa_over_subjects(results: Sequence[NightResult]) -> Interval:
    """Return kappa over all epochs, with a jackknife interval over subjects. One subject gives no interval."""
    if not results:
        return Interval(np.nan, np.nan, np.nan)
    return pooled_intervals(pooled_by([night.subject for night in results], agreements(results)))["kappa"]


def kappa_matrix(jobs: Mapping[str, Job], runs: Mapping[str, FinishedRun]) -> dict[tuple[str, str], Interval]:
    """Return kappa by (model, cohort). A model is tested on its own cohort's test set and on all of every other."""
    kappas: dict[tuple[str, str], Interval] = {}
    for cohort, job in jobs.items():
        others = results_by_model({home: run for home, run in runs.items() if home != cohort}, job.nights)
        results = others | {cohort: results_of_part(runs[cohort], job, "test"), ENSEMBLE: voted(list(others.values()))}
        kappas |= {(source, cohort): kappa_over_subjects(of_source) for source, of_source in results.items()}
    return {(source, cohort): kappas[source, cohort] for source in (*jobs, ENSEMBLE) for cohort in jobs}
