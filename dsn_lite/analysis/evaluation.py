"""A prediction against its scorers, for one night or pooled over many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.outputs import as_json
from dsn_lite.analysis.calibration import Calibration, ScoredProbabilities, of_nights, of_one_night
from dsn_lite.analysis.sleep_statistics import DEFINITIONS, sleep_statistics
from dsn_lite.errors import InputError, warn
from dsn_lite.methods.scorers import consensus
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.calibration import Floats
from dsn_lite.metrics.cohort import MEASURES, bland_altman, blocks, mean_intervals, pooled, pooled_by, pooled_intervals
from dsn_lite.metrics.intervals import Interval
from dsn_lite.nights.lights import Lights
from dsn_lite.nights.reading import ScoredNight
from dsn_lite.predictions.predicted import ColumnsUsed
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram, masked, on_grid

# Both sides are measured on the same epochs, so these two cannot differ.
COMPARED_STATISTICS = [key for key in DEFINITIONS if key not in ("recording_min", "unscored_min")]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of `evaluate`. For several nights, the measures are pooled over all their epochs.

    Attributes:
        agreement: The `Agreement`, which has accuracy, kappa, F1 and the confusion matrix.
        scorers: The number of scorings that made the reference. For several nights it is the largest.
        epochs: The number of epochs that were compared, which are those that both sides scored.
        unstaged: The number of epochs that the reference scored and the prediction did not.
        model_labelled: The number of compared epochs whose reference is a model's stage that no person checked.
        checked: The `Agreement` without those epochs.
        nights: For several nights, the `Evaluation` of each, by its name.
        unpaired: For several nights, a file of each night that has no partner on the other side.
        failed: For several nights, why a night could not be compared, by its name.
        monte_carlo: For a run that stored Monte Carlo samples, the `Evaluation` of their mean, and otherwise None. All
            other attributes are measured without dropout.

    Example:
        >>> import dsn_lite
        >>> model, scorer = dsn_lite.Hypnogram(["W", "N2", "N2", "?"]), dsn_lite.Hypnogram(["W", "N1", "N2", "N2"])
        >>> evaluation = dsn_lite.evaluate(model, scorer)
        >>> evaluation
        <Evaluation: 3 epochs of 1 night(s), accuracy 0.667, kappa 0.500>
        >>> evaluation.unstaged
        1
    """

    agreement: Agreement
    scorers: int
    epochs: int
    unstaged: int
    model_labelled: int
    checked: Agreement
    nights: Mapping[str, "Evaluation"] = field(default_factory=dict)
    unpaired: Sequence[Path] = ()
    failed: Mapping[str, str] = field(default_factory=dict)
    monte_carlo: "Evaluation | None" = None
    _is_numbered: bool = field(default=False, repr=False)  # whether the prediction gave its stages as bare numbers
    _samples: int = field(default=0, repr=False)
    _columns: Sequence[ColumnsUsed] = field(default=(), repr=False)
    # The units that the jackknife leaves out in turn: subjects, or blocks of a single night.
    _parts: Sequence[Agreement] = field(default=(), repr=False)
    # For one night: its files, the prediction's first, and each statistic as (reference, prediction).
    _files: Sequence[Path | None] = field(default=(), repr=False)
    _statistics: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False)
    _subject: str = field(default="", repr=False)
    _probabilities: ScoredProbabilities | None = field(default=None, repr=False)
    _between_scorers: Mapping[tuple[str, str], Agreement] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        extent = f"{self.epochs:,} epochs of {len(self.nights) or 1} night(s)"
        if self.model_labelled:
            extent += f" ({self.model_labelled:,} model-labelled)"
        return f"<Evaluation: {extent}, accuracy {self.agreement.accuracy:.3f}, kappa {self.agreement.kappa:.3f}>"

    @cached_property
    def calibration(self) -> Calibration | None:
        """The `~dsn_lite.analysis.calibration.Calibration` of the probabilities, or None if there are none.

        It counts only the nights whose whole reference was scored or checked by a person.
        """
        if not self.nights:
            return of_one_night(self._probabilities) if self._probabilities else None
        known = {name: night._probabilities for name, night in self.nights.items() if night._probabilities}
        return of_nights(known, self._subjects)

    @property
    def _subjects(self) -> dict[str, str]:
        return _subjects_of(self.nights)

    def to_dict(self) -> dict[str, Any]:
        """Return all measures and their 95% intervals, as `--json` prints them. An undefined measure is None."""
        details = self._cohort() if self.nights else self._night()
        calibration = {"calibration": self.calibration.to_dict()} if self.calibration else {}
        return as_json({"format": 1, **self._measures(), **details, **calibration, **self._sampled()})

    def _sampled(self) -> dict[str, Any]:
        if (sampled := self.monte_carlo) is None:
            return {}
        calibration = {"calibration": sampled.calibration.to_dict()} if sampled.calibration else {}
        return {"monte_carlo": {"samples": sampled._samples, **sampled._measures(), **calibration}}

    def _measures(self) -> dict[str, Any]:
        overall = self.agreement
        return {
            "columns": [columns._asdict() for columns in self._columns],
            "scorers": self.scorers,
            "epochs": self.epochs,
            "unstaged": self.unstaged,
            **{name: getattr(overall, name) for name in MEASURES},
            "f1": dict(zip(STAGES, overall.f1.tolist(), strict=True)),
            "stages": list(STAGES),
            "confusion": [
                [int(cell) if cell.is_integer() else cell for cell in row] for row in overall.confusion.tolist()
            ],
            "intervals": _ends(pooled_intervals(self._parts)),
            "model_labelled": self.model_labelled,
            "checked": {"epochs": self.epochs - self.model_labelled}
            | {name: getattr(self.checked, name) for name in MEASURES},
            "between_scorers": [
                {
                    "scorers": list(pair),
                    "epochs": int(both.support.sum()),
                    "accuracy": both.accuracy,
                    "kappa": both.kappa,
                }
                for pair, both in self._between_scorers.items()
            ],
        }

    def _night(self) -> dict[str, Any]:
        pairs = self._statistics.items()
        return {"statistics": {key: {"reference": theirs, "prediction": ours} for key, (theirs, ours) in pairs}}

    def _cohort(self) -> dict[str, Any]:
        means = mean_intervals([night.agreement for night in self.nights.values()], list(self._subjects.values()))
        differences = {key: bland_altman(*pairs) for key, pairs in self._paired_statistics().items()}
        return {
            "subjects": len(self._parts),
            "mean_of_nights": {name: mean.estimate for name, mean in means.items()} | {"intervals": _ends(means)},
            "bland_altman": {
                key: {
                    "nights": difference.pairs,
                    "bias": difference.bias.estimate,
                    "interval": [difference.bias.low, difference.bias.high],
                    "limits": [difference.low_limit, difference.high_limit],
                }
                for key, difference in differences.items()
            },
            "nights": [
                {
                    "night": name,
                    "subject": night._subject,
                    "files": list(map(str, night._files)),
                    **night._measures(),
                    **night._night(),
                }
                for name, night in self.nights.items()
            ],
            "unpaired": list(map(str, self.unpaired)),
            "failed": dict(self.failed),
        }

    def _paired_statistics(self) -> dict[str, np.ndarray]:
        """Return each statistic as two rows, the reference's and the prediction's, with a column for each night."""
        nights = list(self.nights.values()) or [self]
        return {key: np.transpose([night._statistics[key] for night in nights]) for key in COMPARED_STATISTICS}


