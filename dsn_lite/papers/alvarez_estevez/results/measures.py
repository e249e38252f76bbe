"""Tables 1 to 6 from our runs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.ledger import Cell, Value
from dsn_lite.claims.table import Values
from dsn_lite.experiments.cross_cohort import results_by_model, results_of_part, voted
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED, summaries
from dsn_lite.papers.alvarez_estevez.results.studies import SETS
from dsn_lite.training.run import NightResult, pooled_agreement

# The group's own rerun comes within this of all six local kappas, but misses 18 of the 30 external ones by more.
_LOCAL_SPREAD = 0.05
_NO_SPREAD = "A single cell of this kind is not judged: the group's own rerun varies too much, or does not report it."
_CAUSE = (
    "The split by epoch is our inference, and the paper's leads, its 100 SHHS nights and 8 of its HMC nights are "
    "not public."
)
_BY_SUBJECT = "split by subject, where the paper's local kappa is almost surely by epoch"
_LOCAL_COLUMNS = ("Local", "I", "I vs II", "I vs III")


def table1(outcome: StudyResults) -> Values:
    return {
        (row, column): _cell(outcome, number, shortfall(outcome, row.split()[:1], local=True), column in ("VAL", "TS"))
        for (row, column), number in _measured(outcome).table1.items()
    }


def table2(outcome: StudyResults) -> Values:
    values = {}
    for (row, column), kappa in _measured(outcome).table2.items():
        database, home = row.split()[0], column[2:-1]
        short = shortfall(outcome, (database, home), local=database == home)
        values[row, column] = _cell(outcome, kappa, short, is_local=False)
    return values


def table3(outcome: StudyResults) -> Values:
    return _single_cells(outcome, kappas(outcome))


def table4(outcome: StudyResults) -> Values:
    """A mean may be off by as much as the rerun's worst mean, and the rounding of the two."""
    rerun = PUBLISHED.numbers("rerun")
    spread = round(max(abs(rerun["The rerun", column] - rerun["The paper", column]) for _, column in rerun) + 0.01, 2)
    short = {local: shortfall(outcome, SETS, local=local) for local in (False, True)}
    means = summaries.table4_from(kappas(outcome))
    return {cell: outcome.value(mean, spread, short[cell[1] in _LOCAL_COLUMNS], _CAUSE) for cell, mean in means.items()}


def table5(outcome: StudyResults) -> Values:
    return _single_cells(outcome, summaries.table5_from(kappas(outcome)))


def kappas(outcome: StudyResults) -> dict[Cell, float]:
    """Our Table 3."""
    return _measured(outcome).table3


def confusions(outcome: StudyResults, database: str, configuration: str) -> dict[str, NDArray[np.int64]] | None:
    """For each night of a database: `External`, by the other databases' models, and `Ensemble`, by their vote."""
    if (database, configuration) not in outcome.jobs:
        return None
    others = [
        of_model for home, of_model in _by_each_model(outcome, database, configuration).items() if home != database
    ]
    if not others or not others[0]:
        return None
    external = [[pooled_agreement([result]).confusion for result in night] for night in zip(*others, strict=True)]
    ensemble = [pooled_agreement([night]).confusion for night in voted(others)]
    return {"External": np.array(external), "Ensemble": np.array(ensemble)}


def shortfall(outcome: StudyResults, databases: Iterable[str], *, local: bool = False) -> str:
    """`local` numbers are of a model on its own database, and only those depend on how that was split."""
    databases = list(databases)
    others = [_BY_SUBJECT] if local and not any(job.split.epochs for job in outcome.jobs.values()) else []
    if set(databases) == set(SETS) and _measured(outcome).unpredicted:
        others.append("not every model has predicted every database")
    return outcome.shortfall((SETS[database].names[0] for database in databases), *others)


@dataclass(frozen=True)
class _Measured:
    table1: dict[Cell, float]
    table2: dict[Cell, float]
    table3: dict[Cell, float]
    unpredicted: bool  # as when packed runs come from machines with different databases


@lru_cache(maxsize=1)
def _measured(outcome: StudyResults) -> _Measured:
    """Kappa over the pooled epochs of each set of nights."""
    local, ensemble = {}, {}
    external: dict[Cell, float] = {}
    for database, name in outcome.jobs:
        row = f"{database} {name}"
        local[row, "Iterations"] = float(ceil(outcome.runs[database, name].passes))
        for column, part in (("TR", "train"), ("VAL", "validation"), ("TS", "test")):
            local[row, column] = pooled_agreement(
                results_of_part(outcome.runs[database, name], outcome.jobs[database, name], part)
            ).kappa
        results = _by_each_model(outcome, database, name)
        external |= {(row, f"M({home})"): pooled_agreement(of_model).kappa for home, of_model in results.items()}
        if (others := [of_model for home, of_model in results.items() if home != database]) and others[0]:
            ensemble[row, "Ensemble"] = pooled_agreement(voted(others)).kappa
    pairs = len(outcome.jobs) * len({database for database, _ in outcome.jobs})
    return _Measured(local, external, summaries.table3_from(local, external) | ensemble, len(external) < pairs)


def _by_each_model(outcome: StudyResults, database: str, name: str) -> dict[str, list[NightResult]]:
    """By the model's own database, on the nights that all the models could read."""
    nights = outcome.jobs[database, name].nights
    runs = {home: outcome.runs[home, name] for home in SETS if (home, name) in outcome.jobs}
    return results_by_model({home: run for home, run in runs.items() if all(map(run.knows, nights))}, nights)


def _single_cells(outcome: StudyResults, numbers: summaries.Numbers) -> dict[Cell, Value]:
    short = {local: shortfall(outcome, SETS, local=local) for local in (False, True)}
    return {
        cell: _cell(outcome, kappa, short[cell[1] == "Local"], cell[1] == "Local") for cell, kappa in numbers.items()
    }


def _cell(outcome: StudyResults, number: float, short: str, is_local: bool) -> Value:
    value = outcome.value(number, _LOCAL_SPREAD, short, _CAUSE)
    return value if is_local or short else replace(value, note=f"Retrained. {outcome.credit}".strip(), doubt=_NO_SPREAD)
