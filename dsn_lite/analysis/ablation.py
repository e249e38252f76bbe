"""Scoring the variants of an ablation on the same epochs, and their paired differences over subjects and seeds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.methods.query import MonteCarlo, query
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.calibration import Floats, Reliability, bin_sums, ece_of, reliability_of
from dsn_lite.metrics.intervals import Interval, over_subjects_and_seeds, sums_by
from dsn_lite.recordings.hypnogram import STAGES

COLUMNS = ("variant", "sampled", "measure", "value", "difference", "low", "high")  # version 1
PERCENTS = np.arange(31)  # of each night that the query takes, as in Figures 4 and 5
TABLE9_PERCENT = 5
_NO_INTERVAL = Interval(np.nan, np.nan, np.nan)


class TestedNight(NamedTuple):
    """The scored epochs of a night. `samples` is (samples, epochs, stages), and may hold none."""

    subject: str
    stages: NDArray[np.integer]
    probabilities: NDArray[np.floating]
    samples: NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Counts:
    """Sums over some epochs, for each seed and subject. Every measure follows from them.

    Attributes:
        confusions: As (seeds, subjects, 5, 5).
        bins: The epochs, right answers and top probabilities in each bin of confidence: (seeds, subjects, 3, bins).
    """

    confusions: Floats
    bins: Floats

    def __sub__(self, other: "Counts") -> "Counts":
        return Counts(self.confusions - other.confusions, self.bins - other.bins)

    @property
    def epochs(self) -> float:
        """The mean number for one seed."""
        return float(self.confusions.sum() / len(self.confusions))

    def reliability(self) -> Reliability:
        """Return the diagram of the epochs of all seeds, with the counts of one seed."""
        return reliability_of(self.bins.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Variant:
    """One variant's test predictions, summed.

    Attributes:
        plain: All epochs, without Monte Carlo dropout.
        queried: By `mean` and by `variance`, the epochs that the query takes at each of `PERCENTS`. They are those of
            `sampled` if there are samples. Samples that are all alike give no query by variance.
        by_samples: All epochs, staged from the first sample, the first two, and so on.
    """

    plain: Counts
    queried: Mapping[str, Sequence[Counts]]
    by_samples: Sequence[Counts]

    @property
    def sampled(self) -> Counts | None:
        """All epochs with Monte Carlo dropout, or None without samples."""
        return self.by_samples[-1] if self.by_samples else None

    @property
    def final(self) -> Counts:
        """The predictions that the query works on."""
        return self.sampled or self.plain

    def counts(self, sampled: bool) -> Counts:
        return self.final if sampled else self.plain


def variant_of(seeds: Iterable[Sequence[TestedNight]]) -> Variant:
    """Sum each seed's nights in turn, so that one seed's samples are in memory at a time."""
    confusions: dict[tuple[str, int], list[Floats]] = {}
    bins: dict[tuple[str, int], list[Floats]] = {}
    samples_vary = False
    for nights in seeds:
        subjects, by_night = [night.subject for night in nights], [dict(_night_sums(night)) for night in nights]
        for key in by_night[0]:
            confusions.setdefault(key, []).append(sums_by(subjects, [sums[key][0] for sums in by_night]))
            bins.setdefault(key, []).append(sums_by(subjects, [sums[key][1] for sums in by_night]))
        samples_vary = samples_vary or any((night.samples != night.samples[:1]).any() for night in nights)

    def counts(kind: str) -> list[Counts]:
        return [Counts(np.stack(confusions[key]), np.stack(bins[key])) for key in confusions if key[0] == kind]

    queried = {by: counts(by) for by in (("variance", "mean") if samples_vary else ("mean",))}
    return Variant(counts("plain")[0], queried, counts("samples"))


def _night_sums(night: TestedNight) -> Iterator[tuple[tuple[str, int], tuple[Floats, Floats]]]:
    yield ("plain", 0), _sums(night.stages, night.probabilities)
    for count, total in enumerate(np.cumsum(night.samples, axis=0, dtype=np.float64), 1):
        yield ("samples", count), _sums(night.stages, total / count)
    final = MonteCarlo(night.samples if len(night.samples) else night.probabilities[np.newaxis])
    for by in ("variance", "mean"):
        doubt = final.doubt(by)
        for percent in PERCENTS:
            taken = query(doubt, percent / 100)
            yield (by, int(percent)), _sums(night.stages[taken], final.mean[taken])


def _sums(stages: NDArray[np.integer], probabilities: NDArray[np.floating]) -> tuple[Floats, Floats]:
    given = probabilities.argmax(axis=1)
    return agreement(stages, given).confusion, bin_sums(probabilities.max(axis=1), given == stages)[0]


@dataclass(frozen=True, eq=False)
class Scores:
    """The variants by name, the baseline first. All have the same seeds, subjects and epochs."""

    variants: Mapping[str, Variant]

    @property
    def baseline(self) -> Variant:
        return next(iter(self.variants.values()))

    @property
    def samplings(self) -> tuple[bool, ...]:
        return (False, True) if self.baseline.sampled else (False,)

    @cached_property
    def is_used(self) -> NDArray[np.bool_]:
        """Which stages the reference uses. Macro F1 averages those, so that stray predictions cannot halve it."""
        return self.baseline.plain.confusions.sum(axis=(0, 1, 3)) > 0

    def values(self, counts: Counts) -> dict[str, float]:
        """Return the mean over seeds of each measure, and of each stage's F1 under the stage's name."""
        by_seed = list(map(self._measures, counts.confusions.sum(axis=1), counts.bins.sum(axis=1)))
        return {name: _mean([measures[name] for measures in by_seed]) for name in by_seed[0]}

    def differences(self, counts: Counts, other: Counts) -> dict[str, Interval]:
        """Return each measure of `counts` minus that of `other`, with its paired 95% interval."""
        ours, theirs = self._whole_and_left_out(counts), self._whole_and_left_out(other)
        gaps = {name: ours[name] - theirs[name] for name in ours}
        return {name: over_subjects_and_seeds(gap[:, 0], gap[:, 1:]) for name, gap in gaps.items()}

    def from_baseline(self, name: str, sampled: bool) -> dict[str, Interval]:
        """Compare a variant with the baseline, both with Monte Carlo dropout or both without. It is empty for that."""
        variant = self.variants[name]
        if variant is self.baseline:
            return {}
        return self.differences(variant.counts(sampled), self.baseline.counts(sampled))

    def records(self) -> list[tuple[str, int, str, float, float, float, float]]:
        """Return the rows of `ablation.csv`."""
        rows = []
        for name, variant in self.variants.items():
            for sampled in self.samplings:
                values, differences = self.values(variant.counts(sampled)), self.from_baseline(name, sampled)
                rows += [
                    (name, int(sampled), measure, value, *differences.get(measure, _NO_INTERVAL))
                    for measure, value in values.items()
                    if measure not in STAGES
                ]
        return rows

    def _whole_and_left_out(self, counts: Counts) -> dict[str, Floats]:
        """Give each measure as (seeds, 1 + subjects): on all subjects, and then without each in turn."""

        def totals(sums: Floats) -> Floats:
            whole = sums.sum(axis=1, keepdims=True)
            return np.concatenate([whole, whole - sums], axis=1)

        seeds = zip(totals(counts.confusions), totals(counts.bins), strict=True)
        table = [list(map(self._measures, confusions, bins)) for confusions, bins in seeds]
        return {name: np.array([[cell[name] for cell in row] for row in table]) for name in table[0][0]}

    def _measures(self, confusion: Floats, bins: Floats) -> dict[str, float]:
        scores = Agreement(confusion)
        _, _, confidence = bins
        epochs, f1 = confusion.sum() or np.nan, scores.f1
        return {
            "accuracy": scores.accuracy,
            "kappa": scores.kappa,
            "macro_f1": _mean(f1[self.is_used]),
            "weighted_f1": scores.weighted_f1,
            "ece": ece_of(bins),
            "confidence": float(confidence.sum() / epochs),
        } | dict(zip(STAGES, f1.tolist(), strict=True))


def _mean(values: Iterable[float]) -> float:
    """Average those that are defined."""
    known = [value for value in values if np.isfinite(value)]
    return float(sum(known) / len(known)) if known else np.nan
