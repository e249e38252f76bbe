"""A new model beside a paper's rows, by that paper's protocol. Each paper describes its own as a `Benchmark`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.outputs import as_json
from dsn_lite.analysis.calibration import Calibration, ScoredProbabilities, of_nights
from dsn_lite.methods.scorers import Consensus
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.cohort import MEASURES, pooled
from dsn_lite.metrics.intervals import Interval, paired_interval, sums_by
from dsn_lite.predictions.alignment import Convention, EpochIndices, Placed
from dsn_lite.predictions.checks import warn_if_renumbered, warn_if_too_good
from dsn_lite.predictions.predicted import ColumnsUsed
from dsn_lite.recordings.hypnogram import UNSCORED, Stages

if TYPE_CHECKING:
    import pandas

COLUMNS = ("model", "measure", "value", "difference", "low", "high")  # version 1
Masks = Mapping[str, NDArray[np.bool_]]  # by night
Agreements = Mapping[str, Sequence[Agreement]]


class Source(StrEnum):
    OWN = "own"
    RECOMPUTED = "recomputed"
    PRINTED = "printed"


@dataclass(frozen=True, eq=False)
class ReferenceNight:
    """One night of a benchmark.

    Attributes:
        scorings: As (scorers, epochs), over the whole recording.
        span: The epochs that the paper keeps.
        reference: The stages that a model is compared with in the span; -1 where an epoch does not count.
    """

    subject: str
    scorings: Stages
    span: EpochIndices
    reference: Consensus
    conventions: Sequence[Convention]


@dataclass(frozen=True, eq=False)
class Baseline:
    """Another model or a scorer, on each night's span.

    Attributes:
        answers: By night: a reference and the stages that are compared with it. Several scorers give several pairs.
        has_gaps: Whether -1 is an epoch that its files lack. Otherwise it counts as wrong.
    """

    name: str
    answers: Mapping[str, Sequence[tuple[Consensus, Stages]]]
    has_gaps: bool = False


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A data set as one paper evaluates on it.

    Attributes:
        protocol: A sentence for a table's caption.
        pools: Whether a measure is over all epochs together, or else the mean of the nights.
        headline: The measure that the paper leads with.
        printed: Rows that are known only from the paper's print, with their measures as fractions.
        folds: Gives each fold's nights, by `train`, `validation` and `test`.
        folds_origin: Whose folds those are.
    """

    title: str
    protocol: str
    pools: bool
    headline: str
    nights: Mapping[str, ReferenceNight]
    baselines: Callable[[], Sequence[Baseline]]
    folds: Callable[[], Sequence[Mapping[str, Sequence[str]]]]
    folds_origin: str
    printed: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class ModelRow(NamedTuple):
    """`differences` are the new model minus this row, on the same epochs; `deviations` are over the nights."""

    model: str
    source: Source
    values: Mapping[str, float]
    deviations: Mapping[str, float]
    differences: Mapping[str, Interval]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Your model beside a paper's models, as `compare` returns it.

    Attributes:
        name: The name of your model.
        values: Its "accuracy", "kappa", "macro_f1" and "weighted_f1", as fractions.
        epochs: The number of epochs that were compared.
        conventions: For each night that was given, which of its epochs the prediction covered.
        missing_nights: The names of the nights that the paper scores and the predictions lack.
        missing_epochs: The number of scored epochs that the given nights lack.
        calibration: The `~dsn_lite.analysis.calibration.Calibration` of the probabilities, or None if there are none.

    Example:
        >>> import numpy as np
        >>> import dsn_lite
        >>> dsn_lite.compare({"SC4001": np.full(841, 2)}, on="sleep-edf-2013", name="Always N2")
        <Comparison of 'Always N2' on Sleep-EDF..., partial: 839 epochs, accuracy 0.298, kappa 0.000>
    """

    name: str
    values: Mapping[str, float]
    epochs: int
    conventions: Mapping[str, str]
    missing_nights: Sequence[str]
    missing_epochs: int
    calibration: Calibration | None
    _rows: Sequence[ModelRow] = field(repr=False)
    _benchmark: Benchmark = field(repr=False)
    _columns: Sequence[ColumnsUsed] = field(default=(), repr=False)

    def __repr__(self) -> str:
        title = f"{self.name!r} on {self._benchmark.title}{', partial' if self.partial else ''}"
        measures = f"accuracy {self.values['accuracy']:.3f}, kappa {self.values['kappa']:.3f}"
        return f"<Comparison of {title}: {self.epochs:,} epochs, {measures}>"

    @property
    def partial(self) -> bool:
        """Whether nights or epochs are missing, so that the result does not follow the paper's protocol."""
        return bool(self.missing_nights or self.missing_epochs)

    @property
    def _shortfall(self) -> str:
        """A sentence, if the result is partial."""
        if not self.partial:
            return ""
        nights = f"{len(self.missing_nights)} of {len(self._benchmark.nights)} nights" if self.missing_nights else ""
        epochs = f"{self.missing_epochs:,} epochs of the nights that were given" if self.missing_epochs else ""
        printed = " The printed rows have them all, and are not comparable." if self._benchmark.printed else ""
        missing = " and ".join(filter(None, (nights, epochs)))
        return f"This result is partial: {missing} are missing. The recomputed rows leave them out too.{printed}"

    def to_dict(self) -> dict[str, Any]:
        """Return the measures and all rows, as `--json` prints them. An undefined measure is None."""
        names = ("name", "epochs", "partial", "missing_nights", "missing_epochs", "conventions")
        return as_json(
            {"format": 1, "on": self._benchmark.title, **{name: getattr(self, name) for name in names}, **self.values}
            | {"columns": [columns._asdict() for columns in self._columns]}
            | {"rows": [dict(zip(COLUMNS, record, strict=True)) for record in self._records()]}
            | ({"calibration": self.calibration.to_dict()} if self.calibration else {})
        )

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the rows of `comparison.csv`, one for each model and measure.

        Returns:
            A DataFrame with the columns model, measure, value, difference, low and high, as fractions. The last three
            are your model minus that row's, with a 95% interval over subjects.
        """
        import pandas

        return pandas.DataFrame(self._records(), columns=COLUMNS)

    def _records(self) -> list[tuple[str, str, float, float, float, float]]:
        none = Interval(math.nan, math.nan, math.nan)
        records = [
            (row.model, measure, row.values[measure], *row.differences.get(measure, none))
            for row in self._rows
            for measure in MEASURES
            if measure in row.values
        ]
        if self.partial:
            wanted = sum(int((night.reference.stages != UNSCORED).sum()) for night in self._benchmark.nights.values())
            records.append((self.name, "partial", self.epochs / wanted, *none))
        return records


def compare_with(benchmark: Benchmark, name: str, placed: Mapping[str, Placed]) -> Comparison:
    """Compare a model with a benchmark's rows. Epochs that the model lacks are left out of the other rows too."""
    own = {night: placement.predicted.stages[benchmark.nights[night].span] for night, placement in placed.items()}
    counted = {night: benchmark.nights[night].reference.stages != UNSCORED for night in own}
    lacking = {night: counted[night] & (stages == UNSCORED) for night, stages in own.items()}
    given = {night: ~lacking[night] for night in own if (counted[night] & ~lacking[night]).any()}
    new = Baseline(name, {night: [(benchmark.nights[night].reference, own[night])] for night in given})
    by_night = _agreements(new, given)
    scores = {night: pooled(own) for night, own in by_night.items()}
    warn_if_renumbered(name, {night: scores[night] for night in scores if not placed[night].predicted.order_is_known})
    warn_if_too_good(scores)
    rows = [_row(benchmark, new, Source.OWN, by_night, {})]
    for baseline in (*_with_monte_carlo(benchmark, name, placed), *benchmark.baselines()):
        if shared := _shared_epochs(baseline, given):
            theirs = _agreements(baseline, shared)
            differences = _differences(benchmark, _agreements(new, shared), theirs)
            rows.append(_row(benchmark, baseline, Source.RECOMPUTED, theirs, differences))
    rows += [
        ModelRow(f"{model} (printed)", Source.PRINTED, values, {}, {}) for model, values in benchmark.printed.items()
    ]
    return Comparison(
        name,
        rows[0].values,
        epochs=sum(int((counted[night] & kept).sum()) for night, kept in given.items()),
        conventions={night: placed[night].convention for night in given},
        missing_nights=[night for night in benchmark.nights if night not in given],
        missing_epochs=sum(int(lacking[night].sum()) for night in given),
        calibration=_calibration(benchmark, placed),
        _rows=[rows[0], *(row._replace(model=_apart(row.model, name)) for row in rows[1:])],
        _benchmark=benchmark,
        _columns=list(dict.fromkeys(filter(any, (placement.predicted.columns for placement in placed.values())))),
    )


