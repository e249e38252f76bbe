"""A cohort's calibration: whether confidence can be taken at its word, and how much of each night needs review."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite._util.outputs import as_json
from dsn_lite.errors import InputError
from dsn_lite.methods.query import RiskCoverage, auroc, queried_count, risk_coverage
from dsn_lite.methods.scorers import Consensus, soft_consensus
from dsn_lite.metrics.agreement import agreement, kappas
from dsn_lite.metrics.calibration import (
    Floats,
    Reliability,
    bin_sums,
    ece_if_calibrated,
    for_each_epoch,
    is_scored,
    reliability,
    scored_epochs,
)
from dsn_lite.metrics.cohort import block_epochs
from dsn_lite.metrics.intervals import Interval, jackknife
from dsn_lite.recordings.hypnogram import STAGES

TARGET_KAPPA = 0.9
SHARES = np.arange(101) / 100


@dataclass(frozen=True, eq=False)
class Review:
    """Agreement with a reviewer who corrects the least confident epochs of each night.

    Attributes:
        shares: Of each night that is reviewed, from 0 to 1.
        kappa: Pooled over the nights, at each share.
        kappa_by_night: The same for each night.
        share_needed: The least of `shares` at which the pooled kappa reaches 0.90.
        share_needed_by_night: For each night, the least share at which its own kappa does.
    """

    shares: Floats
    kappa: Floats
    kappa_by_night: Mapping[str, Floats]
    share_needed: float
    share_needed_by_night: Mapping[str, float]

    @property
    def spread(self) -> tuple[float, float, float]:
        """The lowest, the median and the highest share that a night needs."""
        needed = [share for share in self.share_needed_by_night.values() if np.isfinite(share)] or [self.share_needed]
        return min(needed), float(np.median(needed)), max(needed)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The outcome of `uncertainty.calibration`.

    Attributes:
        ece: The expected calibration error.
        ece_interval: Its 95% confidence interval over subjects; NaN with fewer than two.
        ece_if_calibrated: What a perfectly calibrated model would show on as many epochs.
        reliability: The diagram's bins; `reliability_by_stage` has those of the epochs that were called each stage.
        auroc: How well low confidence finds the errors.
        soft_consensus_similarity: With several scorers, the mean cosine between probabilities and shares of the votes.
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

    @property
    def ece_by_stage(self) -> dict[str, float]:
        """Of the epochs that were called each stage; NaN if there are none."""
        diagrams = self.reliability_by_stage
        return {stage: diagrams[stage].ece if stage in diagrams else np.nan for stage in STAGES}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints under `calibration`."""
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
    """One night's epochs that have both. `votes` is the soft consensus, where there are several scorers."""

    probabilities: Floats
    stages: NDArray[np.integer]
    weights: Floats
    votes: Floats | None

    @classmethod
    def of(
        cls, probabilities: Floats | None, reference: Consensus, scorings: ArrayLike
    ) -> "ScoredProbabilities | None":
        if probabilities is None or not (kept := is_scored(probabilities, reference.stages)).any():
            return None
        votes = soft_consensus(scorings)[kept] if np.shape(scorings)[0] > 1 else None
        return cls(probabilities[kept], reference.stages[kept], reference.weights[kept], votes)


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
        subjects: Each epoch's person, for the intervals. By default each night is another's.
        nights: Each epoch's night, for the measures by night and the review. By default each subject has one.
        scorings: Several scorers' stages as (scorers, epochs), for the similarity to their soft consensus.
    """
    values, labels = scored_epochs(probabilities, stages)
    kept = is_scored(probabilities, stages)
    if scorings is not None and np.shape(scorings)[1:] != np.shape(stages):
        raise InputError(
            f"Scorings of shape {np.shape(scorings)} do not fit {len(kept)} epochs. Give (scorers, epochs)."
        )
    votes = None if scorings is None else soft_consensus(scorings)[kept]
    given = [for_each_epoch(names, stages)[kept] for names in (subjects, nights) if names is not None]
    people, of_night = (given[0], given[-1]) if given else (None, None)
    return _measure(ScoredProbabilities(values, labels, np.ones(len(labels)), votes), people, of_night)


def of_nights(nights: Mapping[str, ScoredProbabilities], subjects: Mapping[str, str]) -> Calibration | None:
    if not nights:
        return None
    each = list(nights.values())
    votes = [np.full_like(night.probabilities, np.nan) if night.votes is None else night.votes for night in each]
    joined = ScoredProbabilities(
        np.concatenate([night.probabilities for night in each]),
        np.concatenate([night.stages for night in each]),
        np.concatenate([night.weights for night in each]),
        np.concatenate(votes) if any(night.votes is not None for night in each) else None,
    )
    lengths = [len(night.stages) for night in each]
    return _measure(joined, np.repeat([subjects[name] for name in nights], lengths), np.repeat(list(nights), lengths))


def of_one_night(night: ScoredProbabilities) -> Calibration:
    """Its intervals leave out blocks of the night, as those of its agreement do."""
    parts = block_epochs(len(night.stages))
    return replace(_measure(night, np.repeat(range(len(parts)), list(map(len, parts))), None), subjects=1)


def _measure(scored: ScoredProbabilities, subjects: np.ndarray | None, nights: np.ndarray | None) -> Calibration:
    values, labels = scored.probabilities, scored.stages
    called = values.argmax(axis=1)
    by_stage = {
        name: reliability(values[own], labels[own], subjects=None if subjects is None else subjects[own])
        for stage, name in enumerate(STAGES)
        if (own := called == stage).any()
    }
    by_night = {} if nights is None else _epochs_by_name(nights)
    sums = bin_sums(values, labels, subjects)
    ece = _ece_interval(sums)
    return Calibration(
        epochs=len(labels),
        subjects=len(sums),
        ece=ece.estimate,
        ece_interval=(float(np.maximum(ece.low, 0)), ece.high),
        ece_if_calibrated=ece_if_calibrated(values, labels),
        ece_by_night={name: reliability(values[own], labels[own]).ece for name, own in by_night.items()},
        auroc=auroc(values, labels),
        soft_consensus_similarity=None if scored.votes is None else _mean_cosine(values, scored.votes),
        review=_review(scored, by_night),
        reliability=reliability(values, labels, subjects=subjects),
        reliability_by_stage=by_stage,
        risk_coverage=risk_coverage(values, labels),
    )


def _epochs_by_name(names: np.ndarray) -> dict[str, NDArray[np.intp]]:
    distinct, number, counts = np.unique(names, return_inverse=True, return_counts=True)
    return dict(
        zip(distinct.tolist(), np.split(np.argsort(number, kind="stable"), np.cumsum(counts)[:-1]), strict=True)
    )


def _ece_interval(sums: Floats) -> Interval:
    """By the jackknife, which stays centred on the estimate. A percentile bootstrap of the ECE is biased upwards."""

    def ece(of_bins: Floats) -> float:
        counts, right, confidence = of_bins
        return float(np.abs(right - confidence).sum() / counts.sum()) if counts.any() else np.nan

    whole = sums.sum(axis=0)
    return jackknife(ece(whole), [ece(whole - part) for part in sums])


def _mean_cosine(first: Floats, second: Floats) -> float:
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return float(np.nanmean((first * second).sum(axis=1) / lengths))


def _review(scored: ScoredProbabilities, by_night: Mapping[str, NDArray[np.intp]]) -> Review:
    at_shares, needed = {}, {}
    for name, epochs in (by_night or {"": np.arange(len(scored.stages))}).items():
        confusions = _confusions_under_review(
            scored.probabilities[epochs], scored.stages[epochs], scored.weights[epochs]
        )
        at_shares[name] = confusions[[queried_count(share, len(epochs)) for share in SHARES]]
        needed[name] = _first_to_reach(np.arange(len(confusions)) / len(epochs), kappas(confusions))
    pooled = kappas(np.sum(list(at_shares.values()), axis=0))
    curves = {name: kappas(at_shares[name]) for name in by_night}
    return Review(SHARES, pooled, curves, _first_to_reach(SHARES, pooled), {name: needed[name] for name in by_night})


def _confusions_under_review(probabilities: Floats, stages: NDArray[np.integer], weights: Floats) -> Floats:
    """The confusion matrix after none, one, two and so on of the least confident epochs have been put right."""
    order = np.argsort(probabilities.max(axis=1), kind="stable")
    steps, true, called = np.arange(1, len(order) + 1), stages[order], probabilities.argmax(axis=1)[order]
    changes = np.zeros((len(order) + 1, len(STAGES), len(STAGES)))
    changes[0] = agreement(true, called, weights[order]).confusion
    changes[steps, true, called] -= weights[order]
    changes[steps, true, true] += weights[order]
    return np.cumsum(changes, axis=0)


def _first_to_reach(shares: Floats, kappa: Floats) -> float:
    return float(next(iter(shares[kappa >= TARGET_KAPPA]), np.nan))
