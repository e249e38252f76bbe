"""What the paper concludes, tested night by night on the released predictions or on our runs."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from dsn_lite.claims.conclusions import Judgement, Standing, above, all_above
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.table import Conclusion, Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.intervals import Interval, bootstrap, paired_interval
from dsn_lite.papers.simplesleepnet.results import PUBLISHED, measures
from dsn_lite.papers.simplesleepnet.results.checks.predictions import (
    ABLATIONS,
    BENCHMARK,
    FULL,
    Cohort,
    cohorts,
    scorer_rows,
)
from dsn_lite.papers.simplesleepnet.results.studies import COHORTS

# By cohort and row of a table: each night's F1.
Nights = Mapping[tuple[str, str], Mapping[str, float]]
Test = Callable[[Nights, Evidence], Judgement]
_MODEL, _AVERAGE, _BEST = "SimpleSleepNet", "the average scorer", "the best scorer"
_NETWORKS, _UNREDUCED = ("DeepSleepNet", "SeqSleepNet"), "No frequency reduction"
_ROWS = {
    "table3": {row: BENCHMARK[row] for row in (_MODEL, *_NETWORKS)},
    "table4": {row: ABLATIONS[row] for row in (_MODEL, _UNREDUCED)},
    "table7": {"from scratch": FULL},
}
_PAIRED = "with a paired 95% interval over nights"


def _beats(*rivals: str) -> Test:
    def test(f1: Nights, evidence: Evidence) -> Judgement:
        intervals = {}
        for cohort in COHORTS:
            for rival in rivals:
                name = f"{cohort}, {rival}" if rivals[1:] else cohort
                intervals[name] = paired_interval(*_paired(f1[cohort, _MODEL], f1[cohort, rival]))
        return all_above(intervals, evidence, f"{_MODEL}'s F1 minus the other's, {_PAIRED}")

    return test


def _transfer_as_printed(f1: Nights, evidence: Evidence) -> Judgement:
    printed = PUBLISHED.numbers("table7")["DOD-O from DOD-H", "F1"]
    found = bootstrap(list(f1["DOD-O", "from DOD-H"].values()))
    verdict = Standing.HOLDS if found.low <= printed <= found.high else Standing.FAILS
    note = f"The models' F1, with a 95% interval over nights, is {found.text()}; the paper has {printed}."
    return Judgement(verdict, evidence, note)


def _transfer_is_lopsided(f1: Nights, evidence: Evidence) -> Judgement:
    losses = {
        target: paired_interval(*_paired(f1[target, "from scratch"], f1[target, f"from {source}"]))
        for source, target in (("DOD-O", "DOD-H"), ("DOD-H", "DOD-O"))
    }
    # The two sets have other nights, so one interval must clear the other.
    larger, smaller = losses["DOD-O"], losses["DOD-H"]
    verdict = above(Interval(larger.estimate - smaller.estimate, larger.low - smaller.high, larger.high - smaller.low))
    figures = "; ".join(f"to {target} {loss.text()}" for target, loss in losses.items())
    return Judgement(verdict, evidence, f"The loss of F1 against training from scratch, {_PAIRED}: {figures}.")


def _paired(first: Mapping[str, float], second: Mapping[str, float]) -> tuple[list[float], list[float]]:
    nights = [night for night in first if night in second]
    return [first[night] for night in nights], [second[night] for night in nights]


def _scorers(both: Iterable[Cohort]) -> Nights:
    """Scorers meet the consensus of the other four, and models that of the best four, as in the paper."""
    found = {}
    for cohort in both:
        found[cohort.name, _AVERAGE] = cohort.f1_by_night(cohort.panel.scorers.mean(axis=0))
        found[cohort.name, _BEST] = cohort.f1_by_night(scorer_rows(cohort.panel)["Scorer (best)"])
    return found


def _released(context: Context, table: str) -> Nights:
    """Only that table's rows, so that checking one does not read the predictions of all."""
    both = context.once(cohorts)
    found = dict(_scorers(both))
    for target, source in (both, both[::-1]):
        found |= {(target.name, row): target.f1_by_night(target.model(folder)) for row, folder in _ROWS[table].items()}
        if table == "table7":
            transferred = np.mean(target.transfer_from(source), axis=0)
            found[target.name, f"from {source.name}"] = target.f1_by_night(transferred)
    return found


def _trained(outcome: StudyResults) -> Nights:
    """A night that several runs staged gets their mean. Simulated nights have no scorers."""
    found = {} if outcome.planner.simulated else dict(_scorers(outcome.planner.context.once(cohorts)))
    for (title, row), results in outcome.grouped().items():
        names = np.array([night.name for night in results])
        f1 = measures.scores(outcome, title, results)[:, 0]
        found[title, row] = {name: f1[names == name].mean() for name in dict.fromkeys(names.tolist())}
    return found


def _check(test: Test, table: str, context: Context) -> Judgement:
    return test(_released(context, table), Evidence.ARTIFACTS)


def _measure(test: Test, outcome: StudyResults) -> Judgement | None:
    f1 = _trained(outcome)
    try:
        judgement = test(f1, Evidence.RETRAINED)
    except KeyError:  # a set or a model that was not trained
        return None
    return judgement.of_runs(outcome.shortfall(name for wanted in COHORTS.values() for name in wanted.names))


def _conclusion(statement: str, table: str, test: Test) -> Conclusion:
    return Conclusion(statement, table, check=partial(_check, test, table), measure=partial(_measure, test))


CONCLUSIONS = (
    _conclusion("SimpleSleepNet beats the average scorer", "table3", _beats(_AVERAGE)),
    _conclusion("SimpleSleepNet beats the best scorer", "table3", _beats(_BEST)),
    _conclusion("SimpleSleepNet beats DeepSleepNet and SeqSleepNet", "table3", _beats(*_NETWORKS)),
    _conclusion("Frequency reduction raises SimpleSleepNet's F1", "table4", _beats(_UNREDUCED)),
    _conclusion("Transfer from DOD-H reaches an F1 of 62.6 on DOD-O", "table7", _transfer_as_printed),
    _conclusion("Transfer works better from DOD-O than to it", "table7", _transfer_is_lopsided),
)
