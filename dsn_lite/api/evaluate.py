"""Comparing predictions or scorings with scorers: the function behind `dsn-lite evaluate`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike
from dsn_lite.cohorts.evaluation import Evaluation, compare, pool
from dsn_lite.cohorts.lights import LightsSource, Moment
from dsn_lite.cohorts.night_files import Pair, nights_in, pair_nights
from dsn_lite.cohorts.night_names import name_keys, owner_key
from dsn_lite.cohorts.same_night import refuse_different_nights, warn_of_strangers
from dsn_lite.cohorts.scored_nights import ScoredNight, ScoringReader, least_checked, lights_of, most_checked, read_all
from dsn_lite.cohorts.timelines import Timelines
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.report.agreement_plots import write_plots
from dsn_lite.staging.prediction import Prediction

Scoring = PathLike | Hypnogram | Prediction


def evaluate(
    prediction: Scoring,
    *scorings: Scoring,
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
        codes, column: How to read the files, as for `read_hypnogram`.
        recording: The night's EDF file, or a folder of them, for scorings that give times of day.
        lights_off, lights_on, lights: As for `statistics`. They bound the sleep statistics, not the agreement.
        out: A folder for the confusion plot and, of several nights, the Bland-Altman plots.
    """
    if not scorings:
        raise InputError("There is nothing to compare with. Give at least one scoring.")
    reader = ScoringReader(Timelines(recording), codes, column)
    source, given = LightsSource(lights_off, lights_on, lights), (prediction, *scorings)
    paths = [Path(one) for one in given if not isinstance(one, Hypnogram | Prediction)]
    if not any(path.is_dir() for path in paths):
        result = _evaluate_night(given, reader, source)
    elif len(paths) == len(given):
        result = _evaluate_folders(paths, reader, source)
    else:
        raise InputError("Nights in folders are paired by their files' names. Give only paths, or only one night.")
    if out is not None:
        write_plots(result, Path(out))
    return result


def _evaluate_night(given: Sequence[Scoring], reader: ScoringReader, lights: LightsSource) -> Evaluation:
    ours = _as_scored(given[0], "the prediction", reader)
    theirs = [_as_scored(one, f"scoring {number}", reader, ours) for number, one in enumerate(given[1:], 1)]
    refuse_different_nights([ours, *theirs])
    result = _compare(ours, theirs, lights)
    if corrected := [one.title for one in theirs if one.path and one.model_labelled.any()]:
        _warn_of_model_labels(result, " and ".join(corrected))
    return result


def _evaluate_folders(paths: Sequence[Path], reader: ScoringReader, lights: LightsSource) -> Evaluation:
    pairs, unpaired = _pairs(paths)
    reader.timelines.check_count(len(pairs))
    nights, failed = {}, {}
    for pair in track(pairs, "Comparing", len(pairs)):
        try:
            ours = least_checked(read_all(reader.read_prediction, pair.predictions))
            # Where one folder is given twice, a night's own outputs are not its partner.
            files = [file for file in pair.scorings if not _is_output_of(ours, file)]
            if files:
                nights[pair.name] = _compare(
                    ours, most_checked(read_all(partial(reader.read, fallback=ours.recording), files)), lights
                )
            else:
                unpaired.append(Path(ours.title))
        except InputError as error:
            failed[pair.name] = str(error)
            warn(f"{pair.name} is left out: {error}")
    if not nights:
        cause = next(iter(failed.values()), "The only stages that they have are the model's own. Add the scorings.")
        raise InputError(f"No night of {paths[0]} can be compared. {cause}")
    result = pool(nights, unpaired, failed)
    if result.model_labelled:
        _warn_of_model_labels(result, " and ".join(map(str, paths[1:])))
    return result


def _pairs(paths: Sequence[Path]) -> tuple[list[Pair], list[Path]]:
    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    staged, scored = nights_in(paths[:1]), nights_in(paths[1:])
    pairs, unpaired = pair_nights(staged, scored)
    if not pairs:
        ours, theirs = (", ".join(night.name for night in side[:3]) or "nothing" for side in (staged, scored))
        raise InputError(
            f"No night of {paths[0]} ({ours}) has a partner in {', '.join(map(str, paths[1:]))} ({theirs}). "
            "Start each scoring's name with its night's, as in night1.csv and night1.scoring.xml."
        )
    return pairs, unpaired


def _is_output_of(ours: ScoredNight, file: Path) -> bool:
    table = Path(ours.title).resolve()
    return file.resolve() in (table, table.with_suffix(".hypnogram.edf"))


def _compare(ours: ScoredNight, theirs: Sequence[ScoredNight], lights: LightsSource) -> Evaluation:
    warn_of_strangers([ours, *theirs])
    name = ours.path or (ours.recording.path if ours.recording else Path(ours.title))
    return compare([ours, *theirs], lights_of([ours, *theirs], lights, name))


def _as_scored(given: Scoring, title: str, reader: ScoringReader, prediction: ScoredNight | None = None) -> ScoredNight:
    if isinstance(given, Hypnogram):
        return ScoredNight(title, given, np.zeros(len(given), dtype=bool))
    if isinstance(given, Prediction):
        return ScoredNight(
            title,
            given.hypnogram,
            given.hypnogram.stages != UNSCORED,
            from_model=True,
            recording=given._recording,
            markers=given._lights.events(),
            start=given.start_time,
        )
    path = Path(given)
    # A file of another name is not cut to the prediction's recording, so that another night's length shows.
    if prediction is None or (prediction.path and not owner_key(path.absolute(), name_keys(prediction.path))):
        return reader.read(path)
    return reader.read(path, prediction.recording)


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
