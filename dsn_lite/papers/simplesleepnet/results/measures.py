"""The tables from our runs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dsn_lite.claims.ledger import Cell, Value
from dsn_lite.claims.table import Values
from dsn_lite.errors import InputError
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.methods.scorers import Consensus
from dsn_lite.papers.simplesleepnet.results.checks.predictions import AVERAGED, cohorts
from dsn_lite.papers.simplesleepnet.results.scoring import Scores, mean_and_deviation, night_scores
from dsn_lite.papers.simplesleepnet.results.studies import COHORTS, EXTERNAL
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram, on_grid
from dsn_lite.training.run import NightResult, pooled_agreement

_CAUSE = "Our folds are drawn anew, and the authors' result is from one run."


def references(outcome: StudyResults, title: str, results: Iterable[NightResult]) -> list[tuple[Consensus, np.ndarray]]:
    """Each night's weighted consensus with our stages. Simulated nights have one scorer, and equal weights."""
    panels = (
        {}
        if outcome.planner.simulated
        else {cohort.name: cohort.panel.references for cohort in outcome.planner.context.once(cohorts)}
    )
    pairs = []
    for night in results:
        stages = night.probabilities.argmax(axis=1)
        if (voted := panels.get(title, {}).get(night.name)) is None:
            pairs.append((Consensus(night.stages.astype(np.int64), np.ones(len(stages))), stages))
            continue
        if night.onset / EPOCH_SECONDS + len(stages) > len(voted.stages) + 1:
            raise InputError(
                f"{night.name}.h5 has more epochs than its scorers' hypnograms, so they cannot be aligned. "
                "Fetch it again."
            )
        placed = on_grid(Hypnogram(stages.astype(np.int8), night.onset), 0, len(voted.stages)).stages
        pairs.append((voted._replace(stages=np.where(placed == UNSCORED, UNSCORED, voted.stages)), placed))
    return pairs


def scores(outcome: StudyResults, title: str, results: Iterable[NightResult]) -> Scores:
    return np.array([night_scores(*pair) for pair in references(outcome, title, results)])


def learning_curves(outcome: StudyResults) -> dict[str, dict[int, list[float]]]:
    """Each run's mean F1, by its set and its number of training nights."""
    curves: dict[str, dict[int, list[float]]] = {}
    for key in outcome.jobs:
        title, size, _ = key
        f1 = scores(outcome, title, outcome.results(key))[:, 0].mean()
        curves.setdefault(title, {}).setdefault(size, []).append(f1)
    return curves


def by_night(outcome: StudyResults) -> dict[Cell, Value]:
    """Mean and deviation over nights, within 2 points overall and 5 for a stage or a deviation."""
    values: dict[Cell, Value] = {}
    for (title, row), results in outcome.grouped().items():
        used = [name for other, wanted in COHORTS.items() if other == title or other in row for name in wanted.names]
        for column, number in mean_and_deviation(scores(outcome, title, results)).items():
            slack = 5 if column in STAGES or column.endswith("SD") else 2
            values[f"{title} {row}", column] = outcome.value(number, slack, outcome.shortfall(used), _CAUSE)
    return values


def transfer(outcome: StudyResults) -> Values:
    """The printed rows of transfer are not the models' alone, so that comes first as a cause."""
    return {
        cell: value if cell[0].endswith("from scratch") else replace(value, cause=AVERAGED)
        for cell, value in by_night(outcome).items()
    }


def by_epoch(outcome: StudyResults) -> Values:
    return {
        (row, title): outcome.value(
            100 * pooled_agreement(results).macro_f1, 2, outcome.shortfall(EXTERNAL[title].names), _CAUSE
        )
        for (title, row), results in outcome.grouped().items()
    }
