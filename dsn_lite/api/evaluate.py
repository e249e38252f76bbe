"""Comparing predictions or scorings with scorers: the function behind `dsn-lite evaluate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike
from dsn_lite.analysis.alignment import aligned, compare_aligned
from dsn_lite.analysis.evaluation import Evaluation, pool
from dsn_lite.analysis.same_night import refuse_different_nights
from dsn_lite.api.given_predictions import ONE_NIGHT, Nights, joined, nights_in_files, nights_in_memory, one_scoring
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.corrections import follow_edits, read_claims, refuse_outdated
from dsn_lite.nights.discovery import Given, gather, night_of_file, pair_scorings
from dsn_lite.nights.lights import LightsSource, Moment, lights_list
from dsn_lite.nights.list_file import is_night_list
from dsn_lite.nights.matching import NightFile, NightFiles, NightIndex, scorer_of
from dsn_lite.nights.names import night_name, place_of
from dsn_lite.nights.predicted import PredictionReader, is_named_as_prediction, nights_without_a_prediction
from dsn_lite.nights.reading import ScoredNight, ScoringReader, most_checked
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.predictions.checks import warn_if_renumbered, warn_if_too_good
from dsn_lite.predictions.predicted import ReadOptions
from dsn_lite.predictions.roles import names_a_prediction
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.report.cohort.agreement_plots import write_evaluation
from dsn_lite.scorings import holds_stages
from dsn_lite.scorings.vocabulary import squeezed
from dsn_lite.staging.prediction import Prediction
from dsn_lite.weight_files.numpy_archive import is_numpy_file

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
    """Compare with one scorer, or with the consensus of several, on the epochs that both sides scored.

    Several scorers vote; a tie goes to the one who agrees most with the others, and an epoch counts
    by the share of votes for its stage (Guillot et al. 2020). Given folders, nights are paired by
    name and pooled; one that cannot be compared is warned of and left out.

    Args:
        prediction: One night's file, `Prediction`, array or DataFrame; or of many nights, a folder, a table that names
            each row's night, a dictionary of arrays, a `Run` or a `CrossValidation`. Probabilities are reported on too.
        scorings: Files, folders or a list of nights. They may be left out if the predictions carry their true labels.
        codes: What integers and unknown words in text files mean, as for `read_hypnogram`.
        column: The prediction's column or array. Without `reference_column`, it is also looked for in the scorings.
        reference_column: The column or array of the true labels, in the scorings or beside the prediction.
        recording: The night's EDF file, or a folder of them, for scorings that give times of day.
        lights_off, lights_on, lights: As for `statistics`. They bound the sleep statistics, not the agreement.
        out: A folder for the plots and, of several nights, their table.
    """
    options = ReadOptions.of(codes, column, reference_column, shared=bool(scorings))
    of_scorings = column if reference_column is None else reference_column
    reader = PredictionReader(options, ScoringReader(Timelines(recording), codes, of_scorings))
    paths = [Path(scoring) for scoring in scorings if isinstance(scoring, str | os.PathLike)]
    lists = list(filter(is_night_list, paths))
    source = LightsSource(lights_off, lights_on, lights_list(lights, lists))
    given = _given(prediction, reader)
    is_one_night = not lists and not any(map(Path.is_dir, paths))
    if is_one_night and scorings and isinstance(given, dict) and len(given) == 1:
        [given] = given.values()  # Files that are named outright need not have the night's name.
    if is_one_night and (isinstance(given, ScoredNight) or (isinstance(given, Path) and not given.is_dir())):
        result = _evaluate_night(given, scorings, reader, source)
    elif len(paths) == len(scorings) and not isinstance(given, ScoredNight):
        result = _evaluate_cohort(given, paths, reader, source)
    else:
        raise InputError("Nights in folders are paired by their files' names. Give only paths, or only one night.")
    _warn_of_suspects(result, str(prediction) if isinstance(prediction, str | os.PathLike) else ONE_NIGHT)
    if out is not None:
        write_evaluation(result, Path(out))
    return result


def _warn_of_suspects(result: Evaluation, title: str) -> None:
    nights = result.nights or {title: result}
    warn_if_renumbered(title, {name: night.agreement for name, night in nights.items() if night._is_numbered})
    warn_if_too_good({name: night.agreement for name, night in nights.items() if not night.model_labelled})


def _given(prediction: Any, reader: PredictionReader) -> Path | ScoredNight | Nights:
    """Return a folder or one night's file, one night in memory, or several by their names."""
    path = Path(prediction) if isinstance(prediction, str | os.PathLike) else None
    if (nights := nights_in_memory(path or prediction, reader.options)) is not None:
        return nights.get("", nights)
    path = Path(prediction)
    return joined(nights_in_files([path] if path.is_file() else [], reader)) or path


