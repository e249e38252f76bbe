"""The predictions that `compare` and `evaluate` take: Python objects, a training's files, and files of many nights."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.folders import user_path
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.methods.query import MonteCarlo
from dsn_lite.nights import NightTable, resolve
from dsn_lite.nights.discovery import night_of_file
from dsn_lite.nights.given_paths import is_a_cohort
from dsn_lite.nights.predicted import PredictionReader, as_predictions
from dsn_lite.nights.reading import ScoredNight, of_arrays
from dsn_lite.predictions.arrays import is_one_source
from dsn_lite.predictions.files import from_arrays, true_stages
from dsn_lite.predictions.predicted import Predicted, ReadOptions, most_probable
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.staging.prediction import Prediction
from dsn_lite.training.cross_validation import CrossValidation, fold_folder
from dsn_lite.training.results import NightResult
from dsn_lite.training.run import Run, has_record, is_result_file, read_result_file, result_path

Nights = dict[str, ScoredNight]  # by name

ONE_NIGHT = "the prediction"


def nights_in_memory(given: Any, options: ReadOptions) -> Nights | None:
    """Read predictions from Python objects or from a training's output. Return None for any other path.

    A single night gets an empty name.
    """
    if (results := results_of_training(given)) is not None:
        return {night.name: _of_result(night) for night in results}
    if isinstance(given, str | Path):
        return None
    if isinstance(given, Mapping) and not is_one_source(given):
        return {
            "/".join(filter(None, (str(name), inner))): night
            for name, own in given.items()
            for inner, night in _nights_of(own, str(name), options).items()
        }
    return _nights_of(given, ONE_NIGHT, options)


def predicted_table(predictions: Path | Nights, reader: PredictionReader) -> tuple[NightTable, Nights]:
    """Return the table of a model's nights, and those of them that had to be read to learn their names."""
    if not isinstance(predictions, Path):
        return as_predictions(NightTable(), names=predictions), predictions
    if not is_a_cohort(predictions):
        return as_predictions(NightTable((night_of_file(predictions),))), {}
    found = resolve([predictions])
    files = (file.path for night in found.nights if not night.is_staged for file in night.scorings)
    by_file = nights_in_files(files, reader)
    in_memory = joined(by_file)
    table = as_predictions(found, by_file, in_memory)
    if twice := next((night for night in table.nights if night.predictions and night.name in in_memory), None):
        raise InputError(f"{predictions} has two predictions of the night {twice.name}. Give one model's files.")
    return table, in_memory


def nights_in_files(files: Iterable[Path], reader: PredictionReader) -> dict[Path, Nights]:
    """Read the files that name their own nights: a run's predictions, and files that hold several nights.

    The caller matches the other files by file name, and reports any errors in them.
    """
    found: dict[Path, Nights] = {}
    for file in files:
        if is_result_file(file):
            found[file] = {night.name: _of_result(night) for night in _results_in(file)}
            continue
        with suppress(InputError), collected_warnings(quietly=True) as messages:
            if len(nights := reader.nights_in(file)) > 1:
                found[file] = nights
        for message in messages if file in found else ():
            warn(message)
    return found


def joined(by_file: Mapping[Path, Nights]) -> Nights:
    """Merge the nights of several files. Nights that a file only numbers take its name, and count as one subject's."""
    nights: Nights = {}
    for file, own in by_file.items():
        for name, night in own.items():
            if name.isdigit() and len(by_file) > 1 and not night.subject:
                name, night = f"{file.stem}-{name}", replace(night, subject=file.stem)
            if nights.setdefault(name, night) is not night:
                raise InputError(f"{file} has a second prediction of the night {name}. Give one model's files.")
    return nights


def one_scoring(given: Any, title: str, column: str | None = None) -> ScoredNight:
    """Read a reference from a `Prediction`, a `Hypnogram`, or arrays."""
    if isinstance(given, Hypnogram | Prediction):
        return _of_object(given, title)
    return of_arrays(title, Predicted(true_stages(given, title, column)))


def results_of_training(given: Any) -> list[NightResult] | None:
    """Return the held-out nights of a run, its `predictions` folder, one file of that, or a cross-validation."""
    if isinstance(given, CrossValidation):
        return given.results()
    if isinstance(given, Run):
        return _held_out(given)
    if not isinstance(given, str | Path):
        return None
    path = user_path(given)
    if has_record(Run(fold_folder(path, 1))):
        return CrossValidation(path).results()
    if has_record(Run(path)):
        return _held_out(Run(path))
    run = Run(path.resolve().parent)
    if path.is_dir() and has_record(run) and result_path(run, "any").parent == path.resolve():
        if run.record["split"]["test"] and (count := len(run.record["split"]["validation"])):
            warn(f"{path} also has {count} validation night(s). They chose the best pass, so they are left out.")
        return _held_out(run)
    return _results_in(path) if is_result_file(path) else None


def _held_out(run: Run) -> list[NightResult]:
    if results := run.results():
        return results
    if not (results := run.results("validation")):
        raise InputError(f"{run.folder} has no test night. Train with --test above 0.")
    warn(f"{run.folder} has no test night. Its validation nights chose the best pass, so this result is optimistic.")
    return results


def _results_in(file: Path) -> list[NightResult]:
    """Read one prediction file of a run. While it is in the run's folder, the epochs trained on are unscored."""
    night, run = read_result_file(file), Run(file.resolve().parent.parent)
    for part in ("test", "validation") if has_record(run) else ():
        if file.stem in (own["key"] for own in run.record["split"][part]):
            if part == "validation":
                warn(f"{file} is of a validation night, which chose the best pass, so its result is optimistic.")
            return [own for own in run.results(part) if own.name == night.name][:1]
    return [night]


def _nights_of(given: Any, title: str, options: ReadOptions) -> Nights:
    if isinstance(given, Hypnogram | Prediction):
        return {"": _of_object(given, title)}
    nights = from_arrays(given, title, options)
    return {name: of_arrays(f"{title}, night {name}" if name else title, night) for name, night in nights.items()}


def _of_object(given: Hypnogram | Prediction, title: str) -> ScoredNight:
    if isinstance(given, Hypnogram):
        return ScoredNight(title, given, np.zeros(len(given), dtype=bool))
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


def _of_result(night: NightResult) -> ScoredNight:
    probabilities = night.probabilities.astype(np.float64)
    arrays = Predicted(
        most_probable(probabilities),
        probabilities,
        night.stages,
        onset=night.onset,
        subject=night.subject,
        order_is_known=True,
        model_labelled=night.model_labelled,
        sampled=MonteCarlo(night.samples).mean if len(night.samples) else None,
        samples=len(night.samples),
    )
    return of_arrays(night.name, arrays)
