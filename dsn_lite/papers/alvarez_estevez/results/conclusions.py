"""What the paper concludes, tested on its own Table 3 or on ours."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from dsn_lite.claims.conclusions import Judgement, Standing, above, all_above
from dsn_lite.claims.ledger import Cell, Evidence
from dsn_lite.claims.table import Conclusion, TwoSources
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.metrics.intervals import Interval, bootstrap, mean_interval
from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED, measures
from dsn_lite.papers.alvarez_estevez.results.checks.split import judge_split
from dsn_lite.papers.alvarez_estevez.results.summaries import BEST, DATABASES, Numbers, table5_from

_OVER_DATABASES = "with a paired 95% interval over the databases"
_SCENARIOS = {"local": "Local", "external": "External mean"}


def _exceeds(first: str, second: str, table3: Numbers, evidence: Evidence) -> Judgement:
    leads = _leads(table3, [((name, first), (name, second)) for name in CONFIGURATIONS])
    interval, every = _over_databases(leads), [lead for own in leads for lead in own]
    note = f"It leads in {sum(lead > 0 for lead in every)} of {len(every)} rows. The lead in kappa, {_OVER_DATABASES}:"
    return Judgement(above(interval), evidence, f"{note} {interval.text(3)}.")


def _ensemble_helps(table3: Numbers, evidence: Evidence) -> Judgement:
    judgement = _exceeds("Ensemble", "External mean", table3, evidence)
    over_best = _leads(table3, [((name, "Ensemble"), (name, "External max")) for name in CONFIGURATIONS])
    below = [lead < 0 for own in over_best for lead in own]
    remark = f"It is below the best single model, which nobody knows in advance, in {sum(below)} of {len(below)} rows."
    return replace(judgement, note=f"{judgement.note} {remark}")


def _first_beats_second(pairs: list[tuple[str, str]], table3: Numbers, evidence: Evidence) -> Judgement:
    intervals = {
        scenario: _over_databases(_leads(table3, [((first, column), (second, column)) for first, second in pairs]))
        for scenario, column in _SCENARIOS.items()
    }
    return all_above(intervals, evidence, f"The lead in kappa, {_OVER_DATABASES}", decimals=3)


def _is_best(table3: Numbers, evidence: Evidence) -> Judgement:
    intervals = {}
    for scenario, column in _SCENARIOS.items():
        rivals = [name for name in CONFIGURATIONS if name != BEST]
        over = {name: _over_databases(_leads(table3, [((BEST, column), (name, column))])) for name in rivals}
        rival = min(over, key=lambda name: over[name].estimate)
        intervals[f"{scenario}, {rival}"] = over[rival]
    return all_above(intervals, evidence, f"Its lead in kappa over the best other, {_OVER_DATABASES}", decimals=3)


def _like_people(table3: Numbers, evidence: Evidence) -> Judgement:
    """Section 4.4 compares two ranges, so there is no interval."""
    own, people = table5_from(table3), PUBLISHED.numbers("quoted")
    is_reached = all(own["Range min", where] >= people["Lowest", where] for where in ("Local", "External"))
    ranges = "; ".join(
        f"{where.lower()} {own['Range min', where]:.2f} to {own['Range max', where]:.2f}, against "
        f"{people['Lowest', where]:.2f} to {people['Highest', where]:.2f}"
        for where in ("Local", "External")
    )
    note = f"The kappa of {BEST} and its ensemble, against human agreement on mostly other data: {ranges}."
    return Judgement(Standing.HOLDS if is_reached else Standing.FAILS, evidence, note)


def _leads(table3: Numbers, pairs: Iterable[tuple[Cell, Cell]]) -> list[list[float]]:
    """For each database that has any: the first less the second of each pair of (configuration, column)."""
    pairs, gains = list(pairs), []
    for database in DATABASES:
        cells = [[(f"{database} {name}", column) for name, column in pair] for pair in pairs]
        gains.append([table3[one] - table3[other] for one, other in cells if one in table3 and other in table3])
    return [leads for leads in gains if leads]


def _over_databases(leads: list[list[float]]) -> Interval:
    """A database's rows share their nights, so they count once. Leads that all round alike give no interval."""
    if not leads:
        raise KeyError("these rows were not trained")
    means = [fmean(own) for own in leads]
    return mean_interval(means if np.ptp(means) > 1e-9 else means[:1])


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


_TABLE3 = TwoSources(
    "table4",
    released=lambda context: PUBLISHED.numbers("table3"),
    evidence=Evidence.ARITHMETIC,
    trained=measures.kappas,
    shortfall=lambda results: measures.shortfall(results, DATABASES, local=True),
)
_LSTM_AND_CNN = [(name, name.replace("_LSTM", "")) for name in CONFIGURATIONS if "LSTM" in name]
_RAW_AND_FILTERED = [(name.replace("_F", ""), name) for name in CONFIGURATIONS if "_F" in name]

CONCLUSIONS = (
    _TABLE3.conclusion("Local kappa overstates kappa on external data", partial(_exceeds, "Local", "External mean")),
    replace(
        _TABLE3.conclusion("On external data, the ensemble beats the average single model", _ensemble_helps),
        measure=_ensemble_by_night,
    ),
    _TABLE3.conclusion("Local kappa also exceeds the ensemble's", partial(_exceeds, "Local", "Ensemble")),
    _TABLE3.conclusion("An LSTM beats a CNN on as many epochs", partial(_first_beats_second, _LSTM_AND_CNN)),
    _TABLE3.conclusion("CNN_LSTM_5 is the best configuration", _is_best),
    _TABLE3.conclusion("The networks do better without the filters", partial(_first_beats_second, _RAW_AND_FILTERED)),
    replace(_TABLE3, table="table5").conclusion("Kappa lies within the range of human agreement", _like_people),
    Conclusion("The local test set holds subjects that training did not see", "table1", check=judge_split),
)
