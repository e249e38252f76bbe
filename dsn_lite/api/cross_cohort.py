"""Whether a model generalises to other sites: the function behind `dsn-lite cross-cohort`."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from dsn_lite._util.fingerprints import of_file
from dsn_lite._util.folders import PathLike, data_folder, user_path
from dsn_lite._util.invocation import recorded
from dsn_lite.api.given_nights import Nights, checked_nights, given_nights
from dsn_lite.api.splitting import HELD_OUT
from dsn_lite.api.train import chosen_settings
from dsn_lite.api.trainable import ModelSource, trainable
from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.simulator.nights import is_simulated
from dsn_lite.datasets.splits import by_epoch, holdout, subject_of
from dsn_lite.errors import InputError, each_kind_once, warn
from dsn_lite.experiments.cross_cohort import ENSEMBLE, CrossCohort, kappa_matrix
from dsn_lite.experiments.cross_cohort_files import check_cross_cohort_folder, write_cross_cohort
from dsn_lite.experiments.dispatch import run_in, state_cost
from dsn_lite.experiments.options import SPLITS
from dsn_lite.experiments.study_results import OwnRun
from dsn_lite.staging.models import write_voters
from dsn_lite.training.job import Job, check_options
from dsn_lite.training.run import Run
from dsn_lite.training.subjects import has_unknown_subject, report_subjects, with_subjects_as_begun

_SPLITS = {
    "subject": (holdout, "The local test set holds subjects that training did not see."),
    "epoch": (by_epoch, "The split is by epoch, so training saw the local test set's subjects, which is optimistic."),
}


@recorded
def cross_cohort(
    model: ModelSource,
    cohorts: Sequence[Nights] | Mapping[str, Nights],
    out: PathLike,
    *,
    split: str = "subject",
    channels: str | Sequence[str] | None = None,
    codes: str | None = None,
    column: str | None = None,
    passes: int | None = None,
    settings: Mapping[str, Any] | None = None,
    precision: str | None = None,
    devices: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    data: PathLike | None = None,
) -> CrossCohort:
    """Test how well a model generalises to other sites, by the experiment of Alvarez-Estevez and Rijsman.

    One model is trained on each cohort. Each cohort is then staged by its own model, on its held-out part; by each of
    the other models; and by the majority vote of those others. Called again, it resumes.

    Args:
        model: A model that `train` takes, your own Keras network included.
        cohorts: Two or more cohorts, each in a form that `train` takes as its nights. A vote needs three. In a
            dictionary the keys name them. In a list each is named after its folder or data set, and nights from memory
            are named "cohort-1" and so on.
        out: The folder for the runs, the tables, the figure and the ensemble.
        split: How a fifth of each cohort is held out for testing. "subject" holds out whole subjects. "epoch" holds out
            single epochs, as the paper most likely did, which is optimistic.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels, or are the usual ones of a public data set.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The name of the column or scorer to read, where a scoring has several.
        passes: The largest number of passes over the training set. The default is the recipe's.
        settings: Changes to the recipe or the network, as for `train`.
        precision: "float32" or "mixed_float16". The default is "mixed_float16" on a GPU and "float32" on a CPU.
        devices: The number of GPUs that share each batch.
        scheduler: The address of a Dask scheduler whose workers do the training. By default this process does it.
        seed: The seed of the split, the initial weights, the batches and the dropout.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A `CrossCohort`, with the kappa of every model on every cohort.

    Raises:
        InputError: If there are fewer than two cohorts, or a recording is in two of them.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> files = dsn_lite.simulate("other-site", site="c", nights=3, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> result = dsn_lite.cross_cohort("deepsleepnet-lite", ["nights", "other-site"], "sites", settings=brief)
        >>> result.kappas["nights", "other-site"]  # trained on the first, tested on the second
        Interval(estimate=..., low=..., high=...)
    """
    check_options(passes=passes, precision=precision, seed=seed, devices=devices)
    if split not in SPLITS:
        raise InputError(f"--split cannot be {split!r}. Choose {' or '.join(SPLITS)}.")
    folder, data, (divide, remark) = user_path(out), data_folder(data), _SPLITS[split]
    chosen = chosen_settings(settings or {}, max_passes=passes)
    check_cross_cohort_folder(folder)
    with each_kind_once():
        nights = {name: given_nights(cohort, channels, data, codes, column) for name, cohort in _named(cohorts).items()}
        _refuse_shared_recordings(nights)
        as_begun = {name: with_subjects_as_begun(cohort, folder / "runs" / name) for name, cohort in nights.items()}
        everything = tuple(night for cohort in as_begun.values() for night in cohort)
        given = trainable(model, None, chosen, data, quietly=True)
        jobs = {}
        doubts = _shared_people(nights)
        for name, cohort in as_begun.items():
            parts = divide(cohort, validation=HELD_OUT, test=HELD_OUT, seed=seed)
            if report_subjects(nights[name], [parts], folder / "runs" / name):
                doubts.append(f"The run on {name} keeps a split with one person on both sides, which is optimistic.")
            options = {"also": everything, "precision": precision, "devices": devices}
            jobs[name] = given.job(f"{given.name} on {name}", parts, seed, folder / "runs" / name, **options)
        runs = _run(jobs, folder, scheduler)
    remarks = [remark, *doubts, *_remarks(everything, runs)]
    kappas = kappa_matrix(jobs, {name: OwnRun(run) for name, run in runs.items()})
    result = CrossCohort(given.name, list(nights), kappas, folder / ENSEMBLE, remarks)
    write_voters(result.ensemble, {name: run.model for name, run in runs.items()})
    write_cross_cohort(result, folder)
    return result


def _named(cohorts: Sequence[Nights] | Mapping[str, Nights]) -> dict[str, Nights]:
    if isinstance(cohorts, str | os.PathLike) or len(cohorts) < 2:
        raise InputError("This experiment needs two cohorts or more, and three for a vote. Give a folder for each.")
    listed = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    if any(isinstance(cohort, Night) for cohort in listed):
        raise InputError(
            'A cohort cannot be one night. Give a list of nights for each, as in {"a": [...], "b": [...]}.'
        )
    given = list(map(checked_nights, listed))
    names = [str(name) for name in cohorts] if isinstance(cohorts, Mapping) else _names(given)
    if len({name.casefold() for name in (*names, ENSEMBLE)}) <= len(names):
        raise InputError(f"The cohorts are named {', '.join(names)}. Give each a name of its own, and not {ENSEMBLE}.")
    if unusable := [name for name in names if name.startswith(".") or Path(name).name != name or not name]:
        raise InputError(f"{unusable[0]!r} cannot name a cohort, since it names a folder too. Choose another.")
    return dict(zip(names, given, strict=True))


def _names(cohorts: Sequence[Nights]) -> list[str]:
    """Name each cohort after its path. Where names clash, as in `a/nights` and `b/nights`, prefix the parent folder."""
    sources = [_source(cohort, number) for number, cohort in enumerate(cohorts, 1)]
    paths = [Path(os.path.abspath(user_path(source))) for source in sources]  # noqa: PTH100 - a link keeps its name
    names = [path.stem if path.is_file() else path.name for path in paths]
    return [
        f"{path.parent.name}_{name}" if names.count(name) > 1 else name for path, name in zip(paths, names, strict=True)
    ]


def _source(cohort: Nights, number: int) -> PathLike:
    if isinstance(cohort, str | os.PathLike):
        return cohort
    return next((night.dataset.name for night in cohort if not night._arrays), f"cohort-{number}")


def _refuse_shared_recordings(cohorts: Mapping[str, Sequence[Night]]) -> None:
    homes: dict[str, str] = {}
    for name, nights in cohorts.items():
        for night in nights:
            signals = night._arrays.signals.content if night._arrays else of_file(night.signals)
            if (home := homes.setdefault(signals, name)) != name:
                raise InputError(
                    f"{night.signals} is in both {home} and {name}, so neither is external to the other. "
                    "Keep it in one."
                )


def _shared_people(cohorts: Mapping[str, Sequence[Night]]) -> list[str]:
    """Warn of subjects who are in two cohorts, as at two visits. Only a public set's names can show that."""
    people = {
        name: {subject_of(night) for night in nights if night._study or isinstance(night.dataset, PublicDataset)}
        for name, nights in cohorts.items()
    }
    remarks = [
        f"{one} and {other} share {len(shared)} subject(s), so their external results are optimistic."
        for one, other in combinations(people, 2)
        if (shared := people[one] & people[other])
    ]
    if remarks:
        warn(" ".join(remarks))
    return remarks


def _run(jobs: Mapping[str, Job], folder: Path, scheduler: str | None) -> dict[str, Run]:
    folders = {folder / "runs" / name: job for name, job in jobs.items()}
    state_cost(folders, trains_here=not scheduler)
    return dict(zip(jobs, run_in(folders, scheduler), strict=True))


def _remarks(nights: Sequence[Night], runs: Mapping[str, Run]) -> list[str]:
    remarks = []
    if any(is_simulated(night.name) for night in nights):
        remarks.append("It ran on simulated nights, and is not a reproduction.")
    if unknown := sum(has_unknown_subject(night) and not is_simulated(night.name) for night in nights):
        remarks.append(f"The subjects of {unknown} night(s) are unknown, so each counts as a different person.")
    if left_out := sum(any(OwnRun(run).left_out(night) for run in runs.values()) for night in nights):
        remarks.append(f"{left_out} night(s) that a model could not read are left out; each run.json has the cause.")
    return remarks
