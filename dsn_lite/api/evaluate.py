"""Comparing predictions or scorings with scorers: the function behind `dsn-lite evaluate`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite.analysis.alignment import aligned, compare_aligned
from dsn_lite.analysis.cohort_evaluation import evaluate_table
from dsn_lite.analysis.evaluation import Evaluation
from dsn_lite.analysis.same_night import refuse_different_nights
from dsn_lite.api.given_predictions import (
    ONE_NIGHT,
    Nights,
    joined,
    nights_in_files,
    nights_in_memory,
    one_scoring,
    predicted_table,
)
from dsn_lite.errors import InputError, warn
from dsn_lite.nights import resolve
from dsn_lite.nights.corrections import refuse_outdated
from dsn_lite.nights.discovery import lit_by, night_of_file, night_of_recording, scorer_named
from dsn_lite.nights.given_paths import is_a_cohort
from dsn_lite.nights.lights import LightsSource, Moment
from dsn_lite.nights.list_file import is_night_list
from dsn_lite.nights.predicted import PredictionReader
from dsn_lite.nights.reading import ScoredNight, ScoringReader
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.nights.table import NightFiles
from dsn_lite.predictions.checks import warn_if_renumbered, warn_if_too_good
from dsn_lite.predictions.predicted import ReadOptions
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.report.cohort.agreement_plots import write_evaluation
from dsn_lite.staging.prediction import Prediction

GivenScoring = PathLike | Hypnogram | Prediction


def evaluate(
    prediction: Any,
    *scorings: GivenScoring,
    codes: str | None = None,
    column: str | int | None = None,
    reference_column: str | int | None = None,
    recording: PathLike | None = None,
    lights_off: Moment | None = None,
    lights_on: Moment | None = None,
    lights: PathLike | None = None,
    out: PathLike | None = None,
) -> Evaluation:
    """Measure the agreement of predictions with one scorer, or with the consensus of several.

    Only the epochs that both sides scored count. Several scorers vote: a tie goes to the one who agrees most with the
    others, and an epoch counts by the share of the votes for its stage (Guillot et al. 2020). In folders, nights are
    paired by name and pooled. One that cannot be compared is left out with a warning.

    Args:
        prediction: The stages, of shape (epochs,), or probabilities, of shape (epochs, 5). For one night give a file, a
            `Prediction`, a `Hypnogram`, an array or a DataFrame. For many give a folder, a table that names each row's
            night, a dictionary of arrays, a `Run` or a `CrossValidation`.
        *scorings: The reference, as files, folders or a table that lists nights; for one night also as a `Hypnogram` or
            a `Prediction`. It may be left out if the predictions carry their true stages, as a `Run` does.
        codes: What the integers and unknown words in text files mean, as for `read_hypnogram`.
        column: The column or array that holds the prediction. Without `reference_column`, it is also looked for in the
            scorings.
        reference_column: The column or array of the true stages, in the scorings or beside the prediction.
        recording: The night's EDF file, or a folder of them, for scorings that give times of day.
        lights_off: When the lights went off, as a time of day such as "23:10" or in seconds from the start of the
            recording. It limits the sleep statistics, but not the agreement.
        lights_on: When the lights came on, in the same form.
        lights: A table with the columns night, lights_off and lights_on, for several nights.
        out: A folder for the plots, and for a table of the nights if there are several. By default nothing is written.

    Returns:
        An `Evaluation`. Its `agreement` has accuracy, kappa, F1 and the confusion matrix, and with probabilities its
        `calibration` has the ECE.

    Raises:
        InputError: If a file cannot be read, or the two sides have no scored epoch in common.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> prediction = dsn_lite.Hypnogram(["N2"] * 30)  # in place of dsn_lite.stage(files[0])
        >>> evaluation = dsn_lite.evaluate(prediction, files[0].with_suffix(".scoring.csv"))
        >>> evaluation.epochs, evaluation.agreement.kappa
        (30, 0.0)
    """
    options = ReadOptions.of(codes, column, reference_column, shared=bool(scorings))
    of_scorings = column if reference_column is None else reference_column
    reader = PredictionReader(options, ScoringReader(Timelines(recording), codes, of_scorings))
    scorings = tuple(map(_path_if_named, scorings))
    paths = [scoring for scoring in scorings if isinstance(scoring, Path)]
    source = LightsSource(lights_off, lights_on)
    given = _given(_path_if_named(prediction), reader)
    is_one_night = not any(map(is_a_cohort, paths))
    if is_one_night and scorings and isinstance(given, dict) and len(given) == 1:
        [given] = given.values()  # A scoring file that is given explicitly need not have the night's name.
    if is_one_night and (isinstance(given, ScoredNight) or (isinstance(given, Path) and not is_a_cohort(given))):
        result = _evaluate_night(given, scorings, reader, source, lights)
    elif len(paths) == len(scorings) and not isinstance(given, ScoredNight):
        result = _evaluate_cohort(given, paths, reader, source, lights)
    else:
        raise InputError("Nights in folders are paired by their files' names. Give only paths, or only one night.")
    _warn_of_suspects(result, str(prediction) if isinstance(prediction, str | os.PathLike) else ONE_NIGHT)
    if out is not None:
        write_evaluation(result, user_path(out))
    return result


def _warn_of_suspects(result: Evaluation, title: str) -> None:
    nights = result.nights or {title: result}
    warn_if_renumbered(title, {name: night.agreement for name, night in nights.items() if night._is_numbered})
    warn_if_too_good({name: night.agreement for name, night in nights.items() if not night.model_labelled})


def _path_if_named(given: Any) -> Any:
    return user_path(given) if isinstance(given, str | os.PathLike) else given


def _given(prediction: Any, reader: PredictionReader) -> Path | ScoredNight | Nights:
    """Return the prediction as a path (a folder or one night's file), one night in memory, or nights by name."""
    if (nights := nights_in_memory(prediction, reader.options)) is not None:
        return nights.get("", nights)
    path = Path(prediction)
    return joined(nights_in_files([path] if path.is_file() and not is_night_list(path) else [], reader)) or path


def _evaluate_night(
    prediction: Path | ScoredNight,
    scorings: Sequence[GivenScoring],
    reader: PredictionReader,
    source: LightsSource,
    lights: PathLike | None,
) -> Evaluation:
    if isinstance(prediction, Path):
        night = night_of_file(prediction)
        ours = reader.read(prediction, reader.scorings.timelines.of_night(night))
    else:
        night, ours = None, prediction
    if ours.has_labels and ours.path and all(_is_file(scoring, ours.path) for scoring in scorings):
        scorings = ()
    of_scorings = reader.for_references(ours)
    references = [_reference(scoring, number, of_scorings, ours, night) for number, scoring in enumerate(scorings, 1)]
    ours, theirs = aligned(ours, references)
    refuse_different_nights([ours, *theirs])
    file = ours.path or (ours.recording.path if ours.recording else Path(ours.title))
    [lit] = lit_by(lights, [night or night_of_recording(file)])
    result = compare_aligned(ours, theirs, source, lit)
    unchecked = [one.title for one in theirs if (one.path or not references) and one.model_labelled.any()]
    if unchecked:
        _warn_of_model_labels(result, " and ".join(unchecked))
    return result


def _is_file(given: GivenScoring, path: Path) -> bool:
    return isinstance(given, Path) and given.resolve() == path.resolve()


def _reference(
    given: GivenScoring, number: int, reader: ScoringReader, ours: ScoredNight, night: NightFiles | None
) -> ScoredNight:
    if not isinstance(given, Path):
        return one_scoring(given, f"scoring {number}", None if reader.column is None else str(reader.column))
    if night is None:
        return replace(reader.read(given, ours.recording), scorer=given.stem)
    refuse_outdated(given, night)
    # A scoring with another name is not cut to the prediction's recording. If it is of another night, its length then
    # reveals that.
    scorer = scorer_named(given, night)
    return replace(reader.read(given, None if scorer is None else ours.recording), scorer=scorer or given.stem)


def _evaluate_cohort(
    predictions: Path | Nights,
    paths: Sequence[Path],
    reader: PredictionReader,
    source: LightsSource,
    lights: PathLike | None,
) -> Evaluation:
    files = (
        {predictions} if isinstance(predictions, Path) else {night.path for night in predictions.values() if night.path}
    )
    if missing := next((path for path in (*files, *paths) if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    predicted, in_memory = predicted_table(predictions, reader)
    title = f"the several nights in {min(files)}" if len(files) == 1 else "the predictions"
    result = evaluate_table(
        resolve(paths, lights=lights, predicted=predicted),
        in_memory,
        reader,
        source,
        sources=(str(predictions) if isinstance(predictions, Path) else title, ", ".join(map(str, paths))),
        by_own_labels=all(is_night_list(path) or any(_is_file(path, file) for file in files) for path in paths),
    )
    if result.model_labelled:
        _warn_of_model_labels(result, " and ".join(map(str, paths)) or "the true labels")
    return result


def _warn_of_model_labels(result: Evaluation, reference: str) -> None:
    checked = result.epochs - result.model_labelled
    outcome = (
        f"On the {checked:,} that a person checked, accuracy is {result.checked.accuracy:.2f}."
        if checked
        else "This is not agreement with a scorer."
    )
    warn(
        f"{result.model_labelled:,} of the {result.epochs:,} epochs compared are model-labelled in {reference}: "
        f"nobody checked them, so the measures are optimistic. {outcome} Judge a model on nights scored from scratch."
    )
