"""Comparing a prediction or scoring with scorers: the function behind `dsn-lite evaluate`."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.folders import PathLike
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.consensus import consensus, ranking
from dsn_lite.psg.edf import read_recording
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram, on_grid
from dsn_lite.psg.scorings import read_hypnogram
from dsn_lite.staging.prediction import Prediction

Scoring = PathLike | Hypnogram | Prediction


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The outcome of `evaluate`.

    Attributes:
        agreement: The measures, with the reference's stages as rows.
        scorers: How many scorings made the reference.
        epochs: How many were compared: those that both sides scored.
        unstaged: How many the reference scored and the prediction did not.
    """

    agreement: Agreement
    scorers: int
    epochs: int
    unstaged: int

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints; None where a measure is undefined."""
        found = self.agreement
        overall = {name: _defined(getattr(found, name)) for name in ("accuracy", "kappa", "macro_f1", "weighted_f1")}
        return {
            "format": 1,
            "scorers": self.scorers,
            "epochs": self.epochs,
            "unstaged": self.unstaged,
            **overall,
            "f1": dict(zip(STAGES, map(_defined, found.f1), strict=True)),
            "stages": list(STAGES),
            "confusion": [
                [int(cell) if cell.is_integer() else cell for cell in row] for row in found.confusion.tolist()
            ],
        }


def evaluate(
    prediction: Scoring, *scorings: Scoring, codes: str | None = None, recording: PathLike | None = None
) -> Evaluation:
    """Compare with one scorer, or with the consensus of several, on the epochs that both sides scored.

    Several scorers vote; a tie goes to the one who agrees most with the others, and an epoch counts
    by the share of votes for its stage (Guillot et al. 2020).

    Args:
        codes: What bare integers in the files mean, as for `read_hypnogram`.
        recording: The night's EDF file, for scorings that give times of day.
    """
    if not scorings:
        raise InputError("There is nothing to compare with. Give at least one scoring.")
    if recording is None and isinstance(prediction, Prediction) and prediction.source.exists():
        recording = prediction.source
    night = None if recording is None else read_recording(recording)
    given = (prediction, *scorings)
    hypnograms = [
        one.hypnogram
        if isinstance(one, Prediction)
        else one
        if isinstance(one, Hypnogram)
        else read_hypnogram(one, codes=codes, recording=night)
        for one in given
    ]
    names = [
        str(one) if isinstance(one, str | Path) else f"scoring {index}" if index else "the prediction"
        for index, one in enumerate(given)
    ]
    ours, *theirs = _aligned(hypnograms, names)
    stages = np.array(theirs)
    voted = consensus(stages[ranking(stages)])
    scored = voted.stages != UNSCORED
    both = scored & (ours != UNSCORED)
    if not both.any():
        raise InputError(
            f"{names[0]} and {', '.join(names[1:])} have no scored epoch in common. Check that they are of one night."
        )
    found = agreement(voted.stages[both], ours[both], voted.weights[both])
    return Evaluation(found, len(scorings), int(both.sum()), int((scored & ~both).sum()))


def _aligned(hypnograms: list[Hypnogram], names: list[str]) -> list[np.ndarray]:
    """All on the first scorer's epochs, over the time that the prediction covers."""
    first, grid = hypnograms[0], hypnograms[1].onset % EPOCH_SECONDS
    count = max(0, round((first.onset - grid) / EPOCH_SECONDS) + len(first))
    for hypnogram, name in zip(hypnograms, names, strict=True):
        if 1 <= (apart := (hypnogram.onset - grid) % EPOCH_SECONDS) <= EPOCH_SECONDS - 1:
            warn(
                f"The epochs of {name} start {apart:g} s after those of {names[1]}; "
                "each meets the one it overlaps most."
            )
        if abs(len(hypnogram) - len(first)) > 2:
            warn(
                f"{names[0]} has {len(first):,} epochs and {name} has {len(hypnogram):,}; "
                "the part in common is compared."
            )
    return [on_grid(hypnogram, grid, count).stages for hypnogram in hypnograms]


def _defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
