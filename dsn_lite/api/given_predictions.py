"""What `compare` and `evaluate` take as predictions in Python, beside files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.cohorts.predicted import Predicted, from_arrays
from dsn_lite.cohorts.scored_nights import ScoredNight, of_arrays
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.staging.prediction import Prediction
from dsn_lite.training.cross_validation import CrossValidation, fold_folder
from dsn_lite.training.results import NightResult
from dsn_lite.training.run import Run, has_record


def nights_in_memory(given: Any) -> dict[str, ScoredNight] | None:
    """By name, from a dictionary, or from the test nights of a run or a cross-validation. None for anything else."""
    if isinstance(given, Path | str):
        given = _trained_in(Path(given))
    if isinstance(given, CrossValidation | Run):
        return {night.name: _of_result(night) for night in given.results()}
    if isinstance(given, Mapping):
        return {str(name): one_night(night, str(name)) for name, night in given.items()}
    return None


def one_night(given: Any, title: str) -> ScoredNight:
    """From a `Prediction`, a `Hypnogram`, or arrays."""
    if isinstance(given, Hypnogram):
        return ScoredNight(title, given, np.zeros(len(given), dtype=bool))
    if not isinstance(given, Prediction):
        return of_arrays(title, from_arrays(given, title))
    return ScoredNight(
        title,
        given.hypnogram,
        given.hypnogram.stages != UNSCORED,
        from_model=True,
        recording=given._recording,
        markers=given._lights.events(),
        start=given.start_time,
        probabilities=given.probabilities,
    )


def _trained_in(folder: Path) -> CrossValidation | Run | None:
    if has_record(Run(fold_folder(folder, 1))):
        return CrossValidation(folder)
    return Run(folder) if has_record(Run(folder)) else None


def _of_result(night: NightResult) -> ScoredNight:
    probabilities = night.probabilities.astype(np.float64)
    arrays = Predicted(probabilities.argmax(axis=1).astype(np.int8), probabilities, night.stages)
    return replace(of_arrays(night.name, arrays), subject=night.subject)
