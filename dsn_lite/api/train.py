"""Training one model on one data set, once or in folds: the function behind `dsn-lite train`."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, data_folder, user_path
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
    """Train a model on scored nights by its paper's recipe, or fine-tune a trained one.

    The subjects are split into training, validation and test sets. Called again with the same arguments, it resumes, or
    returns the finished run. To compare variants of a model, use `ablate`.

    Args:
        model: The network, by name: "deepsleepnet-lite", "alvarez-estevez", "simplesleepnet" or "robustsleepnet". A
            variant follows a colon, as in "alvarez-estevez:CNN_1", and the error for an unknown name lists them. A
            model from `dsn_lite.keras`, or its file, is trained with its own layers, frozen weights, loss and
            optimiser; only its trainable weights start afresh.
        nights: The scored nights. Give a folder of EDF files with their scorings, a table that lists nights, the name
            of a public data set such as "sleep-edf-2013", or a list of `Night` objects.
        out: The folder for the run. It can then be given to `stage` as a model, or to `train` as `start`.
        start: A released, trained or Keras model to fine-tune, at a tenth of the recipe's learning rate.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels, or are the usual ones of a public data set.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The name of the column or scorer to read, where a scoring has several.
        passes: The largest number of passes over the training set. The default is the recipe's. A larger number
            continues a finished run.
        learning_rate: The learning rate. The default is the recipe's.
        settings: Changes to the recipe or the network, such as `{"batch_size": 32, "dropout": 0.3}`. The recipe has
            "batch_size", "max_passes", "max_steps" (batches in a pass), "patience", "optimizer", "balance", "smoothing"
            (None, "uniform" or "conditional") and its weight "alpha". Most networks have "context" (epochs in a
            window), "filters" and "dropout". The error for an unknown name lists them all.
        test: The share of the subjects that is kept for testing. The default is 0.2 if there are three or more.
        folds: The number of folds of a cross-validation by subject, in place of one split. Your own folds are a table
            such as the `folds.csv` of `compare`, or a list such as `[{"test": ["n1", "n2"]}, {"test": ["n3"]}]`.
        samples: The number of Monte Carlo dropout samples to store for each validation and test night.
        callbacks: A list of Keras callbacks. Their epochs end at each validation, and each fold gets a copy.
        tensorboard: Whether to write TensorBoard's logs into the run's folder.
        precision: "float32" or "mixed_float16". The default is "mixed_float16" on a GPU and "float32" on a CPU.
        devices: The number of GPUs that share each batch. Without a GPU, logical CPUs stand in.
        scheduler: The address of a Dask scheduler whose workers do the training. By default this process does it.
        seed: The seed of the initial weights, the batches and the dropout.
        split_seed: The seed of the split. The default is `seed`. Fix it to test runs with different seeds on the same
            subjects.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A `Run`, or with `folds` a `CrossValidation`. The `summary()` of either gives the agreement on the held-out
        nights, and its `results()` their probabilities.

    Raises:
        InputError: If the model, a setting or the nights cannot be used, or `out` holds a run with other settings.
        MissingDataError: If a public data set is not in the data folder.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> run = dsn_lite.train("deepsleepnet-lite", "nights", "runs/trial", settings=brief)
        >>> print(run.summary())
        1 validation night(s): accuracy ..., kappa ..., macro F1 ...
        1 test night(s): accuracy ..., kappa ..., macro F1 ...
        >>> dsn_lite.stage(files[0], model=run.model).probabilities.shape
        (30, 5)
    """
    nights = checked_nights(nights)
    split_seed = seed if split_seed is None else split_seed
    check_options(passes=passes, precision=precision, seed=seed, split_seed=split_seed, devices=devices)
    check_training_options(learning_rate, samples)
    _check_test(test, folds)
    chosen = chosen_settings(settings or {}, max_passes=passes, learning_rate=learning_rate)
    out, data = user_path(out), data_folder(data)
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
    """Check the callbacks, and copy them if asked. Without copies, one fold's best loss would stop the next fold."""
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
    if pending := state_cost(jobs, trains_here=not scheduler):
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
