"""What the paper concludes: from our runs, else from the authors' results, else from its own tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dsn_lite.claims.conclusions import Judgement, Standing, above, all_above, combined
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.printed import half_step
from dsn_lite.claims.table import Conclusion, Context
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.calibration import BINS, Floats, ece_of, reliability
from dsn_lite.metrics.intervals import Interval, paired_interval, sums_by
from dsn_lite.papers.deepsleepnet_lite.archives import RESULTS
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.papers.deepsleepnet_lite.results.columns import (
    SMALL,
    SMOOTHING_NAMES,
    VARIANTS,
    Setting,
    best_quoted_accuracy,
)
from dsn_lite.papers.deepsleepnet_lite.results.measures import present
from dsn_lite.papers.deepsleepnet_lite.results.released import AuthorsResults
from dsn_lite.papers.deepsleepnet_lite.results.scoring import (
    Pooled,
    PredictedNight,
    PredictionSource,
    counted,
    from_runs,
    tested_nights,
)
from dsn_lite.training.run import NightResult

# The paper gives no margin for "slightly lower". This is our tolerance for a retraining, in points of accuracy.
_SLIGHTLY = 2
_NO_GAIN = 0.2  # points of F1


class _Side(NamedTuple):
    """A row of Table IV, or with a query and the part that it `kept` or `rejected` a row of Table IX."""

    setting: Setting
    by: str = ""
    part: str = "all"

    def sums(self, night: PredictedNight) -> Floats:
        """For each bin of confidence: the epochs, the right ones, and their summed confidence."""
        rejected = night.queried(self.by) if self.by else np.zeros(len(night.stages), dtype=bool)
        among = rejected if self.part == "rejected" else ~rejected
        if not among.any():  # Ties can make the query reject a whole night.
            return np.zeros((3, BINS))
        bins = reliability(night.probabilities[among], night.stages[among])
        return np.nan_to_num([bins.counts, bins.counts * bins.accuracy, bins.counts * bins.confidence])


@dataclass(frozen=True)
class _Comparison:
    """It holds if the first side of each pair has the higher `column`, which is `Accuracy` or `ECE`."""

    table: str
    column: str
    what: str
    pairs: Mapping[str, tuple[_Side, _Side]]

    def conclusion(self, statement: str) -> Conclusion:
        return Conclusion(statement, self.table, check=self.check, measure=lambda runs: self.judge(from_runs(runs)))

    def check(self, context: Context) -> Judgement:
        results = context.read(AuthorsResults)
        gaps = {name: self._printed_gap(*sides) for name, sides in self.pairs.items()}
        figures = "; ".join(f"{name} {gap.estimate:z.{self._decimals}f}" for name, gap in gaps.items())
        note = f"{self.what}: {figures}. These are differences of printed numbers, without a confidence interval."
        in_print = Judgement(combined(map(above, gaps.values())), Evidence.ARITHMETIC, note)
        return _strongest(self.judge(results), in_print)

    def judge(self, source: PredictionSource) -> Judgement | None:
        """Over the pairs that are complete. Without any, over those that are there, and then it is only shown."""
        compared = {
            name: (first, second)
            for name, sides in self.pairs.items()
            if (first := source(sides[0].setting)) and (second := source(sides[1].setting))
            if first.nights.keys() & second.nights.keys()
        }
        shortfalls = {name: first.shortfall or second.shortfall for name, (first, second) in compared.items()}
        chosen = [name for name in compared if not shortfalls[name]] or list(compared)
        if not chosen:
            return None
        intervals = {name: self._gap(self.pairs[name], compared[name]) for name in chosen}
        what, evidence = f"{self.what}, with a paired 95% interval over subjects", compared[chosen[0]][0].evidence
        judgement = all_above(intervals, evidence, what, decimals=self._decimals)
        return _naming_untested(judgement, self.pairs, intervals).of_runs(shortfalls[chosen[0]])

    @property
    def _decimals(self) -> int:
        return 3 if self.column == "ECE" else 1

    def _gap(self, sides: tuple[_Side, _Side], results: tuple[Pooled, Pooled]) -> Interval:
        shared = [key for key in results[0].nights if key in results[1].nights]
        subjects = [results[0].nights[key].subject for key in shared]
        first, second = (
            [side.sums(result.nights[key]) for key in shared] for side, result in zip(sides, results, strict=True)
        )
        return paired_interval(sums_by(subjects, first), sums_by(subjects, second), self._pooled)

    def _pooled(self, sums: Floats) -> float:
        epochs, right, _ = pooled = sums.sum(axis=0)
        if self.column == "ECE":
            return ece_of(pooled)
        return 100 * right.sum() / epochs.sum() if epochs.any() else np.nan

    def _printed_gap(self, *sides: _Side) -> Interval:
        """Its ends are only the room that rounding leaves. They decide the verdict, and are not shown."""
        first, second = (PUBLISHED.text(self.table)[self._row(side), self.column] for side in sides)
        gap, room = float(first) - float(second), half_step(first) + half_step(second)
        return Interval(gap, gap - room, gap + room)

    def _row(self, side: _Side) -> str:
        in_table9 = " ".join(filter(None, (side.setting.variant, side.by, side.part)))
        return side.setting.row if self.table == "table4" else in_table9


def _strongest(from_results: Judgement | None, in_print: Judgement) -> Judgement:
    if from_results and from_results.evidence == Evidence.ARTIFACTS:
        return from_results
    return replace(in_print, note=f"{in_print.note} The authors' {RESULTS.name} would test it over subjects.")


def _naming_untested(judgement: Judgement, wanted: Mapping[str, object], tested: Mapping[str, object]) -> Judgement:
    untested = ", ".join(name for name in wanted if name not in tested)
    return replace(judgement, note=f"{judgement.note} Not tested: {untested}.") if untested else judgement


def _near_the_best(accuracies: Mapping[str, float], evidence: Evidence) -> Judgement:
    gaps = {variant: best_quoted_accuracy(variant) - own for variant, own in accuracies.items()}
    figures = "; ".join(f"{variant} {gap:z.1f}" for variant, gap in gaps.items())
    note = (
        f"Points of accuracy below the best method that Table VIII quotes: {figures}. "
        f"The paper gives no margin; we take up to {_SLIGHTLY} as slight, and more as open."
    )
    is_slight = all(gaps.get(variant, np.inf) <= _SLIGHTLY for variant in VARIANTS)  # It is said of all four.
    verdict = Standing.HOLDS if is_slight else Standing.INCONCLUSIVE
    return _naming_untested(Judgement(verdict, evidence, note), VARIANTS, gaps)


def _near_the_best_from(source: PredictionSource) -> Judgement | None:
    by_variant = {setting.variant: result for setting, result in present(source, map(Setting, VARIANTS))}
    chosen = {variant: result for variant, result in by_variant.items() if not result.shortfall} or by_variant
    if (first := next(iter(chosen.values()), None)) is None:
        return None
    accuracies = {variant: 100 * result.agreement().accuracy for variant, result in chosen.items()}
    return _near_the_best(accuracies, first.evidence).of_runs(first.shortfall)


def _check_near_the_best(context: Context) -> Judgement:
    results = context.read(AuthorsResults)
    accuracies = {variant: float(PUBLISHED.text("table8")[variant, "Accuracy"]) for variant in VARIANTS}
    return _strongest(_near_the_best_from(results), _near_the_best(accuracies, Evidence.ARITHMETIC))


def _measure_near_the_best(outcome: StudyResults) -> Judgement | None:
    return _near_the_best_from(from_runs(outcome))


def _samples_suffice(outcome: StudyResults) -> Judgement | None:
    """Runs keep 30 samples, so it asks whether the last ten still gain anything."""
    intervals = {}
    for (_, smoothing), nights in tested_nights(outcome).items():
        subjects = [night.subject for night in nights]
        all_30, first_20 = (sums_by(subjects, [_confusion(night, count) for night in nights]) for count in (30, 20))
        intervals[smoothing] = paired_interval(
            all_30, first_20, lambda drawn: 100 * Agreement(drawn.sum(0)).weighted_f1
        )
    if not intervals:
        return None
    figures = "; ".join(f"{name} {gain.text(2)}" for name, gain in intervals.items())
    note = (
        f"Points of F1 gained from 20 samples to 30, with a paired 95% interval over subjects: {figures}. "
        f"The paper gives no margin; we take up to {_NO_GAIN} as none."
    )
    verdict = combined(above(-gain, -_NO_GAIN) for gain in intervals.values())
    return Judgement(verdict, Evidence.RETRAINED, note).of_runs(outcome.shortfall([VARIANTS[SMALL]]))


def _confusion(night: NightResult, samples: int) -> Floats:
    epochs = counted(night.stages)
    return agreement(night.stages[epochs], night.samples[:samples, epochs].mean(axis=0).argmax(axis=1)).confusion


def _plain(smoothing: str) -> _Side:
    return _Side(Setting(SMALL, smoothing, sampled=False))


def _sampled(smoothing: str) -> _Side:
    return _Side(Setting(SMALL, smoothing))


CONCLUSIONS = (
    Conclusion(
        "Its accuracy is at most slightly below the state of the art",
        "table8",
        check=_check_near_the_best,
        measure=_measure_near_the_best,
    ),
    _Comparison(
        "table4",
        "Accuracy",
        "Points of accuracy gained by Monte Carlo",
        {name: (_sampled(name), _plain(name)) for name in SMOOTHING_NAMES},
    ).conclusion("Monte Carlo dropout raises the accuracy"),
    Conclusion("Monte Carlo dropout has converged by 30 samples", "figure3", measure=_samples_suffice),
    _Comparison(
        "table4",
        "ECE",
        "How much lower the ECE is than without smoothing",
        {name: (_plain("base"), _plain(name)) for name in ("uniform", "conditional")},
    ).conclusion("Label smoothing lowers the calibration error"),
    _Comparison(
        "table4",
        "ECE",
        "How much higher the others' ECE is",
        {name: (_sampled(name), _sampled("conditional")) for name in ("base", "uniform")},
    ).conclusion("With Monte Carlo, conditional smoothing calibrates best"),
    _Comparison(
        "table9",
        "Accuracy",
        "Points of accuracy gained by the query by mean",
        {name: (_Side(Setting(name), "mean", "kept"), _Side(Setting(name))) for name in VARIANTS},
    ).conclusion("Rejecting the most uncertain 5% raises the accuracy"),
    _Comparison(
        "table9",
        "Accuracy",
        "Points by which more of the rejected epochs are wrong",
        {
            name: (_Side(Setting(name), "variance", "rejected"), _Side(Setting(name), "mean", "rejected"))
            for name in VARIANTS
        },
    ).conclusion("Querying by the mean finds more errors than by the variance"),
)
