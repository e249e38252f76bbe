"""Training one model on one data set: the function behind `dsn-lite train`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dsn_lite.datasets.catalogue import find_nights, with_channels
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split, by_subject, holdout
from dsn_lite.errors import InputError, warn
from dsn_lite.experiments.cost import describe_cost
from dsn_lite.folders import PathLike, data_folder
from dsn_lite.models.model import Model
from dsn_lite.papers import find_preset
from dsn_lite.progress import say
from dsn_lite.staging.models import load_members
from dsn_lite.training.job import Job, check_options
from dsn_lite.training.recipe import Preset
from dsn_lite.training.resume import is_finished
from dsn_lite.training.run import Run
from dsn_lite.training.trainer import run_job

_SHARE = 0.2  # of the subjects for testing, and of the rest for validation


def train(
    model: str,
    nights: PathLike | Sequence[Night],
    out: PathLike,
    *,
    start: PathLike | None = None,
    channels: str | Sequence[str] | None = None,
    codes: str | None = None,
    passes: int | None = None,
    learning_rate: float | None = None,
    test: float | None = None,
    samples: int = 0,
    precision: str | None = None,
    seed: int = 0,
    data: PathLike | None = None,
) -> Run:
    """Train or fine-tune by a paper's recipe. Called again, it resumes, or returns the finished run.

    Args:
        model: Such as `robustsleepnet` or `alvarez-estevez:CNN_1`.
        nights: A public set's name; your own folder, list or recording; or nights from `find_nights`.
        out: The run's folder. It can then be given as a model to `stage`, or as `start`.
        start: A released or trained model to fine-tune, at a tenth of the recipe's learning rate.
        channels, codes: As for `stage` and `read_hypnogram`.
        passes: The most passes over the training set, in place of the recipe's.
        test: The share of subjects kept for testing; by default 0.2 if there are three or more.
        samples: How many Monte Carlo dropout samples to store for each validation and test night.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
    """
    check_options(passes=passes, precision=precision, seed=seed)
    if not (learning_rate is None or learning_rate > 0) or not 0 <= (test or 0) < 1 or samples < 0:
        raise InputError("--learning-rate must be above 0, --test from 0 to below 1, and --samples 0 or more.")
    preset = find_preset(model)
    found = list(nights) if isinstance(nights, list | tuple) else find_nights(nights, data=data, codes=codes)  # type: ignore[arg-type]
    if not found:
        raise InputError("There are no nights to train on. Give at least one.")
    split = _split(with_channels(found, channels), test, seed)
    recipe = preset.recipe if start is None else preset.fine_tuning
    recipe = replace(
        recipe, max_passes=passes or recipe.max_passes, learning_rate=learning_rate or recipe.learning_rate
    )
    begin = (
        preset.for_night(split.train[0]).model if start is None else _starting_model(preset, start, data_folder(data))
    )
    job = Job(preset.model.name, begin, recipe, split, seed, samples=samples, precision=precision)
    if not is_finished(job, Path(out)):
        say(", ".join(f"{len(part)} {name}" for name, part in split.parts.items()) + " night(s), split by subject.")
        say(describe_cost([job], 1))
    return run_job(job, Path(out))


def _split(nights: list[Night], test: float | None, seed: int) -> Split:
    subjects = len(by_subject(nights, seed))
    if subjects == 1 and not test:
        warn(
            "With one subject nothing is left to validate on: training cannot stop early, so choose --passes with care."
        )
        return Split(tuple(nights), ())
    return holdout(nights, validation=_SHARE, test=_SHARE * (subjects >= 3) if test is None else test, seed=seed)


def _starting_model(preset: Preset, start: PathLike, data: Path) -> Model:
    first, *others = load_members(start, data)
    if others:
        raise InputError(
            f"{start} is an ensemble, and only one model can be fine-tuned. Name a member, such as {first.name}."
        )
    if first.architecture.kind != preset.model.architecture.kind:
        raise InputError(
            f"{start} is a {first.name} model, so it cannot start {preset.model.name}. "
            "Train that model, or leave out --from."
        )
    return replace(
        first, name=preset.model.name if first.architecture == preset.model.architecture else first.architecture.kind
    )
