"""Variants of a model on the same folds, with several seeds: the function behind `dsn-lite ablate`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dsn_lite._util.console import say, without_repeats
from dsn_lite._util.folders import PathLike, data_folder, user_path
from dsn_lite._util.invocation import recorded
from dsn_lite.api.fine_tuning import warn_of_nights_seen
from dsn_lite.api.given_nights import Nights, checked_nights, given_nights
from dsn_lite.api.splitting import Folds, check_folder_for_folds, split_in_folds
from dsn_lite.api.train import check_training_options, checked_callbacks, chosen_settings, describe_split
from dsn_lite.api.trainable import ModelSource
from dsn_lite.api.variants import Models, variants_of
from dsn_lite.errors import each_kind_once, warn
from dsn_lite.experiments.ablation import Ablation, check_ablation_folder, write_ablation
from dsn_lite.experiments.dispatch import run_in, state_cost
from dsn_lite.training.cross_validation import CrossValidation, fold_folder, write_measures
from dsn_lite.training.job import Job, check_options, file_name
from dsn_lite.training.run import Run, has_record

Trial = tuple[str, int]  # a variant's name, and a seed


@recorded
def ablate(
    models: Models,
    nights: Nights,
    out: PathLike,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    folds: Folds = 5,
    seeds: int = 3,
    samples: int = 0,
    start: ModelSource | None = None,
    channels: str | Sequence[str] | None = None,
    codes: str | None = None,
    column: str | None = None,
    passes: int | None = None,
    learning_rate: float | None = None,
    settings: Mapping[str, Any] | None = None,
    callbacks: Sequence[Any] | None = None,
    tensorboard: bool = False,
    precision: str | None = None,
    devices: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    split_seed: int | None = None,
    data: PathLike | None = None,
) -> Ablation:
    """Cross-validate variants of a model on the same folds, and compare each with the first.

    It writes DeepSleepNet-Lite's Tables IV and IX and Figures 3 to 5 for these variants, `ablation.csv` and
    `methods.md`. Called again, it resumes, and trains only the variants and seeds that are new. The number of trainings
    is variants × folds × seeds.

    Args:
        models: A model that `train` takes, such as "deepsleepnet-lite"; or several, as a list or as a dictionary from
            names to models.
        nights: The scored nights. Give a folder of EDF files with their scorings, a table that lists nights, the name
            of a public data set such as "sleep-edf-2013", or a list of `Night` objects.
        out: The folder for the runs, the tables and the figures.
        vary: Settings of the recipe or the network, each with the values to try, such as
            `{"smoothing": [None, "uniform"]}` or `{"dropout": [0.5, 0.3]}`. `train` lists the settings. Every
            combination is a variant of every model.
        folds: The number of folds of subjects, or your own folds, as for `train`.
        seeds: How many times each variant is trained on each fold. With one, the intervals allow only for subjects.
        samples: The number of Monte Carlo dropout samples to average. With 0, the tables have no rows for it.
        start: A released, trained or Keras model whose weights every variant starts from.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels, or are the usual ones of a public data set.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The name of the column or scorer to read, where a scoring has several.
        passes: The largest number of passes over the training set. The default is the recipe's.
        learning_rate: The learning rate. The default is the recipe's.
        settings: Changes to the recipe or the network that all variants share, as for `train`.
        callbacks: A list of Keras callbacks. Each training gets a copy.
        tensorboard: Whether to write TensorBoard's logs into each run's folder.
        precision: "float32" or "mixed_float16". The default is "mixed_float16" on a GPU and "float32" on a CPU.
        devices: The number of GPUs that share each batch.
        scheduler: The address of a Dask scheduler whose workers do the training. By default this process does it.
        seed: The first seed. The others count up from it.
        split_seed: The seed of the folds, which all trainings share. The default is `seed`.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        An `Ablation`. Its `summary()` and `to_dataframe()` give each variant's measures, and their differences from the
        first variant with 95% intervals.

    Raises:
        InputError: If a variant cannot be trained, or `out` holds it with other settings. Nothing is trained then.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> trial = {"folds": 2, "seeds": 1, "settings": brief}
        >>> vary = {"smoothing": [None, "uniform"]}
        >>> ablation = dsn_lite.ablate("deepsleepnet-lite", "nights", "smoothing", vary=vary, **trial)
        >>> table = ablation.to_dataframe().query("measure == 'kappa'")
        >>> table["variant"].tolist()
        ['smoothing=none', 'smoothing=uniform']
        >>> gain, low, high = table.iloc[1][["difference", "low", "high"]]  # in kappa, with its 95% interval
    """
    nights, out, data = checked_nights(nights), user_path(out), data_folder(data)
    split_seed = seed if split_seed is None else split_seed
    check_options(passes=passes, precision=precision, seed=seed, split_seed=split_seed, seeds=seeds, devices=devices)
    check_training_options(learning_rate, samples)
    check_ablation_folder(out)
    shared = chosen_settings(settings or {}, max_passes=passes, learning_rate=learning_rate)
    earlier = _earlier_folders(out)
    with each_kind_once(), without_repeats():
        variants = variants_of(models, vary or {}, start, shared, data, quietly=bool(earlier))
        all_nights = given_nights(nights, channels, data, codes, column)
        splits = split_in_folds(all_nights, next(iter(earlier.values()), out), folds, split_seed)
        if start is not None:
            warn_of_nights_seen(start, splits)
        options = {"samples": samples, "precision": precision, "devices": devices, "tensorboard": tensorboard}

        def job(trial: Trial, fold: int, folder: Path) -> Job:
            (name, own_seed), copies = trial, checked_callbacks(callbacks, copied=True)
            label, split = f"{name}, seed {own_seed}", splits[fold - 1]
            return variants[name].job(label, split, own_seed, folder, folds=len(splits), callbacks=copies, **options)

        # One seed after another, so that an ablation that is cut short can be read with fewer seeds.
        trials = [(name, own_seed) for own_seed in range(seed, seed + seeds) for name in variants]
        folders = _folders({trial: job(trial, 1, out).identity() for trial in trials}, earlier, out)
        jobs: dict[Path, Job] = {}
        for trial, folder in folders.items():
            check_folder_for_folds(folder)
            for fold in range(1, len(splits) + 1):
                jobs.setdefault(fold_folder(folder, fold), job(trial, fold, fold_folder(folder, fold)))
        if pending := state_cost(jobs, trains_here=not scheduler):
            say(f"{len(variants)} variant(s) × {seeds} seed(s) × {len(splits)} folds. {describe_split(pending[0])}")
            run_in(jobs, scheduler)
        for folder in dict.fromkeys(folders.values()):
            write_measures(CrossValidation(folder))
    by_variant = {name: [folders[trial] for trial in trials if trial[0] == name] for name in variants}
    return write_ablation(out, by_variant, samples)


def _earlier_folders(out: Path) -> dict[str, Path]:
    """Find the cross-validations that were begun in `out`, by the identity of their first fold."""
    first_folds = (Run(fold_folder(folder, 1)) for folder in sorted(out.glob("runs/*/seed-*")))
    return {run.record["identity"]: run.folder.parent for run in first_folds if has_record(run)}


def _folders(identities: Mapping[Trial, str], earlier: Mapping[str, Path], out: Path) -> dict[Trial, Path]:
    """Give each trial the folder that already holds it, under whatever name, or else one named after it."""
    homes = {identity: earlier[identity] for identity in identities.values() if identity in earlier}
    first_with: dict[str, str] = {}
    for (name, seed), identity in identities.items():
        if (twin := first_with.setdefault(identity, name)) != name:
            warn(f"{name} and {twin} are the same training, so they share their runs and cannot differ.")
        if identity not in homes:
            taken = {str(folder).casefold() for folder in homes.values()}
            stem = file_name(name) or "variant"
            names = (stem, *(f"{stem}-{number}" for number in range(2, len(identities) + 2)))
            candidates = (out / "runs" / own / f"seed-{seed}" for own in names)
            homes[identity] = next(folder for folder in candidates if str(folder).casefold() not in taken)
    return {trial: homes[identity] for trial, identity in identities.items()}
