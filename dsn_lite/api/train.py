"""Training one model on one data set, once or in folds: the function behind `dsn-lite train`."""

import copy
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite._util.outputs import check_replaceable
from dsn_lite.api.fine_tuning import record_baselines, warn_of_nights_seen
from dsn_lite.api.given_nights import Nights, checked_nights, given_nights
from dsn_lite.api.trainable import ModelSource, trainable
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split, by_subject, cross_validation, holdout
from dsn_lite.errors import InputError, warn
from dsn_lite.experiments.cost import describe_cost
from dsn_lite.experiments.dispatch import run_in
from dsn_lite.training.cross_validation import (
    CrossValidation,
    fold_folder,
    is_earlier_report,
    report_paths,
    write_measures,
)
from dsn_lite.training.job import Job, check_options
from dsn_lite.training.resume import has_work, is_finished
from dsn_lite.training.run import Run, has_record
from dsn_lite.training.subjects import has_unknown_subject, report_subjects, with_subjects_as_begun
from dsn_lite.training.trainer import check_machine, run_job

HELD_OUT = 0.2  # of the subjects for testing, and of the rest for validation


@overload
def train(model: ModelSource, nights: Nights, out: PathLike, *, folds: None = None, **options: Any) -> Run: ...
@overload
def train(model: ModelSource, nights: Nights, out: PathLike, *, folds: int, **options: Any) -> CrossValidation: ...
@overload
def train(
    model: ModelSource, nights: Nights, out: PathLike, *, folds: int | None, **options: Any
) -> Run | CrossValidation: ...
def train(  # type: ignore[misc]
    model: ModelSource,
    nights: Nights,
    out: PathLike,
    *,
    start: ModelSource | None = None,
    channels: str | Sequence[str] | None = None,
    codes: str | None = None,
    column: str | None = None,
    passes: int | None = None,
    learning_rate: float | None = None,
    settings: Mapping[str, Any] | None = None,
    test: float | None = None,
    folds: int | None = None,
    samples: int = 0,
    callbacks: Sequence[Any] | None = None,
    tensorboard: bool = False,
    precision: str | None = None,
    devices: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    data: PathLike | None = None,
) -> Run | CrossValidation:
    """Train or fine-tune by a paper's recipe. Called again, it resumes, or returns the finished run.

    Args:
        model: Such as `robustsleepnet` or `alvarez-estevez:CNN_1`; or a model from `dsn_lite.keras`, or its file.
            That is trained as it is, with its layers, what is frozen, and a loss or optimiser of your own. Only the
            weights that can be learnt start afresh.
        nights: A public set's name; your own folder, list or recording; or a list of nights from `find_nights`
            or `Night.from_arrays`.
        out: The run's folder. It can then be given as a model to `stage`, or as `start`.
        start: A released, trained or Keras model to fine-tune, at a tenth of the recipe's learning rate.
        channels, codes, column: As for `stage` and `read_hypnogram`.
        passes: The most passes over the training set, in place of the recipe's. More carry a finished run on.
        settings: In place of the recipe's or the network's, such as `{"batch_size": 32, "dropout": 0.3}`.
        test: The share of subjects kept for testing; by default 0.2 if there are three or more.
        folds: Cross-validate by subject in so many folds, and return a `CrossValidation`.
        samples: How many Monte Carlo dropout samples to store for each validation and test night.
        callbacks: Keras callbacks. Their epochs end at each validation. Each fold gets a copy.
        tensorboard: Write TensorBoard's logs into the run's folder.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
        devices: How many GPUs share each batch; logical CPUs where there is none.
        scheduler: The address of a Dask scheduler to train on.
    """
    nights = checked_nights(nights)
    check_options(passes=passes, precision=precision, seed=seed, devices=devices)
    _check_options(learning_rate, test, folds, samples)
    chosen = chosen_settings(settings or {}, max_passes=passes, learning_rate=learning_rate)
    data = data_folder(data)
    has_begun = has_record(Run(out)) or has_record(Run(fold_folder(Path(out), 1)))
    given = trainable(model, start, chosen, data, quietly=has_begun)
    all_nights = given_nights(nights, channels, data, codes, column)
    as_begun = with_subjects_as_begun(all_nights, Path(out))
    splits = _holdout(as_begun, Path(out), test, seed) if folds is None else _folds(as_begun, Path(out), folds, seed)
    report_subjects(all_nights, splits.values(), Path(out))
    if start is not None:
        warn_of_nights_seen(start, splits.values())
    options = {"samples": samples, "precision": precision, "devices": devices, "tensorboard": tensorboard}
    jobs = {
        folder: given.job(
            given.name, split, seed, folder, folds=folds, callbacks=_callbacks(callbacks, copied=bool(folds)), **options
        )
        for folder, split in splits.items()
    }
    runs = _run(jobs, scheduler)
    if start is not None:
        for job, run in zip(jobs.values(), runs, strict=True):
            record_baselines(job, run, data)
    if folds is None:
        return runs[0]
    write_measures(CrossValidation(out))
    return CrossValidation(out)