def _with_monte_carlo(benchmark: Benchmark, name: str, placed: Mapping[str, Placed]) -> list[Baseline]:
    """Return a row for the mean of a run's Monte Carlo samples, if every night has them."""
    answers = {}
    for night, placement in placed.items():
        if (sampled := placement.predicted.with_monte_carlo()) is None:
            return []
        answers[night] = [(benchmark.nights[night].reference, sampled.stages[benchmark.nights[night].span])]
    return [Baseline(f"{name} with Monte Carlo dropout", answers)]


def _calibration(benchmark: Benchmark, placed: Mapping[str, Placed]) -> Calibration | None:
    nights = {}
    for name, placement in placed.items():
        night, probabilities = benchmark.nights[name], placement.predicted.probabilities
        if probabilities is not None and (
            scored := ScoredProbabilities.of(probabilities[night.span], night.reference, night.scorings[:, night.span])
        ):
            nights[name] = scored
    return of_nights(nights, {name: night.subject for name, night in benchmark.nights.items()})


def _apart(model: str, new: str) -> str:
    return f"{model} (the authors')" if model == new else model


def _shared_epochs(baseline: Baseline, given: Masks) -> Masks:
    shared = {night: kept for night, kept in given.items() if night in baseline.answers}
    if baseline.has_gaps:
        shared = {night: kept & (baseline.answers[night][0][1] != UNSCORED) for night, kept in shared.items()}
    return {night: kept for night, kept in shared.items() if kept.any()}


