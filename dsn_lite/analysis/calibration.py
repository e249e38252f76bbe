"""A cohort's calibration: whether confidence matches accuracy, and how much of each night needs review."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite._util.outputs import as_json
from dsn_lite.errors import InputError
from dsn_lite.methods.query import ErrorsByDoubt, RiskCoverage, queried_count
from dsn_lite.methods.scorers import Consensus, soft_consensus
from dsn_lite.metrics.agreement import agreement, kappas
from dsn_lite.metrics.calibration import (
    Floats,
    Reliability,
    bin_sums,
    ece_by_chance,
    ece_of,
    for_each_epoch,
    is_scored,
    reliability_of,
    scored_epochs,
)
from dsn_lite.metrics.cohort import block_epochs
from dsn_lite.metrics.intervals import Interval, jackknife
from dsn_lite.recordings.hypnogram import STAGES

TARGET_KAPPA = 0.9
SHARES = np.arange(101) / 100
EpochsByNight = Mapping[str, NDArray[np.intp] | slice]


@dataclass(frozen=True, eq=False)
class Review:
    """The agreement with a reviewer who corrects the least confident epochs of each night.

    Attributes:
        shares: The shares of each night that are reviewed, from 0 to 1 in steps of 0.01.
        kappa: The kappa of all nights together, at each share.
        kappa_by_night: The same for each night, by its name.
        share_needed: The smallest share at which the kappa of all nights reaches 0.90.
        share_needed_by_night: For each night, the smallest share at which its own kappa does.
    """

    shares: Floats
    kappa: Floats
    kappa_by_night: Mapping[str, Floats]
    share_needed: float
    share_needed_by_night: Mapping[str, float]

    def __repr__(self) -> str:
        return f"<Review: kappa {self.kappa[0]:.3f} without review, {TARGET_KAPPA:.2f} with {self.share_needed:.0%}>"

    @property
    def spread(self) -> tuple[float, float, float]:
        """The lowest, the median and the highest share that a night needs."""
        needed = [share for share in self.share_needed_by_night.values() if np.isfinite(share)] or [self.share_needed]
        return min(needed), float(np.median(needed)), max(needed)


@dataclass(frozen=True, eq=False)
class Calibration:
    """How far a model's confidence can be trusted. `calibration` returns it, and `evaluate` and `compare` hold one.

    Attributes:
        epochs: The number of epochs that have both a stage and probabilities.
        subjects: The number of subjects.
        ece: The expected calibration error, from 0 to 1.
        ece_interval: The ends of its 95% confidence interval over subjects, or NaN with fewer than two. `evaluate`
            takes that of a single night over blocks of the night.
        ece_if_calibrated: The ECE that a perfectly calibrated model would show on as many epochs.
        ece_by_night: The ECE of each night, by its name.
        auroc: How well low confidence finds the errors, where 1 is perfect and 0.5 is guessing.
        soft_consensus_similarity: With several scorers, the mean cosine similarity between the probabilities and the
            shares of their votes. Otherwise it is None.
        review: A `Review`, which gives kappa by the share of each night that is reviewed.
        reliability: The bins of the reliability diagram.
        reliability_by_stage: The same for the epochs that were called each stage, by the stage's name.
        risk_coverage: The error rate by the share of the epochs that is kept.
    """

    epochs: int
    subjects: int
    ece: float
    ece_interval: tuple[float, float]
    ece_if_calibrated: float
    ece_by_night: Mapping[str, float]
    auroc: float
    soft_consensus_similarity: float | None
    review: Review = field(repr=False)
    reliability: Reliability = field(repr=False)
    reliability_by_stage: Mapping[str, Reliability] = field(repr=False)
    risk_coverage: RiskCoverage = field(repr=False)

    def __repr__(self) -> str:
        extent = f"{self.epochs:,} epochs of {self.subjects} subject(s)"
        return f"<Calibration: {extent}, ECE {self.ece:.3f}, AUROC {self.auroc:.3f}>"

    @property
    def ece_by_stage(self) -> dict[str, float]:
        """The ECE of the epochs that were called each stage, by its name. It is NaN if there are none."""
        diagrams = self.reliability_by_stage
        return {stage: diagrams[stage].ece if stage in diagrams else np.nan for stage in STAGES}

    def to_dict(self) -> dict[str, Any]:
        """Return the measures as plain values, as `--json` prints them under "calibration"."""
        names = (
            "epochs",
            "subjects",
            "ece",
            "ece_interval",
            "ece_if_calibrated",
            "ece_by_stage",
            "ece_by_night",
            "auroc",
        )
        review = self.review
        return as_json(
            {name: getattr(self, name) for name in names}
            | {
                "review": {
                    "shares": review.shares.tolist(),
                    "kappa": review.kappa.tolist(),
                    "target": TARGET_KAPPA,
                    "share_needed": review.share_needed,
                    "share_needed_by_night": review.share_needed_by_night,
                    "spread": dict(zip(("min", "median", "max"), review.spread, strict=True)),
                },
                "soft_consensus_similarity": self.soft_consensus_similarity,
            }
        )


@dataclass(frozen=True, eq=False)
class ScoredProbabilities:
    """The few values that the measures need for each scored epoch, since a cohort has millions of epochs.

    Attributes:
        top, called: The highest probability, and its stage.
        similarity: With several scorers, the cosine between the probabilities and their soft consensus.
    """

    top: Floats
    called: NDArray[np.integer]
    stages: NDArray[np.integer]
    weights: Floats
    similarity: Floats | None

    @classmethod
    def of(
        cls, probabilities: Floats | None, reference: Consensus, scorings: ArrayLike
    ) -> "ScoredProbabilities | None":
        if probabilities is None or not (kept := is_scored(probabilities, reference.stages)).any():
            return None
        votes = soft_consensus(scorings)[kept] if np.shape(scorings)[0] > 1 else None
        return cls.reduced(*scored_epochs(probabilities, reference.stages), reference.weights[kept], votes)

    @classmethod
    def reduced(
        cls, values: Floats, stages: NDArray[np.integer], weights: Floats, votes: Floats | None
    ) -> "ScoredProbabilities":
        similarity = None if votes is None else _cosines(values, votes)
        return cls(
            values.max(axis=1), values.argmax(axis=1).astype(np.int8), stages.astype(np.int8), weights, similarity
        )


def calibration(
    probabilities: ArrayLike,
    stages: ArrayLike,
    *,
    subjects: ArrayLike | None = None,
    nights: ArrayLike | None = None,
    scorings: ArrayLike | None = None,
) -> Calibration:
    """Measure all that `evaluate` and `compare` report about probabilities, from arrays of all epochs.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        subjects: The subject of each epoch, of shape (epochs,), for the intervals. By default each night is a subject
            of its own.
        nights: The night of each epoch, of shape (epochs,), for the measures by night and for the review. By default
            each subject has one night.
        scorings: The stages of several scorers, of shape (scorers, epochs), for the similarity to their soft consensus.

    Returns:
        A `~dsn_lite.analysis.calibration.Calibration`, with the `ece` and its interval, the `auroc`, and the curves
        that `dsn_lite.plots` draws.

    Raises:
        InputError: If the shapes do not fit, a row does not sum to 1, or no epoch has both a stage and probabilities.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> uncertainty.calibration(probabilities, stages=[0, 1], subjects=["anna", "ben"])
        <Calibration: 2 epochs of 2 subject(s), ECE 0.350, AUROC 1.000>
    """
    values, labels = scored_epochs(probabilities, stages)
    kept = is_scored(probabilities, stages)
    if scorings is not None and np.shape(scorings)[1:] != np.shape(stages):
        raise InputError(
            f"Scorings of shape {np.shape(scorings)} do not fit {len(kept)} epochs. Give (scorers, epochs)."
        )
    votes = None if scorings is None else soft_consensus(scorings)[kept]
    scored = ScoredProbabilities.reduced(values, labels, np.ones(len(labels)), votes)
    given = [for_each_epoch(names, stages)[kept] for names in (subjects, nights) if names is not None]
    if not given:
        return _measure(scored, 0, {})
    return _measure(scored, np.unique(given[0], return_inverse=True)[1], _epochs_by_name(given[-1]))


def of_nights(nights: Mapping[str, ScoredProbabilities], subjects: Mapping[str, str]) -> Calibration | None:
    if not nights:
        return None
    names = sorted(nights)
    each = [nights[name] for name in names]
    similarities = [night.similarity for night in each if night.similarity is not None]
    joined = ScoredProbabilities(
        np.concatenate([night.top for night in each]),
        np.concatenate([night.called for night in each]),
        np.concatenate([night.stages for night in each]),
        np.concatenate([night.weights for night in each]),
        np.concatenate(similarities) if similarities else None,
    )
    lengths = [len(night.stages) for night in each]
    people = np.unique([subjects[name] for name in names], return_inverse=True)[1].astype(np.int32)
    ends = pairwise(accumulate(lengths, initial=0))
    return _measure(joined, np.repeat(people, lengths), dict(zip(names, starmap(slice, ends), strict=True)))


def of_one_night(night: ScoredProbabilities) -> Calibration:
    """Measure one night's calibration. As for its agreement, the jackknife leaves out blocks of the night."""
    parts = block_epochs(len(night.stages))
    return replace(_measure(night, np.repeat(range(len(parts)), list(map(len, parts))), {}), subjects=1)