def _evaluate_night(
    prediction: Path | ScoredNight, scorings: Sequence[GivenScoring], reader: PredictionReader, lights: LightsSource
) -> Evaluation:
    if isinstance(prediction, Path):
        night = night_of_file(prediction)
        ours = reader.read(prediction, reader.scorings.timelines.of_night(night))
    else:
        night, ours = None, prediction
    if _has_labels(ours) and ours.path and all(_is_file(scoring, ours.path) for scoring in scorings):
        scorings = ()
    of_scorings = _for_references(reader, ours)
    references = [_reference(scoring, number, of_scorings, ours, night) for number, scoring in enumerate(scorings, 1)]
    ours, theirs = aligned(ours, references)
    refuse_different_nights([ours, *theirs])
    result = compare_aligned(ours, theirs, lights, night)
    unchecked = [one.title for one in theirs if (one.path or not references) and one.model_labelled.any()]
    if unchecked:
        _warn_of_model_labels(result, " and ".join(unchecked))
    return result


def _is_file(given: GivenScoring, path: Path) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).resolve() == path.resolve()


def _has_labels(ours: ScoredNight) -> bool:
    return ours.arrays is not None and ours.arrays.labels is not None


def _for_references(reader: PredictionReader, ours: ScoredNight) -> ScoringReader:
    """A `column` such as `stage_ai`, once it has chosen the prediction, must not choose the reference too."""
    column, taken = reader.options.column, ours.arrays.columns.prediction if ours.arrays else ""
    is_spent = column and names_a_prediction(taken) and squeezed(column) in squeezed(taken)
    return replace(reader.scorings, column=reader.options.reference_column) if is_spent else reader.scorings


def _reference(
    given: GivenScoring, number: int, reader: ScoringReader, ours: ScoredNight, night: NightFiles | None
) -> ScoredNight:
    if not isinstance(given, str | os.PathLike):
        return one_scoring(given, f"scoring {number}", None if reader.column is None else str(reader.column))
    path = Path(given)
    if night is None:
        return replace(reader.read(path, ours.recording), scorer=path.stem)
    refuse_outdated(path, night)
    # A file of another name is not cut to the prediction's recording, so that another night's length shows.
    owners, reading = NightIndex([night]).candidates(path)
    scorer = scorer_of(NightFile(path, reading.scorer), night) if owners and reading else path.stem
    return replace(reader.read(path, ours.recording if owners else None), scorer=scorer)


def _evaluate_cohort(
    predictions: Path | Nights, paths: Sequence[Path], reader: PredictionReader, lights: LightsSource
) -> Evaluation:
    nights, in_memory, failed = _predicted_nights(predictions, paths, reader)
    pairing = pair_scorings(nights, Given.of(paths))
    moved = follow_edits(pairing.claims, pairing.strangers)
    codes = reader.options.codes
    failed |= {str(path): cause for path, cause in pairing.ambiguous.items() if holds_stages(path, codes)}
    has_only_own = all(is_night_list(path) or _is_source_of(path, predictions, in_memory) for path in paths)
    without = nights_without_a_prediction({night.name: [claim.path for claim in night.claims] for night in nights})
    paired = [
        night
        for night in nights
        if (night.name in in_memory or night.name not in without)
        and (pairing.claims[night] or (has_only_own and not any(pairing.claims.values())))
    ]
    reader.scorings.timelines.check_count(len(paired))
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
        _warn_of_model_labels(result, " and ".join(map(str, paths)) or "the true labels")
    return result


def _is_source_of(path: Path, predictions: Path | Nights, in_memory: Nights) -> bool:
    """Return True if a path that is given as the scorings is that of the predictions themselves."""
    sources = [predictions] if isinstance(predictions, Path) else [night.path for night in in_memory.values()]
    return any(source and _is_file(path, source) for source in sources)