def _agreements(baseline: Baseline, among: Masks) -> Agreements:
    return {
        night: [
            agreement(truth.stages[kept], stages[kept], truth.weights[kept])
            for truth, stages in baseline.answers[night]
        ]
        for night, kept in among.items()
    }


def _row(
    benchmark: Benchmark, baseline: Baseline, source: Source, by_night: Agreements, differences: Mapping[str, Interval]
) -> ModelRow:
    each = [of_night for night in by_night.values() for of_night in night]
    if benchmark.pools:
        return ModelRow(
            baseline.name, source, {name: getattr(pooled(each), name) for name in MEASURES}, {}, differences
        )
    scores = {name: np.array([getattr(of_night, name) for of_night in each]) for name in MEASURES}
    means = {name: float(np.nanmean(values)) for name, values in scores.items()}
    deviations = {name: float(np.nanstd(values)) for name, values in scores.items()}
    return ModelRow(baseline.name, source, means, deviations, differences)


def _differences(benchmark: Benchmark, own: Agreements, theirs: Agreements) -> dict[str, Interval]:
    """Bootstrap the differences over subjects. In sets where the paper averages nights, each subject has one night."""
    subjects = [benchmark.nights[night].subject for night in own]

    def over_nights(measure: str) -> Interval:
        def means(side: Agreements) -> list[float]:
            return [fmean(getattr(scores, measure) for scores in night) for night in side.values()]

        return paired_interval(means(own), means(theirs), np.nanmean)

    def over_epochs(measure: str) -> Interval:
        def confusions(side: Agreements) -> NDArray[np.float64]:
            return sums_by(subjects, [pooled(night).confusion for night in side.values()])

        def of_draw(drawn: NDArray[np.float64]) -> float:
            return getattr(Agreement(drawn.sum(axis=0)), measure)

        return paired_interval(confusions(own), confusions(theirs), of_draw)

    return {measure: (over_epochs if benchmark.pools else over_nights)(measure) for measure in MEASURES}