def _measure(scored: ScoredProbabilities, subjects: ArrayLike, by_night: EpochsByNight) -> Calibration:
    """Compute every measure. `subjects` gives each epoch's subject as a number from 0."""
    top, is_right = scored.top, scored.called == scored.stages
    people, by_stage = np.broadcast_to(subjects, top.shape), {}
    for stage, name in enumerate(STAGES):
        if (own := scored.called == stage).any():
            sums = bin_sums(top[own], is_right[own], people[own])
            by_stage[name] = reliability_of(sums[sums.any(axis=(1, 2))])
    sums = bin_sums(top, is_right, people)
    ece, errors = _ece_interval(sums), ErrorsByDoubt.of(1 - top, ~is_right)
    return Calibration(
        epochs=len(top),
        subjects=len(sums),
        ece=ece.estimate,
        ece_interval=(float(np.maximum(ece.low, 0)), ece.high),
        ece_if_calibrated=ece_by_chance(top),
        ece_by_night={name: reliability_of(bin_sums(top[own], is_right[own])).ece for name, own in by_night.items()},
        auroc=errors.auroc(),
        soft_consensus_similarity=None if scored.similarity is None else float(np.nanmean(scored.similarity)),
        review=_review(scored, by_night),
        reliability=reliability_of(sums),
        reliability_by_stage=by_stage,
        risk_coverage=errors.risk_coverage(),
    )