def _predicted_nights(
    predictions: Path | Nights, scorings: Sequence[Path], reader: PredictionReader
) -> tuple[list[NightFiles], Nights, dict[str, str]]:
    """Return the nights, those of them that are read already, and why any file is refused."""
    paths = [predictions, *scorings] if isinstance(predictions, Path) else scorings
    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    if not isinstance(predictions, Path):
        return _named(predictions), predictions, {}
    if not predictions.is_dir():
        return [night_of_file(predictions)], {}, {}
    given = Given.of([predictions])
    nights, ambiguous = gather(given)
    by_file = nights_in_files((claim.path for night in nights if not night.is_staged for claim in night.claims), reader)
    for night in nights:
        night.claims = [claim for claim in night.claims if claim.path not in by_file]
    nights, in_memory = [night for night in nights if night.claims], joined(by_file)
    if twice := next((night for night in nights if night.name in in_memory), None):
        raise InputError(f"{predictions} has two predictions of the night {twice.name}. Give one model's files.")
    return [*nights, *_named(in_memory)], in_memory, {str(path): cause for path, cause in ambiguous.items()}


def _named(nights: Nights) -> list[NightFiles]:
    places = {name: place_of(Path(name)) for name in nights}
    return [NightFiles(name, place, folders=place[:-1]) for name, place in places.items()]


def _evaluate_pair(
    night: NightFiles,
    ours: ScoredNight | None,
    claims: Sequence[NightFile],
    reader: PredictionReader,
    lights: LightsSource,
) -> Evaluation | None:
    """None if the night's only stages are the prediction's own."""
    recording = reader.scorings.timelines.of_night(night) if ours is None else ours.recording
    if ours is None:

        def read(files: Sequence[Path]) -> list[ScoredNight]:
            own = [claim for claim in night.claims if claim.path in files]
            return read_claims(partial(reader.read, fallback=recording), own, night, None)

        ours = reader.own_among([claim.path for claim in night.claims], night.name, read)
    claims = _scorers_among(claims, night, ours)
    if not claims and not _has_labels(ours):
        return None
    scorings = _for_references(reader, ours)
    if night.listed and night.listed.column:
        scorings = replace(scorings, column=night.listed.column)
    epochs = whole_epochs(recording.duration) if recording else None if ours.arrays else len(ours.hypnogram)
    theirs = (
        most_checked(read_claims(partial(scorings.read, fallback=recording), claims, night, epochs)) if claims else []
    )
    subject = night.subject_with(claims) or ours.subject
    return compare_aligned(*aligned(replace(ours, subject=subject), theirs), lights, night)


def _scorers_among(claims: Sequence[NightFile], night: NightFiles, ours: ScoredNight) -> list[NightFile]:
    """Leave out the prediction's own files, where one folder is given twice, and a model's beside a scorer's."""
    own = {ours.path.resolve(), ours.path.resolve().with_suffix(".hypnogram.edf")} if ours.path else set()
    own |= {claim.path.resolve() for claim in night.claims if is_named_as_prediction(claim.path, night.name)}
    claims = [claim for claim in claims if claim.path.resolve() not in own]
    if ours.twin and [claim.path.resolve() for claim in claims] == [ours.twin.resolve()]:
        return []  # It has been read with the prediction, as its labels.
    of_models = [claim for claim in claims if claim.root and is_named_as_prediction(claim.path, night.name)]
    others = [claim for claim in claims if claim not in of_models]
    twins = [claim for claim in of_models if any(other.root == claim.root for other in others)]
    for claim in twins:
        warn(
            f"{claim.path} is named like a prediction, so it does not count as a scorer beside the night's other file."
        )
    return [claim for claim in claims if claim not in twins]


def _may_be_a_night(file: Path) -> bool:
    return not file.exists() or is_numpy_file(file) or holds_stages(file)


def _nothing_compared(
    predictions: Path | Nights,
    paths: Sequence[Path],
    nights: Sequence[NightFiles],
    strangers: Sequence[NightFile],
    failed: Mapping[str, str],
    *,
    any_paired: bool,
) -> InputError:
    files = set() if isinstance(predictions, Path) else {night.path for night in predictions.values()} - {None}
    source = predictions if isinstance(predictions, Path) else "the predictions"
    source = f"the several nights in {files.pop()}" if len(files) == 1 else source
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