def _check_options(learning_rate: float | None, test: float | None, folds: int | None, samples: int) -> None:
    if not (learning_rate is None or learning_rate > 0) or not 0 <= (test or 0) < 1 or samples < 0:
        raise InputError("--learning-rate must be above 0, --test from 0 to below 1, and --samples 0 or more.")
    if folds is not None and test is not None:
        raise InputError("With --folds every subject is tested once. Leave out --test.")


def chosen_settings(settings: Mapping[str, Any], **flags: float | None) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None}
    if twice := [name for name in given if settings.get(name, given[name]) != given[name]]:
        raise InputError(f"{twice[0]} is given both by its own option and by --set. Leave one out.")
    return dict(settings) | given


def _holdout(nights: list[Night], out: Path, test: float | None, seed: int) -> dict[Path, Split]:
    if has_record(Run(fold_folder(out, 1))):
        raise InputError(f"{out} holds a cross-validation. Give its --folds, or choose another --out folder.")
    subjects = len(by_subject(nights, seed))
    if subjects == 1 and not test:
        warn(
            "With one subject nothing is left to validate on: training cannot stop early, so choose --passes with care."
        )
        return {out: Split(tuple(nights), ())}
    test = HELD_OUT * (subjects >= 3) if test is None else test
    return {out: holdout(nights, validation=HELD_OUT, test=test, seed=seed)}


def _folds(nights: list[Night], out: Path, count: int, seed: int) -> dict[Path, Split]:
    subjects = len(by_subject(nights, seed))
    if not 2 <= count <= subjects:
        raise InputError(f"--folds cannot be {count}. Give 2 or more, and at most the number of subjects, {subjects}.")
    if has_work(Run(out)):
        raise InputError(f"{out} holds a single run. Leave out --folds, or choose another --out folder.")
    check_replaceable(report_paths(out), is_earlier_report)
    fewest_left = subjects - math.ceil(subjects / count)
    if fewest_left < 2:
        warn("A fold leaves one subject, and none to validate on: training cannot stop early, so choose --passes well.")
    splits = cross_validation(nights, count, validation=HELD_OUT if fewest_left >= 2 else 0, seed=seed)
    return {fold_folder(out, fold): split for fold, split in enumerate(splits, 1)}


def _callbacks(callbacks: Sequence[Any] | None, *, copied: bool) -> tuple[Any, ...]:
    """Folds need copies: one fold's best loss must not stop the next."""
    given = tuple(callbacks) if isinstance(callbacks, Sequence) else () if callbacks is None else (callbacks,)
    if wrong := [
        callback for callback in given if not hasattr(callback, "on_train_begin") or isinstance(callback, type)
    ]:
        raise InputError(f"{wrong[0]!r} is not a Keras callback. Give a list of keras.callbacks.Callback objects.")
    try:
        return copy.deepcopy(given) if copied else given
    except (TypeError, copy.Error) as error:
        raise InputError(f"The callbacks cannot be copied for each fold ({error}). Give unused ones.") from error


def _run(jobs: Mapping[Path, Job], scheduler: str | None) -> list[Run]:
    if pending := [job for folder, job in jobs.items() if not is_finished(job, folder)]:
        if not scheduler:
            check_machine(pending[0])
        sizes = ", ".join(f"{len(nights)} {part}" for part, nights in pending[0].split.parts.items())
        unit = "night" if all(map(has_unknown_subject, pending[0].nights)) else "subject"
        say(f"{sizes} night(s){' in the next fold' if len(jobs) > 1 else ''}, split by {unit}.")
        if pending[0].differences:
            say(f"Unlike the paper's training: {'; '.join(pending[0].differences)}.")
        say(describe_cost(pending, len(jobs)))
    if len(jobs) == 1 and not scheduler:
        return [run_job(job, folder) for folder, job in jobs.items()]
    return run_in(jobs, scheduler)