def _epochs_by_name(names: np.ndarray) -> dict[str, NDArray[np.intp]]:
    distinct, number, counts = np.unique(names, return_inverse=True, return_counts=True)
    return dict(
        zip(distinct.tolist(), np.split(np.argsort(number, kind="stable"), np.cumsum(counts)[:-1]), strict=True)
    )


def _ece_interval(sums: Floats) -> Interval:
    """Return the ECE with a jackknife interval, which is centred on it. A percentile bootstrap is biased upwards."""
    whole = sums.sum(axis=0)
    return jackknife(ece_of(whole), [ece_of(whole - part) for part in sums])


def _cosines(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=1) / (np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1))


def _review(scored: ScoredProbabilities, by_night: EpochsByNight) -> Review:
    curves, needed = {}, {}
    summed = np.zeros((len(SHARES), len(STAGES), len(STAGES)))
    for name, epochs in (by_night or {"": slice(None)}).items():
        confusions = _confusions_under_review(scored, epochs)
        count = len(confusions) - 1
        at_shares = confusions[[queried_count(share, count) for share in SHARES]]
        summed += at_shares
        if by_night:
            curves[name] = kappas(at_shares)
            needed[name] = _first_to_reach(np.arange(len(confusions)) / count, kappas(confusions))
    pooled = kappas(summed)
    return Review(SHARES, pooled, curves, _first_to_reach(SHARES, pooled), needed)


def _confusions_under_review(scored: ScoredProbabilities, epochs: NDArray[np.intp] | slice) -> Floats:
    """Return the confusion matrices after correcting none, one, two and so on of the least confident epochs."""
    order, weights = np.argsort(scored.top[epochs], kind="stable"), scored.weights[epochs]
    steps, true, called = np.arange(1, len(order) + 1), scored.stages[epochs][order], scored.called[epochs][order]
    changes = np.zeros((len(order) + 1, len(STAGES), len(STAGES)))
    changes[0] = agreement(true, called, weights[order]).confusion
    changes[steps, true, called] -= weights[order]
    changes[steps, true, true] += weights[order]
    return np.cumsum(changes, axis=0)


def _first_to_reach(shares: Floats, kappa: Floats) -> float:
    return float(next(iter(shares[kappa >= TARGET_KAPPA]), np.nan))
