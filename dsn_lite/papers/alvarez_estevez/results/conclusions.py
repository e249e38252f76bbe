"""What the paper concludes, tested on its own Table 3 or on ours."""

from collections.abc import Callable, Iterable
from functools import partial
from statistics import fmean

import numpy as np

from dsn_lite.claims.conclusions import Judgement, above, all_above
from dsn_lite.claims.ledger import Cell, Evidence
from dsn_lite.claims.table import Conclusion, Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.metrics.intervals import Interval, bootstrap, mean_interval
from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED, measures
from dsn_lite.papers.alvarez_estevez.results.checks.split import judge_split
from dsn_lite.papers.alvarez_estevez.results.summaries import BEST, DATABASES, Numbers

# From a Table 3 to a judgement; None if it lacks the rows.
Test = Callable[[Numbers, Evidence], Judgement | None]
_OVER_DATABASES = "with a paired 95% interval over the databases"
_SCENARIOS = {"local": "Local", "external": "External mean"}


def _exceeds(first: str, second: str, table3: Numbers, evidence: Evidence) -> Judgement | None:
    leads = _leads(table3, [((name, first), (name, second)) for name in CONFIGURATIONS])
    if not leads:
        return None
    found, every = _over_databases(leads), [lead for own in leads for lead in own]
    note = f"It leads in {sum(lead > 0 for lead in every)} of {len(every)} rows. The lead in kappa, {_OVER_DATABASES}:"
    return Judgement(above(found), evidence, f"{note} {found.text(3)}.")


def _lstm_helps(table3: Numbers, evidence: Evidence) -> Judgement | None:
    pairs = [(name, name.replace("_LSTM", "")) for name in CONFIGURATIONS if "LSTM" in name]
    leads = {
        scenario: _leads(table3, [((lstm, column), (cnn, column)) for lstm, cnn in pairs])
        for scenario, column in _SCENARIOS.items()
    }
    if not all(leads.values()):
        return None
    intervals = {scenario: _over_databases(found) for scenario, found in leads.items()}
    return all_above(intervals, evidence, f"The lead in kappa, {_OVER_DATABASES}", decimals=3)


def _is_best(table3: Numbers, evidence: Evidence) -> Judgement | None:
    intervals = {}
    for scenario, column in _SCENARIOS.items():
        leads = {name: _leads(table3, [((BEST, column), (name, column))]) for name in CONFIGURATIONS if name != BEST}
        if not all(leads.values()):
            return None
        over = {name: _over_databases(found) for name, found in leads.items()}
        rival = min(over, key=lambda name: over[name].estimate)
        intervals[f"{scenario}, {rival}"] = over[rival]
    return all_above(intervals, evidence, f"Its lead in kappa over the best other, {_OVER_DATABASES}", decimals=3)


def _leads(table3: Numbers, pairs: Iterable[tuple[Cell, Cell]]) -> list[list[float]]:
    """For each database that has any: the first less the second of each pair of (configuration, column)."""
    pairs, found = list(pairs), []
    for database in DATABASES:
        cells = [[(f"{database} {name}", column) for name, column in pair] for pair in pairs]
        found.append([table3[one] - table3[other] for one, other in cells if one in table3 and other in table3])
    return [leads for leads in found if leads]


def _over_databases(leads: list[list[float]]) -> Interval:
    """A database's rows share their nights, so they count once."""
    return mean_interval([fmean(own) for own in leads])


def _ensemble_by_night(outcome: StudyResults) -> Judgement | None:
    trained = [name for _, name in outcome.jobs]
    name, intervals = BEST if BEST in trained else trained[0], {}
    for database in DATABASES:
        if counts := measures.confusions(outcome, database, name):
            nights = zip(counts["Ensemble"], counts["External"], strict=True)
            leads = np.array([_kappa(ensemble) - fmean(map(_kappa, single)) for ensemble, single in nights])
            if (defined := leads[np.isfinite(leads)]).size:
                intervals[database] = bootstrap(defined)
    if not intervals:
        return None
    what = f"The lead in kappa for {name}, with a paired 95% interval over nights"
    return all_above(intervals, Evidence.RETRAINED, what, decimals=3).of_runs(measures.shortfall(outcome, DATABASES))


def _kappa(confusion: np.ndarray) -> float:
    return Agreement(confusion, np.zeros(len(confusion))).kappa


def _check(test: Test, context: Context) -> Judgement:
    judgement = test(PUBLISHED.numbers("table3"), Evidence.ARITHMETIC)
    assert judgement, "the printed table is whole"
    return judgement


def _measure(test: Test, outcome: StudyResults) -> Judgement | None:
    judgement = test(measures.kappas(outcome), Evidence.RETRAINED)
    return judgement and judgement.of_runs(measures.shortfall(outcome, DATABASES, local=True))


def _conclusion(statement: str, test: Test) -> Conclusion:
    return Conclusion(statement, "table4", check=partial(_check, test), measure=partial(_measure, test))


CONCLUSIONS = (
    _conclusion("Local kappa overstates kappa on external data", partial(_exceeds, "Local", "External mean")),
    Conclusion(
        "The ensemble beats the local models on external data",
        "table4",
        check=partial(_check, partial(_exceeds, "Ensemble", "External mean")),
        measure=_ensemble_by_night,
    ),
    _conclusion("Local kappa also exceeds the ensemble's", partial(_exceeds, "Local", "Ensemble")),
    _conclusion("An LSTM beats a CNN on as many epochs", _lstm_helps),
    _conclusion("CNN_LSTM_5 is the best configuration", _is_best),
    Conclusion("Local kappa is of new people (we infer a split by epoch)", "table1", check=judge_split),
)
