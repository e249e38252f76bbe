"""What the paper concludes, tested night by night on the released predictions or on our runs."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from dsn_lite.claims.conclusions import Judgement, above, all_above, combined
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.table import Context, TwoSources
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.intervals import Interval, difference_of_groups, paired_interval
from dsn_lite.papers.simplesleepnet.results import measures
from dsn_lite.papers.simplesleepnet.results.checks.predictions import (
    ABLATIONS,
    BENCHMARK,
    FULL,
    Cohort,
    cohorts,
    learning_curve,
    scorer_rows,
)
from dsn_lite.papers.simplesleepnet.results.studies import COHORTS

# By cohort and row of a table: each night's F1.
Nights = Mapping[tuple[str, str], Mapping[str, float]]
_MODEL, _AVERAGE, _BEST = "SimpleSleepNet", "the average scorer", "the best scorer"
_NETWORKS, _UNREDUCED = ("DeepSleepNet", "SeqSleepNet"), "No frequency reduction"
_ROWS = {
    "table3": {row: BENCHMARK[row] for row in (_MODEL, *_NETWORKS)},
    "table4": {row: ABLATIONS[row] for row in (_MODEL, _UNREDUCED)},
    "table6": {"F4-O2": "single_channel/f4_o2"},
    "table7": {"from scratch": FULL},
    "figure4": {f"context {length}": f"temporal_context/tc_{length}" for length in (1, 7, 21)},
}
_PAIRED = "with a paired 95% interval over nights"
_ABLATIONS = 9
_MARGIN = 2  # points of F1. The paper gives none for "on par" or "plateau".
_MARGIN_NOTE = f"The paper gives no margin; we allow {_MARGIN} points."
_PLATEAUS = {"DOD-H": 12, "DOD-O": 25}  # training nights: section III-E3


def _leads(f1: Nights, first: str, second: str, level: float = 0.95) -> dict[str, Interval]:
    return {cohort: paired_interval(*_paired(f1[cohort, first], f1[cohort, second]), level=level) for cohort in COHORTS}


def _beats(rivals: Sequence[str], f1: Nights, evidence: Evidence) -> Judgement:
    leads = {f"{cohort}, {rival}": lead for rival in rivals for cohort, lead in _leads(f1, _MODEL, rival).items()}
    return all_above(leads, evidence, f"{_MODEL}'s F1 minus the other's, {_PAIRED}")


def _reduction_helps(f1: Nights, evidence: Evidence) -> Judgement:
    """The paper singles this ablation out for being the worst, so the interval allows for all of them (Bonferroni)."""
    level = 1 - 0.05 / _ABLATIONS
    what = (
        f"It is the worst of {_ABLATIONS} ablations with one training each, so the paired interval over nights is "
        f"widened to {level:.1%}. The gain in F1"
    )
    return all_above(_leads(f1, _MODEL, _UNREDUCED, level), evidence, what)


def _one_lead_is_on_par(f1: Nights, evidence: Evidence) -> Judgement:
    what = f"{_MARGIN_NOTE} Its F1 on F4-O2 minus the average scorer's, {_PAIRED}"
    return all_above(_leads(f1, "F4-O2", _AVERAGE), evidence, what, level=-_MARGIN)


def _context_plateaus(f1: Nights, evidence: Evidence) -> Judgement:
    rise = all_above(
        _leads(f1, "context 7", "context 1"), evidence, f"The F1 with 7 epochs minus that with 1, {_PAIRED}"
    )
    flat = all_above(_leads(f1, "context 7", "context 21"), evidence, "Minus that with 21", level=-_MARGIN)
    return Judgement(combined([rise.verdict, flat.verdict]), evidence, f"{rise.note} {flat.note} {_MARGIN_NOTE}")


def _size_plateaus(curves: Mapping[str, Mapping[int, Sequence[float]]], evidence: Evidence) -> Judgement:
    """A run tests on its own few nights, so the runs are the units."""
    gaps = {}
    for cohort, enough in _PLATEAUS.items():
        sizes = sorted(size for size in curves[cohort] if size >= enough)
        if len(sizes) < 2:
            raise KeyError(enough)
        first, last = curves[cohort][sizes[0]], curves[cohort][sizes[-1]]
        gaps[f"{cohort}, {sizes[0]} nights minus {sizes[-1]}"] = difference_of_groups(first, last)
    return all_above(gaps, evidence, f"{_MARGIN_NOTE} The F1, with a 95% interval over the runs", level=-_MARGIN)


def _losses(f1: Nights) -> dict[str, Interval]:
    return {
        target: paired_interval(*_paired(f1[target, "from scratch"], f1[target, f"from {source}"]))
        for source, target in (("DOD-O", "DOD-H"), ("DOD-H", "DOD-O"))
    }


def _transfer_loses(f1: Nights, evidence: Evidence) -> Judgement:
    return all_above(_losses(f1), evidence, f"The loss of F1 on each target set, {_PAIRED}")


def _transfer_is_lopsided(f1: Nights, evidence: Evidence) -> Judgement:
    losses = _losses(f1)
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
    by_scorer = {}
    for cohort in both:
        by_scorer[cohort.name, _AVERAGE] = cohort.f1_by_night(cohort.panel.scorers.mean(axis=0))
        by_scorer[cohort.name, _BEST] = cohort.f1_by_night(scorer_rows(cohort.panel)["Scorer (best)"])
    return by_scorer


def _released(context: Context, table: str) -> Nights:
    """Only that table's rows, so that checking one does not read the predictions of all."""
    both = context.once(cohorts)
    by_row = dict(_scorers(both))
    for target, source in (both, both[::-1]):
        by_row |= {(target.name, row): target.f1_by_night(target.model(folder)) for row, folder in _ROWS[table].items()}
        if table == "table7":
            transferred = np.mean(target.transfer_from(source), axis=0)
            by_row[target.name, f"from {source.name}"] = target.f1_by_night(transferred)
    return by_row


