"""Training one model on one data set, once or in folds: the function behind `dsn-lite train`."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite._util.invocation import recorded
from dsn_lite.api.fine_tuning import record_baselines, warn_of_nights_seen
from dsn_lite.api.given_nights import Nights, checked_nights, given_nights
from dsn_lite.api.splitting import Folds, split_in_folds, split_once
from dsn_lite.api.trainable import ModelSource, trainable
from dsn_lite.errors import InputError, each_kind_once
from dsn_lite.experiments.dispatch import run_in, state_cost
from dsn_lite.training.cross_validation import CrossValidation, fold_folder, write_measures
from dsn_lite.training.job import Job, check_options
from dsn_lite.training.methods import describe_methods, write_methods
from dsn_lite.training.resume import is_finished
from dsn_lite.training.run import Run, has_record
from dsn_lite.training.subjects import has_unknown_subject
from dsn_lite.training.trainer import run_job


@overload
def train(model: ModelSource, nights: Nights, out: PathLike, *, folds: None = None, **options: Any) -> Run: ...
@overload
def train(model: ModelSource, nights: Nights, out: PathLike, *, folds: Folds, **options: Any) -> CrossValidation: ...
@overload
def train(
    model: ModelSource, nights: Nights, out: PathLike, *, folds: Folds | None, **options: Any
) -> Run | CrossValidation: ...
@recorded  # type: ignore[misc]
def train(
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
    folds: Folds | None = None,
    samples: int = 0,
    callbacks: Sequence[Any] | None = None,
    tensorboard: bool = False,
    precision: str | None = None,
    devices: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    split_seed: int | None = None,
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
        folds: Cross-validate by subject in so many folds, and return a `CrossValidation`. Your own folds are a table
            such as the `folds.csv` of `compare --export`, or a list such as `[{"test": ["n1", "n2"]}, ...]`.
        samples: How many Monte Carlo dropout samples to store for each validation and test night.
        callbacks: Keras callbacks. Their epochs end at each validation. Each fold gets a copy.
        tensorboard: Write TensorBoard's logs into the run's folder.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
        devices: How many GPUs share each batch; logical CPUs where there is none.
        scheduler: The address of a Dask scheduler to train on.
        seed: Fixes the initial weights, the batches and the dropout, and without `split_seed` the split too.
        split_seed: Fixes the split, so that runs with different seeds are tested on the same subjects.
    """
    nights = checked_nights(nights)
    split_seed = seed if split_seed is None else split_seed
    check_options(passes=passes, precision=precision, seed=seed, split_seed=split_seed, devices=devices)
    check_training_options(learning_rate, samples)
    _check_test(test, folds)
    chosen = chosen_settings(settings or {}, max_passes=passes, learning_rate=learning_rate)
    out, data = Path(out), data_folder(data)
    has_begun = has_record(Run(out)) or has_record(Run(fold_folder(out, 1)))
    given = trainable(model, start, chosen, data, quietly=has_begun)
    all_nights = given_nights(nights, channels, data, codes, column)
    if folds is None:
        splits = {out: split_once(all_nights, out, test, split_seed)}
    else:
        in_folds = split_in_folds(all_nights, out, folds, split_seed)
        splits = {fold_folder(out, fold): split for fold, split in enumerate(in_folds, 1)}
    if start is not None:
        warn_of_nights_seen(start, splits.values())
    options = {"samples": samples, "precision": precision, "devices": devices, "tensorboard": tensorboard}
    options["folds"] = None if folds is None else len(splits)
    jobs = {
        folder: given.job(
            given.name, split, seed, folder, callbacks=checked_callbacks(callbacks, copied=folds is not None), **options
        )
        for folder, split in splits.items()
    }
    runs = _run(jobs, scheduler)
    if start is not None:
        for job, run in zip(jobs.values(), runs, strict=True):
            record_baselines(job, run, data)
    if folds is None:
        # A run that was finished before this call may have no methods text yet.
        write_methods(out, describe_methods({given.name: [runs[0].record]}))
        return runs[0]
    write_measures(CrossValidation(out))
    return CrossValidation(out)


def check_training_options(learning_rate: float | None, samples: int) -> None:
    if not (learning_rate is None or learning_rate > 0) or samples < 0:
        raise InputError("--learning-rate must be above 0, and --samples 0 or more.")


def _check_test(test: float | None, folds: Folds | None) -> None:
    if not 0 <= (test or 0) < 1:
        raise InputError(f"--test cannot be {test}. Give a share from 0 to below 1.")
    if folds is not None and test is not None:
        raise InputError("With --folds every subject is tested once. Leave out --test.")


def chosen_settings(settings: Mapping[str, Any], **flags: float | None) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None}
    if twice := [name for name in given if settings.get(name, given[name]) != given[name]]:
        raise InputError(f"{twice[0]} is given both by its own option and by --set. Leave one out.")
    return dict(settings) | given


def checked_callbacks(callbacks: Sequence[Any] | None, *, copied: bool) -> tuple[Any, ...]:
    """Check the callbacks, and copy them if asked. Each fold needs copies, or one fold's best loss would
    stop the next.
    """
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
        state_cost(pending, len(jobs), trains_here=not scheduler)
        say(describe_split(pending[0]))
        if pending[0].differences:
            say(f"Unlike the paper's training: {'; '.join(pending[0].differences)}.")
    if len(jobs) == 1 and not scheduler:
        return [run_job(job, folder) for folder, job in jobs.items()]
    with each_kind_once():
        return run_in(jobs, scheduler)


def describe_split(job: Job) -> str:
    sizes = ", ".join(f"{len(nights)} {part}" for part, nights in job.split.parts.items())
    unit = "night" if all(map(has_unknown_subject, job.nights)) else "subject"
    return f"{sizes} night(s){' in the next fold' if job.folds else ''}, split by {unit}."
