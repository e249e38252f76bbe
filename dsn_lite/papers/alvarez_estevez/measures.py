"""Tables 1 to 6 from our runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.ledger import Cell
from dsn_lite.claims.table import Findings
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.alvarez_estevez import summaries
from dsn_lite.papers.alvarez_estevez.studies import SETS
from dsn_lite.training.run import NightResult, pooled_agreement

_KAPPA_SLACK, _MEAN_KAPPA_SLACK, _PASSES_SLACK = 0.05, 0.03, 5
_CAUSE = (
    "Our split is by subject, which the paper does not promise; its leads, its 100 SHHS nights and 8 of "
    "its HMC nights are not public."
)


def majority_vote(probabilities: NDArray[np.floating]) -> NDArray[np.intp]:
    """Over (models, epochs, stages). Among stages with equally many votes, the highest mean probability wins."""
    votes = np.eye(probabilities.shape[-1])[probabilities.argmax(axis=-1)].sum(axis=0)
    return np.where(votes == votes.max(axis=-1, keepdims=True), probabilities.mean(axis=0), -1).argmax(axis=-1)


def table1(outcome: Outcome) -> Findings:
    return {
        (row, column): outcome.value(
            number, _PASSES_SLACK if column == "Iterations" else _KAPPA_SLACK, _short(outcome, row.split()[:1]), _CAUSE
        )
        for (row, column), number in _measured(outcome).table1.items()
    }


def table2(outcome: Outcome) -> Findings:
    return {
        (row, column): outcome.value(kappa, _KAPPA_SLACK, _short(outcome, (row.split()[0], column[2:-1])), _CAUSE)
        for (row, column), kappa in _measured(outcome).table2.items()
    }


def table3(outcome: Outcome) -> Findings:
    return _of_all_databases(outcome, _measured(outcome).table3, _KAPPA_SLACK)


def table4(outcome: Outcome) -> Findings:
    return _of_all_databases(outcome, summaries.table4_from(_measured(outcome).table3), _MEAN_KAPPA_SLACK)


def table5(outcome: Outcome) -> Findings:
    return _of_all_databases(outcome, summaries.table5_from(_measured(outcome).table3), _KAPPA_SLACK)


@dataclass(frozen=True)
class _Measured:
    table1: dict[Cell, float]
    table2: dict[Cell, float]
    table3: dict[Cell, float]


@lru_cache(maxsize=1)
def _measured(outcome: Outcome) -> _Measured:
    """Kappa over the pooled epochs of each set of nights."""
    local, ensemble = {}, {}
    external: dict[Cell, float] = {}
    for (database, name), job in outcome.jobs.items():
        row = f"{database} {name}"
        local[row, "Iterations"] = float(np.ceil(outcome.runs[database, name].record["history"][-1]["pass"]))
        for column, nights in zip(("TR", "VAL", "TS"), job.split.parts.values(), strict=True):
            local[row, column] = pooled_agreement(outcome.results((database, name), nights)).kappa
        whole = [night for nights in job.split.parts.values() for night in nights]
        results = {home: outcome.results((home, name), whole) for home in SETS if (home, name) in outcome.jobs}
        external |= {(row, f"M({home})"): pooled_agreement(found).kappa for home, found in results.items()}
        if others := [found for home, found in results.items() if home != database]:
            ensemble[row, "Ensemble"] = _ensemble_kappa(others)
    return _Measured(local, external, summaries.table3_from(local, external) | ensemble)


def _ensemble_kappa(members: Sequence[Sequence[NightResult]]) -> float:
    probabilities = np.stack([np.concatenate([night.probabilities for night in nights]) for nights in members])
    return agreement(np.concatenate([night.stages for night in members[0]]), majority_vote(probabilities)).kappa


def _of_all_databases(outcome: Outcome, numbers: summaries.Numbers, slack: float) -> Findings:
    shortfall = _short(outcome, SETS)
    return {cell: outcome.value(kappa, slack, shortfall, _CAUSE) for cell, kappa in numbers.items()}


def _short(outcome: Outcome, databases: Iterable[str]) -> str:
    return outcome.shortfall(SETS[database].names[0] for database in databases)