def _trained(outcome: StudyResults) -> Nights:
    """A night that several runs staged gets their mean. Simulated nights have no scorers."""
    by_row = {} if outcome.planner.simulated else dict(_scorers(outcome.planner.context.once(cohorts)))
    for (title, row), results in outcome.grouped().items():
        names = np.array([night.name for night in results])
        f1 = measures.scores(outcome, title, results)[:, 0]
        by_row[title, row] = {name: f1[names == name].mean() for name in dict.fromkeys(names.tolist())}
    return by_row


def _released_curves(context: Context) -> dict[str, dict[int, list[float]]]:
    return {cohort.name: learning_curve(cohort) for cohort in context.once(cohorts)}


def _shortfall(outcome: StudyResults) -> str:
    return outcome.shortfall(name for spec in COHORTS.values() for name in spec.names)


def _by_night(table: str) -> TwoSources[Nights]:
    return TwoSources(table, partial(_released, table=table), Evidence.ARTIFACTS, _trained, _shortfall)


_CURVES = TwoSources("figure3", _released_curves, Evidence.ARTIFACTS, measures.learning_curves, _shortfall)

CONCLUSIONS = (
    _by_night("table3").conclusion("SimpleSleepNet beats the average scorer", partial(_beats, [_AVERAGE])),
    _by_night("table3").conclusion("SimpleSleepNet beats the best scorer", partial(_beats, [_BEST])),
    _by_night("table3").conclusion("SimpleSleepNet beats DeepSleepNet and SeqSleepNet", partial(_beats, _NETWORKS)),
    _by_night("table4").conclusion("Frequency reduction raises SimpleSleepNet's F1", _reduction_helps),
    _by_night("table6").conclusion("With one EEG lead it is on par with the average scorer", _one_lead_is_on_par),
    _CURVES.conclusion("F1 plateaus at 12 training nights of DOD-H, and 25 of DOD-O", _size_plateaus),
    _by_night("figure4").conclusion("F1 rises up to a context of 7 epochs, and then plateaus", _context_plateaus),
    _by_night("table7").conclusion("Direct transfer does worse than training from scratch", _transfer_loses),
    _by_night("table7").conclusion("Transfer works better from DOD-O than to it", _transfer_is_lopsided),
)