def compare(scorings: Sequence[ScoredNight], lights: Lights) -> Evaluation:
    """Compare one night's first scoring, the prediction, with the consensus of the others."""
    onset, count = _common_grid(scorings)
    ours, *theirs = (on_grid(scoring.hypnogram, onset, count) for scoring in scorings)
    stages = np.array([hypnogram.stages for hypnogram in theirs])
    voted = consensus(stages)
    scored = voted.stages != UNSCORED
    both = scored & (ours.stages != UNSCORED)
    if not both.any():
        others = ", ".join(scoring.title for scoring in scorings[1:])
        raise InputError(
            f"{scorings[0].title} and {others} have no scored epoch in common. Check that they are of one night."
        )
    unchecked = [
        on_grid(masked(scoring.hypnogram, ~scoring.model_labelled), onset, count).stages for scoring in scorings[1:]
    ]
    checked = both & (np.array(unchecked) == UNSCORED).all(axis=0)
    arrays = scorings[0].arrays
    reference = Hypnogram(voted.stages.astype(np.int8), onset)
    of_reference, of_ours = (sleep_statistics(masked(scoring, ~both), lights) for scoring in (reference, ours))
    return Evaluation(
        agreement=agreement(voted.stages[both], ours.stages[both], voted.weights[both]),
        scorers=len(theirs),
        epochs=int(both.sum()),
        unstaged=int((scored & ~both).sum()),
        model_labelled=int((both & ~checked).sum()),
        checked=agreement(voted.stages[checked], ours.stages[checked], voted.weights[checked]),
        _is_numbered=arrays is not None and not arrays.order_is_known,
        _samples=arrays.samples if arrays else 0,
        _columns=[arrays.columns] if arrays and any(arrays.columns) else [],
        _parts=blocks(voted.stages[both], ours.stages[both], voted.weights[both]),
        _files=[scoring.path for scoring in scorings],
        _statistics={key: (of_reference[key], of_ours[key]) for key in COMPARED_STATISTICS},
        _subject=scorings[0].subject,
        _probabilities=ScoredProbabilities.of(_probabilities_on(scorings[0], ours), voted, stages)
        if (checked == both).all()
        else None,
        _between_scorers=_between(scorings[1:], stages),
    )


