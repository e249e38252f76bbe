"""Aligning one night's prediction with its scorings, epoch by epoch."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite.analysis.evaluation import Evaluation, compare
from dsn_lite.analysis.same_night import warn_of_strangers
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.nights.lights import LightsSource
from dsn_lite.nights.reading import ScoredNight, lights_of
from dsn_lite.nights.table import NightFiles
from dsn_lite.predictions.alignment import (
    Convention,
    first_to_last,
    place,
    scored_only,
    whole_recording,
    without_header,
)
from dsn_lite.predictions.checks import warn_if_shifted
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.recordings.edf_header import first_bytes
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, on_grid


def aligned(ours: ScoredNight, theirs: Sequence[ScoredNight]) -> tuple[ScoredNight, Sequence[ScoredNight]]:
    """Place a prediction's rows on the epochs of its scorings. Without any, its own labels are the reference."""
    if not theirs:
        labels = _own_labels(ours)
        return replace(ours, hypnogram=replace(ours.hypnogram, onset=labels.hypnogram.onset)), [labels]
    theirs = [_without_header(scoring, ours) for scoring in theirs]
    _refuse_partial_arrays(ours, theirs)
    if ours.arrays is None:
        return ours, theirs
    first = theirs[0].hypnogram
    scorings = np.array([on_grid(scoring.hypnogram, first.onset, len(first)).stages for scoring in theirs])
    scored = scorings.max(axis=0)
    conventions = [whole_recording(scored), first_to_last(scored), scored_only(scored)]
    placed, _ = place(ours.title, ours.arrays, scorings, conventions, onset=first.onset, from_start=True)
    if ours.arrays.labels is None:
        warn_if_shifted(ours.title, placed.stages, first.stages)
    # The prediction keeps its own epoch boundaries, so that an offset from the scorer's is reported.
    phase = 0 if placed.onset is None else math.remainder(placed.onset - first.onset, EPOCH_SECONDS)
    return _with_arrays(ours, placed, first.onset + phase), theirs


def _with_arrays(ours: ScoredNight, arrays: Predicted, onset: float) -> ScoredNight:
    hypnogram, unchecked = Hypnogram(arrays.stages, onset), np.zeros(len(arrays), dtype=bool)
    return replace(
        ours, hypnogram=hypnogram, probabilities=arrays.probabilities, model_labelled=unchecked, arrays=arrays
    )


def _own_labels(ours: ScoredNight) -> ScoredNight:
    arrays = ours.arrays
    if arrays is None or arrays.labels is None:
        raise InputError(
            f"There is nothing to compare {ours.title} with. Give at least one scoring, or name the column of its "
            "true labels with --reference-column."
        )
    unchecked = np.zeros(len(arrays), dtype=bool) if arrays.model_labelled is None else arrays.model_labelled
    hypnogram = Hypnogram(arrays.labels, max(0.0, arrays.onset or 0.0))
    return ScoredNight(f"the labels of {ours.title}", hypnogram, unchecked & (arrays.labels != UNSCORED))


def _without_header(scoring: ScoredNight, ours: ScoredNight) -> ScoredNight:
    """Drop the header `0` from a scoring that pandas saved as a series. Only the prediction's length reveals it."""
    stages, path = scoring.hypnogram.stages, scoring.path
    if (
        path is None
        or scoring.arrays
        or len(stages) != len(ours.hypnogram) + 1
        or first_bytes(path).splitlines()[0] != b"0"
    ):
        return scoring
    whole = Convention("the prediction", np.arange(len(ours.hypnogram)))
    rest = without_header(scoring.title, Predicted(stages, may_have_header=True), ours.hypnogram.stages, [whole])
    unchecked = scoring.model_labelled[-len(rest) :]
    return replace(scoring, hypnogram=replace(scoring.hypnogram, stages=rest.stages), model_labelled=unchecked)


def _refuse_partial_arrays(ours: ScoredNight, theirs: Sequence[ScoredNight]) -> None:
    timed, others = (ours, theirs) if ours.arrays is None else (theirs[0], theirs[1:])
    for other in others:
        if other.arrays and len(other.hypnogram) != len(timed.hypnogram):
            raise InputError(
                f"{other.title} has {len(other.hypnogram)} epochs and no times, and {timed.title} has "
                f"{len(timed.hypnogram)}. Give arrays of the whole night."
            )


def compare_aligned(
    ours: ScoredNight, theirs: Sequence[ScoredNight], lights: LightsSource, night: NightFiles
) -> Evaluation:
    """Compare what `aligned` gives, and again by the mean of the Monte Carlo samples if there are any."""
    warn_of_strangers([ours, *theirs])
    known = [*night.recordings, ours.path, ours.recording.path if ours.recording else None]
    in_bed = lights_of([ours, *theirs], lights, next(filter(None, known), Path(ours.title)), night.lights)
    result = compare([ours, *theirs], in_bed)
    if ours.arrays is None or (sampled := ours.arrays.with_monte_carlo()) is None:
        return result
    with collected_warnings(quietly=True):  # The warnings would be the same as above.
        return replace(
            result, monte_carlo=compare([_with_arrays(ours, sampled, ours.hypnogram.onset), *theirs], in_bed)
        )
