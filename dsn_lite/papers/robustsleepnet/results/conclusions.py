"""What the paper concludes. We have no predictions of it, so the intervals are over its data sets."""

from collections.abc import Callable, Mapping
from functools import partial
from statistics import fmean
from typing import Any

from dsn_lite.claims.conclusions import Judgement, Standing, above, all_above
from dsn_lite.claims.ledger import Cell, Evidence
from dsn_lite.claims.printed import Rounding
from dsn_lite.claims.table import Conclusion, Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.intervals import mean_interval
from dsn_lite.papers.robustsleepnet.results import PUBLISHED, measures
from dsn_lite.papers.robustsleepnet.results.checks import result_files
from dsn_lite.papers.robustsleepnet.results.corpus import LARGE, SETS

Numbers = Mapping[Cell, float]
Test = Callable[[Any, Evidence], Judgement]
_OVER_SETS = "with a paired 95% interval over the target sets"
_ON_PAR = 1  # point of macro F1: the loss that the paper itself calls on a par


def _direct_transfer(f1: Numbers, evidence: Evidence) -> Judgement:
    """A statement about these eight sets, so their mean decides if it reaches the printed number."""
    printed = PUBLISHED.text("text")
    least, _ = Rounding.NEAREST.span(printed["Direct transfer (% of from scratch)", "Value"])
    shares = {title: 100 * f1[title, "DT"] / f1[title, "LFS"] for title in SETS}
    found, worst = mean_interval(list(shares.values())), min(shares, key=shares.__getitem__)
    verdict = Standing.HOLDS if found.estimate >= least else above(found, least)
    note = f"Its macro F1 in percent of that from scratch, {_OVER_SETS}: {found.text()}."
    return Judgement(verdict, evidence, f"{note} The lowest is {worst}'s {shares[worst]:.1f}.")


def _fine_tuning(f1: Numbers, evidence: Evidence) -> Judgement:
    gain = mean_interval([f1[title, "FT"] - f1[title, "LFS"] for title in SETS])
    return Judgement(above(gain), evidence, f"The gain in macro F1, {_OVER_SETS}: {gain.text()}.")


def _eeg_and_eog(f1: Numbers, evidence: Evidence) -> Judgement:
    change = mean_interval([f1[title, "EEG and EOG"] - f1[title, "All"] for title in SETS])
    note = f"The change in macro F1, {_OVER_SETS}: {change.text()}. A loss of {_ON_PAR} is allowed."
    return Judgement(above(change, -_ON_PAR), evidence, note)


def _consensus(gains: Mapping[str, list[float]], evidence: Evidence) -> Judgement:
    intervals = {source: mean_interval(gains[source]) for source in ("DOD-O", "DOD-H")}
    return all_above(intervals, evidence, f"The gain in macro F1 over the average scorer, {_OVER_SETS}")


def _large_sets(relative: Numbers, evidence: Evidence) -> Judgement:
    def lead(target: str) -> float:
        sources = [source for source in SETS if source != target]
        large = fmean(relative[source, target] for source in sources if source in LARGE)
        return large - fmean(relative[source, target] for source in sources if source not in LARGE)

    found = mean_interval([lead(target) for target in SETS])
    note = f"Their lead over the other sources, in percent of the F1 from scratch, {_OVER_SETS}: {found.text()}."
    return Judgement(above(found), evidence, note)


def _check(test: Test, released: Callable[[Context], Any], context: Context) -> Judgement:
    return test(released(context), Evidence.ARTIFACTS).resting_on("the authors' own summary of their results")


def _measure(test: Test, trained: Callable[[StudyResults], Any], outcome: StudyResults) -> Judgement | None:
    numbers = trained(outcome)
    try:
        return test(numbers, Evidence.RETRAINED).of_runs(measures.shortfall(outcome))
    except (KeyError, ZeroDivisionError):  # a set or a setting that was not trained, or that learnt nothing
        return None


def _conclusion(
    statement: str, table: str, test: Test, released: Callable[[Context], Any], trained: Callable[[StudyResults], Any]
) -> Conclusion:
    return Conclusion(statement, table, check=partial(_check, test, released), measure=partial(_measure, test, trained))


_BENCHMARK = result_files.benchmark, measures.benchmark
_MONTAGES = result_files.by_montage, measures.by_montage
_SCORERS = result_files.consensus_gains, measures.consensus_gains
_SOURCES = result_files.transfers, measures.transfers
CONCLUSIONS = (
    _conclusion("Direct transfer reaches 97% of the F1 from scratch", "table2", _direct_transfer, *_BENCHMARK),
    _conclusion("Fine-tuning beats training from scratch", "table2", _fine_tuning, *_BENCHMARK),
    _conclusion("Training on the consensus beats training on one scorer", "table5", _consensus, *_SCORERS),
    _conclusion("EEG and EOG do as well as the whole montage", "figure4", _eeg_and_eog, *_MONTAGES),
    _conclusion("MESA, MrOS and SHHS generalise best", "figure5", _large_sets, *_SOURCES),
)