def pool(nights: Mapping[str, Evaluation], unpaired: Sequence[Path], failed: Mapping[str, str]) -> Evaluation:
    each = nights.values()
    sampled = {name: night.monte_carlo for name, night in nights.items() if night.monte_carlo}
    return Evaluation(
        agreement=pooled([night.agreement for night in each]),
        scorers=max(night.scorers for night in each),
        epochs=sum(night.epochs for night in each),
        unstaged=sum(night.unstaged for night in each),
        model_labelled=sum(night.model_labelled for night in each),
        checked=pooled([night.checked for night in each]),
        nights=nights,
        unpaired=unpaired,
        failed=failed,
        monte_carlo=pool(sampled, unpaired, failed) if len(sampled) == len(nights) else None,
        _samples=min(night._samples for night in each),
        _columns=list(dict.fromkeys(columns for night in each for columns in night._columns)),
        _parts=pooled_by(list(_subjects_of(nights).values()), [night.agreement for night in each]),
        _between_scorers={
            pair: pooled([night._between_scorers[pair] for night in each if pair in night._between_scorers])
            for pair in sorted({pair for night in each for pair in night._between_scorers})
        },
    )


def _subjects_of(nights: Mapping[str, Evaluation]) -> dict[str, str]:
    """Return each night's subject. A night whose subject is unknown counts as a person of its own."""
    return {
        name: f"subject {night._subject.casefold()}" if night._subject else f"night {name}"
        for name, night in nights.items()
    }


def _probabilities_on(prediction: ScoredNight, grid: Hypnogram) -> Floats | None:
    if prediction.probabilities is None:
        return None
    rows = np.floor((grid.onsets - prediction.hypnogram.onset) / EPOCH_SECONDS + 0.5).astype(np.intp)
    values = prediction.probabilities[rows.clip(0, len(prediction.probabilities) - 1)]
    return np.where((grid.stages == UNSCORED)[:, None], np.nan, values)


def _between(scorers: Sequence[ScoredNight], stages: np.ndarray) -> dict[tuple[str, str], Agreement]:
    """Return the agreement of each pair of scorers, on the epochs that both scored."""
    names = [scorer.scorer for scorer in scorers]
    names = [
        name if names.count(name) == 1 and name else f"{name} {number}".strip() for number, name in enumerate(names, 1)
    ]
    ordered = sorted(zip(names, stages, strict=True), key=lambda pair: pair[0])
    return {
        (first, second): agreement(np.where(theirs == UNSCORED, UNSCORED, own), theirs)
        for (first, own), (second, theirs) in combinations(ordered, 2)
    }


def _common_grid(scorings: Sequence[ScoredNight]) -> tuple[float, int]:
    """Return the onset and number of the first scorer's epochs, up to the end of the prediction."""
    prediction, first = scorings[:2]
    grid, length = first.hypnogram.onset % EPOCH_SECONDS, len(prediction.hypnogram)
    for scoring in scorings:
        if 1 <= (apart := (scoring.hypnogram.onset - grid) % EPOCH_SECONDS) <= EPOCH_SECONDS - 1:
            warn(
                f"The epochs of {scoring.title} start {apart:g} s after those of {first.title}; "
                "each meets the one it overlaps most."
            )
        if abs(len(scoring.hypnogram) - length) > 2:
            warn(
                f"{prediction.title} has {length:,} epochs and {scoring.title} has {len(scoring.hypnogram):,}; "
                "the part in common is compared."
            )
    return grid, max(0, round((prediction.hypnogram.onset - grid) / EPOCH_SECONDS) + length)


def _ends(intervals: Mapping[str, Interval]) -> dict[str, list[float]]:
    return {name: [interval.low, interval.high] for name, interval in intervals.items()}
