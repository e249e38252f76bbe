"""Comparing predictions or scorings with scorers: the function behind `dsn-lite evaluate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike
from dsn_lite.api.given_predictions import nights_in_memory, one_night
from dsn_lite.cohorts.evaluation import Evaluation, compare, pool
from dsn_lite.cohorts.lights import LightsSource, Moment, lights_list
from dsn_lite.cohorts.night_files import Given, gather, night_of_file, pair_scorings
from dsn_lite.cohorts.night_list import is_night_list
from dsn_lite.cohorts.night_names import night_name, stem_of
from dsn_lite.cohorts.pairing import NightFile, NightFiles, NightIndex, scorer_of
from dsn_lite.cohorts.placing import (
    first_to_last,
    place,
    scored_only,
    warn_if_renumbered,
    warn_if_shifted,
    whole_recording,
)
from dsn_lite.cohorts.predicted import Predicted
from dsn_lite.cohorts.proving import follow_edits, read_claims, refuse_outdated
from dsn_lite.cohorts.same_night import refuse_different_nights, warn_of_strangers
from dsn_lite.cohorts.scored_nights import ScoredNight, ScoringReader, least_checked, lights_of, most_checked, of_arrays
from dsn_lite.cohorts.timelines import Timelines
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import Hypnogram, on_grid, whole_epochs
from dsn_lite.report.agreement_plots import write_evaluation
from dsn_lite.scorings import holds_stages
from dsn_lite.staging.prediction import Prediction
from dsn_lite.weight_files.numpy_archive import is_numpy_file

GivenScoring = PathLike | Hypnogram | Prediction


def evaluate(
    prediction: Any,
    *scorings: GivenScoring,
    codes: str | None = None,
    column: str | int | None = None,
    recording: PathLike | None = None,
    lights_off: Moment | None = None,
    lights_on: Moment | None = None,
    lights: PathLike | None = None,
    out: PathLike | None = None,
) -> Evaluation:
    """Compare with one scorer, or with the consensus of several, on the epochs that both sides scored.

    Several scorers vote; a tie goes to the one who agrees most with the others, and an epoch counts
    by the share of votes for its stage (Guillot et al. 2020). Given folders, nights are paired by
    name and pooled; one that cannot be compared is warned of and left out.

    Args:
        prediction: One night's file, `Prediction` or array; or of many nights, a folder, a dictionary of arrays or a
            `CrossValidation`. Probabilities are reported on too.
        scorings: Files, folders or a list of nights. They may be left out if the predictions carry their true labels.
        codes, column: How to read the files, as for `read_hypnogram`.
        recording: The night's EDF file, or a folder of them, for scorings that give times of day.
        lights_off, lights_on, lights: As for `statistics`. They bound the sleep statistics, not the agreement.
        out: A folder for the plots and, of several nights, their table.
    """
    reader = ScoringReader(Timelines(recording), codes, column)
    paths = [Path(scoring) for scoring in scorings if isinstance(scoring, str | os.PathLike)]
    lists = list(filter(is_night_list, paths))
    source, in_memory = LightsSource(lights_off, lights_on, lights_list(lights, lists)), nights_in_memory(prediction)
    is_a_file = isinstance(prediction, str | os.PathLike)
    has_a_folder = any(map(Path.is_dir, [*paths, Path(prediction)] if is_a_file else paths))
    if in_memory is None and not lists and not has_a_folder:
        result = _evaluate_night(prediction, scorings, reader, source)
    elif len(paths) == len(scorings) and (is_a_file or in_memory is not None):
        result = _evaluate_cohort(
            in_memory or Path(prediction if is_a_file else "the predictions"), paths, reader, source
        )
    else:
        raise InputError("Nights in folders are paired by their files' names. Give only paths, or only one night.")
    if out is not None:
        write_evaluation(result, Path(out))
    return result


def _evaluate_night(
    prediction: Any, scorings: Sequence[GivenScoring], reader: ScoringReader, lights: LightsSource
) -> Evaluation:
    night = night_of_file(Path(prediction)) if isinstance(prediction, str | os.PathLike) else None
    if night is None:
        ours = one_night(prediction, "the prediction")
    else:
        ours = reader.read_prediction(Path(prediction), reader.timelines.of_night(night))
    references = [_reference(scoring, number, reader, ours, night) for number, scoring in enumerate(scorings, 1)]
    ours, theirs = _aligned(ours, references)
    refuse_different_nights([ours, *theirs])
    result = _compare(ours, theirs, lights, night)
    if corrected := [scoring.title for scoring in theirs if scoring.path and scoring.model_labelled.any()]:
        _warn_of_model_labels(result, " and ".join(corrected))
    return result


def _reference(
    given: GivenScoring, number: int, reader: ScoringReader, ours: ScoredNight, night: NightFiles | None
) -> ScoredNight:
    if not isinstance(given, str | os.PathLike):
        return one_night(given, f"scoring {number}")
    path = Path(given)
    if night is None:
        return replace(reader.read(path, ours.recording), scorer=path.stem)
    refuse_outdated(path, night)
    # A file of another name is not cut to the prediction's recording, so that another night's length shows.
    owners, reading = NightIndex([night]).candidates(path)
    scorer = scorer_of(NightFile(path, reading.scorer), night) if owners and reading else path.stem
    return replace(reader.read(path, ours.recording if owners else None), scorer=scorer)


def _evaluate_cohort(
    predictions: Path | Mapping[str, ScoredNight], paths: Sequence[Path], reader: ScoringReader, lights: LightsSource
) -> Evaluation:
    nights, in_memory, failed = _predicted_nights(predictions, paths)
    pairing = pair_scorings(nights, Given.of(paths))
    moved = follow_edits(pairing.claims, pairing.strangers)
    failed |= {str(path): cause for path, cause in pairing.ambiguous.items() if holds_stages(path, reader.codes)}
    by_own_labels = all(map(is_night_list, paths)) and not any(pairing.claims.values())
    paired = [night for night in nights if pairing.claims[night] or by_own_labels]
    reader.timelines.check_count(len(paired))
    results, alone = {}, [night for night in nights if night not in paired]
    for night in track(paired, "Comparing", len(paired)):
        try:
            if result := _evaluate_pair(night, in_memory.get(night.name), pairing.claims[night], reader, lights):
                results[night.name] = result
            else:
                alone.append(night)
        except InputError as error:
            failed[night.name] = str(error)
    if not results:
        raise _nothing_compared(predictions, paths, nights, pairing.strangers, failed, any_paired=bool(paired))
    for name, cause in failed.items():
        warn(f"{name} is left out: {cause}")
    strays = [[claim.path for claim in night.claims] or [Path(night.name)] for night in alone]
    strays += [[claim.path] for claim in pairing.strangers if claim not in moved]
    unpaired = [stray for files in strays if (stray := next(filter(_may_be_a_night, files), None))]
    result = pool(results, list(dict.fromkeys(unpaired)), failed)
    if result.model_labelled:
        _warn_of_model_labels(result, " and ".join(map(str, paths)))
    return result


def _predicted_nights(
    predictions: Path | Mapping[str, ScoredNight], scorings: Sequence[Path]
) -> tuple[list[NightFiles], Mapping[str, ScoredNight], dict[str, str]]:
    """With those that are in memory, by name, and why any file is refused."""
    paths = [predictions, *scorings] if isinstance(predictions, Path) else scorings
    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    if not isinstance(predictions, Path):
        places = {name: stem_of(Path(name)) for name in predictions}
        return [NightFiles(name, place, folders=place[:-1]) for name, place in places.items()], predictions, {}
    if not predictions.is_dir():
        return [night_of_file(predictions)], {}, {}
    nights, ambiguous = gather(Given.of([predictions]))
    return [night for night in nights if night.claims], {}, {str(path): cause for path, cause in ambiguous.items()}


def _evaluate_pair(
    night: NightFiles,
    ours: ScoredNight | None,
    claims: Sequence[NightFile],
    reader: ScoringReader,
    lights: LightsSource,
) -> Evaluation | None:
    """None if the night's only stages are the prediction's own."""
    recording = reader.timelines.of_night(night) if ours is None else ours.recording
    if ours is None:
        ours = least_checked(
            read_claims(partial(reader.read_prediction, fallback=recording), night.claims, night, None)
        )
    # Where one folder is given twice, a night's own outputs are not its partner.
    own = {ours.path.resolve(), ours.path.resolve().with_suffix(".hypnogram.edf")} if ours.path else set()
    claims = [claim for claim in claims if claim.path.resolve() not in own]
    if not claims and (ours.arrays is None or ours.arrays.labels is None):
        return None
    if night.listed and night.listed.column:
        reader = replace(reader, column=night.listed.column)
    epochs = whole_epochs(recording.duration) if recording else None if ours.arrays else len(ours.hypnogram)
    theirs = (
        most_checked(read_claims(partial(reader.read, fallback=recording), claims, night, epochs)) if claims else []
    )
    subject = night.subject_with(claims) or ours.subject
    return _compare(*_aligned(replace(ours, subject=subject), theirs), lights, night)


def _aligned(ours: ScoredNight, theirs: Sequence[ScoredNight]) -> tuple[ScoredNight, Sequence[ScoredNight]]:
    """Arrays have no times, so they are placed by their own labels or by their exact length."""
    if not theirs:
        if ours.arrays is None or ours.arrays.labels is None:
            raise InputError("There is nothing to compare with. Give at least one scoring.")
        theirs = [of_arrays(f"the labels of {ours.title}", Predicted(ours.arrays.labels))]
    first = theirs[0].hypnogram
    for other in theirs if ours.arrays is None else theirs[1:]:
        timed = ours if ours.arrays is None else theirs[0]
        if other.arrays and len(other.hypnogram) != len(timed.hypnogram):
            raise InputError(
                f"{other.title} has {len(other.hypnogram)} epochs and no times, and {timed.title} has "
                f"{len(timed.hypnogram)}. Give arrays of the whole night."
            )
    if ours.arrays is None:
        return ours, theirs
    scorings = np.array([on_grid(scoring.hypnogram, first.onset, len(first)).stages for scoring in theirs])
    scored = scorings.max(axis=0)
    placed = place(
        ours.title, ours.arrays, scorings, [whole_recording(scored), first_to_last(scored), scored_only(scored)]
    )
    stages, probabilities = placed.predicted.stages, placed.predicted.probabilities
    if ours.arrays.labels is None:
        warn_if_shifted(ours.title, stages, first.stages)
        warn_if_renumbered(ours.title, stages, first.stages)
    hypnogram, unchecked = Hypnogram(stages, first.onset), np.zeros(len(stages), dtype=bool)
    return replace(ours, hypnogram=hypnogram, probabilities=probabilities, model_labelled=unchecked), theirs


def _compare(
    ours: ScoredNight, theirs: Sequence[ScoredNight], lights: LightsSource, night: NightFiles | None
) -> Evaluation:
    warn_of_strangers([ours, *theirs])
    known = [*(night.recordings if night else ()), ours.path, ours.recording.path if ours.recording else None]
    return compare([ours, *theirs], lights_of([ours, *theirs], lights, next(filter(None, known), Path(ours.title))))


def _may_be_a_night(file: Path) -> bool:
    return not file.exists() or is_numpy_file(file) or holds_stages(file)


def _nothing_compared(
    predictions: object,
    paths: Sequence[Path],
    nights: Sequence[NightFiles],
    strangers: Sequence[NightFile],
    failed: Mapping[str, str],
    *,
    any_paired: bool,
) -> InputError:
    source = predictions if isinstance(predictions, Path) else "the predictions"
    if failed or any_paired:
        cause = next(iter(failed.values()), "The only stages that they have are the model's own. Add the scorings.")
        return InputError(f"No night of {source} can be compared. {cause}")
    ours = ", ".join(night.name for night in nights[:3]) or "nothing"
    theirs = ", ".join(night_name(file.path.absolute()) for file in strangers[:3]) or "nothing"
    return InputError(
        f"No night of {source} ({ours}) has a partner in {', '.join(map(str, paths))} ({theirs}). Start each scoring's "
        "name with its night's, as in night1.csv and night1.scoring.xml, or give a list of nights."
    )


def _warn_of_model_labels(result: Evaluation, reference: str) -> None:
    checked = result.epochs - result.model_labelled
    outcome = (
        f"On the {checked:,} that a person checked, accuracy is {result.checked.accuracy:.2f}."
        if checked
        else "This is not agreement with a scorer."
    )
    warn(
        f"{result.model_labelled:,} of the {result.epochs:,} epochs compared are model-labelled in {reference}: "
        f"nobody checked them, so the measures flatter. {outcome} Judge a model on nights scored from scratch."
    )
