"""The results of runs on their held-out nights, as numbers and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.cohort import pooled
from dsn_lite.recordings.hypnogram import UNSCORED

Stages = NDArray[np.integer]
_BASELINES = {"before": "Before fine-tuning", "default": "The default model"}


@dataclass(frozen=True, eq=False)
class NightResult:
    """A run's predictions for one night, from its first scored epoch to its last.

    Attributes:
        name: The night's name.
        subject: The night's subject.
        onset: The start of the first epoch, in seconds from the start of the recording.
        stages: The scorer's stages, of shape (epochs,), with -1 for unscored.
        probabilities: The probabilities of W, N1, N2, N3 and REM without dropout, of shape (epochs, 5).
        samples: The Monte Carlo dropout samples, of shape (samples, epochs, 5). There are none unless `train` was asked
            for them.
    """

    name: str
    subject: str
    onset: float
    stages: NDArray[np.int8]
    probabilities: NDArray[np.floating]
    samples: NDArray[np.floating]
    model_labelled: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(1, bool))

    def __repr__(self) -> str:
        return f"<NightResult {self.name!r}: {len(self.stages):,} epochs, {len(self.samples)} Monte Carlo sample(s)>"


def references(results: Sequence[NightResult]) -> list[Stages]:
    """Return the stages to measure against: those that a person set or checked, or all if there are no such stages."""
    by_people = [np.where(night.model_labelled, UNSCORED, night.stages) for night in results]
    return (
        by_people if any((stages != UNSCORED).any() for stages in by_people) else [result.stages for result in results]
    )


def agreements(results: Sequence[NightResult]) -> list[Agreement]:
    pairs = zip(references(results), results, strict=True)
    return [agreement(stages, night.probabilities.argmax(axis=1)) for stages, night in pairs]


def held_out_part(record: Mapping[str, Any]) -> str | None:
    return next((part for part in ("test", "validation") if record["split"][part]), None)


def stored_agreement(scorings: Sequence[Stages], staged: Sequence[Stages]) -> dict[str, Any]:
    scores = agreement(np.concatenate(scorings), np.concatenate(staged))
    return {"confusion": scores.confusion.tolist(), "unanswered": np.asarray(scores.unanswered).tolist()}


def describe_results(results: Sequence[NightResult], part: str) -> list[str]:
    line = f"{len(results)} {part} night(s): {_figures(pooled(agreements(results)))}"
    return [line, *describe_labels(results)]


def describe_labels(results: Sequence[NightResult]) -> list[str]:
    by_model = sum(int(night.model_labelled.sum()) for night in results)
    by_people = sum(int((night.stages != UNSCORED).sum()) for night in results) - by_model
    if not by_model:
        return []
    if not by_people:
        return [f"  All {by_model:,} epochs are model-labelled: this is agreement with a model, not with a person."]
    return [
        f"  That is on the {by_people:,} epochs that a person set or checked, without {by_model:,} model-labelled "
        "ones. Epochs that went to review are the hardest, so whole nights would score higher."
    ]


def describe_fine_tuning(records: Sequence[Mapping[str, Any]], results: Sequence[NightResult]) -> list[str]:
    """Compare the fine-tuned model with its baselines. `results` are the held-out nights of all these runs."""
    rows = {}
    for name, label in _BASELINES.items():
        stored = [record.get("baselines", {}).get(name) for record in records]
        if all(stored):
            rows[label] = pooled(
                [
                    Agreement(np.array(stored_scores["confusion"]), np.array(stored_scores["unanswered"]))
                    for stored_scores in stored
                ]
            )
        if name == "before" and rows:
            rows["After fine-tuning"] = pooled(agreements(results))
    if not rows:
        return []
    part = held_out_part(records[0])
    caveat = ", which also chose the best pass" if part == "validation" else ""
    lines = [f"  {label + ':':<20}{_figures(scores)}{_unstaged(scores)}" for label, scores in rows.items()]
    return [f"On the {len(results)} {part} night(s){caveat}:", *lines]


def _figures(scores: Agreement) -> str:
    return f"accuracy {scores.accuracy:.3f}, kappa {scores.kappa:.3f}, macro F1 {scores.macro_f1:.3f}"


def _unstaged(scores: Agreement) -> str:
    count = np.sum(scores.unanswered)
    return f" ({count:,.0f} epoch(s) that it left unstaged count as wrong)" if count else ""
