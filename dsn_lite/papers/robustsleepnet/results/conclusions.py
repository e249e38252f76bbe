"""What the paper concludes. We have no predictions of it, so each interval is over what was trained separately."""

from collections.abc import Callable, Mapping
from statistics import fmean
from typing import Any

from dsn_lite.claims.conclusions import Judgement, Standing, above, all_above
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.printed import Numbers, Rounding
from dsn_lite.claims.table import Context, TwoSources
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.intervals import difference_of_groups, mean_interval
from dsn_lite.papers.robustsleepnet.results import PUBLISHED, measures
from dsn_lite.papers.robustsleepnet.results.checks import result_files
from dsn_lite.papers.robustsleepnet.results.corpus import LARGE, SETS

_OVER_SETS = "with a paired 95% interval over the target sets"
_TUNING_NIGHTS = 40
_ON_PAR = 1  # point of macro F1: the loss that the paper itself calls on a par


def _direct_transfer(f1: Numbers, evidence: Evidence) -> Judgement:
    """A statement about these eight sets, so their mean decides if it reaches the printed number."""
    printed = PUBLISHED.text("text")
    least, _ = Rounding.NEAREST.span(printed["Direct transfer (% of from scratch)", "Value"])
    shares = {title: 100 * f1[title, "DT"] / f1[title, "LFS"] for title in SETS}
    mean_share, worst = mean_interval(list(shares.values())), min(shares, key=shares.__getitem__)
    verdict = Standing.HOLDS if mean_share.estimate >= least else above(mean_share, least)
    note = f"Its macro F1 in percent of that from scratch, {_OVER_SETS}: {mean_share.text()}."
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
    return all_above(intervals, evidence, "The gain in macro F1, with a 95% interval over the five scorers' trainings")


def _large_sets(relative: Numbers, evidence: Evidence) -> Judgement:
    """One training serves all of a source's targets, so the sources are the units."""
    large = [relative[source, "Generalisation"] for source in LARGE]
    lead = difference_of_groups(large, [relative[source, "Generalisation"] for source in SETS if source not in LARGE])
    note = (
        f"Their lead over the other five, in percent of the F1 from scratch, with a 95% interval over the sources: "
        f"{lead.text()}. The interval does not allow for choosing the three after seeing them."
    )
    return Judgement(above(lead), evidence, note)


def _tuning_catches_up(curves: tuple[result_files.Runs, Mapping[str, float]], evidence: Evidence) -> Judgement:
    """A statement about these six sets' curves, so there is no interval."""
    runs, scratch = curves
    enough = {}
    for title in (title for title in SETS if title not in ("MESA", "SHHS")):
        sizes = sorted(int(size) for own, size in runs if own == title)
        enough[title] = next((size for size in sizes if fmean(runs[title, str(size)]) >= scratch[title]), None)
        if not sizes:
            raise KeyError(title)
    figures = "; ".join(f"{title} {'never' if size is None else size}" for title, size in enough.items())
    is_reached = all(size is not None and size <= _TUNING_NIGHTS for size in enough.values())
    note = f"The fewest nights with which the mean F1 reaches that from scratch, but for MESA and SHHS: {figures}."
    return Judgement(Standing.HOLDS if is_reached else Standing.INCONCLUSIVE, evidence, note)


def _summary(table: str, released: Callable[[Context], Any], trained: Callable[[StudyResults], Any]) -> TwoSources[Any]:
    return TwoSources(table, released, Evidence.ARTIFACTS, trained, measures.shortfall, is_summary=True)


_BENCHMARK = _summary("table2", result_files.benchmark, measures.benchmark)
_SCORERS = _summary("table5", result_files.consensus_gains, measures.consensus_gains)
_MONTAGES = _summary("figure4", result_files.by_montage, measures.by_montage)
_SOURCES = _summary("figure5", result_files.transfers, measures.transfers)
_TUNING = _summary(
    "figure6",
    lambda context: (result_files.by_tuning_size(context), result_files.scratch(context)),
    lambda outcome: (measures.by_size(outcome), measures.scratch(outcome)),
)
CONCLUSIONS = (
    _BENCHMARK.conclusion("Direct transfer reaches 97% of the F1 from scratch", _direct_transfer),
    _BENCHMARK.conclusion("Fine-tuning beats training from scratch", _fine_tuning),
    _TUNING.conclusion("Fine-tuning on up to 40 nights reaches the F1 from scratch", _tuning_catches_up),
    _SCORERS.conclusion("Training on the consensus beats training on one scorer", _consensus),
    _MONTAGES.conclusion("EEG and EOG do as well as the whole montage", _eeg_and_eog),
    _SOURCES.conclusion("Models trained on MESA, MrOS or SHHS generalise best", _large_sets),
)
