"""One training, described in full. It holds no open files, so it can be sent to another process."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, NamedTuple

from dsn_lite._util.fingerprints import fingerprint, of_content, of_contents, of_file
from dsn_lite._util.invocation import current_command
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import InputError
from dsn_lite.models.description import changes_by_user, describe, of_weights
from dsn_lite.models.model import Model
from dsn_lite.training.recipe import Recipe

# These fields of a data set are hashed even at their defaults. Stored runs hold the keys, so this must not change.
_ALWAYS_IN_KEY = ("montage", "mains", "codes", "scorer")


class RoundReport(NamedTuple):
    """The stretch of training between two validations. `other_seconds` went to its validation and its checkpoint."""

    loss: float
    windows: int
    step_seconds: float
    other_seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """Train `model`, from its weights if it has any, and predict nights with the result.

    Attributes:
        also: Nights to predict beside the validation and test nights. More can be added to a finished run.
        samples: How many Monte Carlo dropout samples to store with each prediction.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
        overrides: The names of the settings and sizes that the user chose, for the record.
        differences: How it differs from the paper's network and recipe, in words, for the record.
        registered: The user's own Keras classes and functions that the model names, for a worker that lacks them.
        callbacks: Keras callbacks.
        folds: The number of folds in its cross-validation, for the record.
        keeps_state: Keep the last checkpoint, so that the finished run can be given more passes.
        published_passes: How many passes its paper says that this training took, for stating the cost.
        after_round: Is called after each checkpoint. Unlike a Keras callback, it does not slow the steps.
        command: The command line or Python call that made the job, for the record.
    """

    label: str
    model: Model
    recipe: Recipe
    split: Split
    seed: int = 0
    also: tuple[Night, ...] = ()
    samples: int = 0
    precision: str | None = None
    devices: int = 1
    overrides: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    registered: tuple[tuple[str, Any], ...] = ()
    callbacks: tuple[Any, ...] = ()
    tensorboard: bool = False
    folds: int | None = None
    keeps_state: bool = False
    published_passes: float | None = None
    after_round: Callable[[RoundReport], None] | None = None
    command: str = field(default_factory=current_command)

    @property
    def nights(self) -> list[Night]:
        """The nights of its split, each once."""
        return list(dict.fromkeys(night for part in self.split.parts.values() for night in part))

    @property
    def predicted(self) -> list[Night]:
        return list(dict.fromkeys((*self.split.validation, *self.split.test, *self.also)))

    def settings(self) -> dict[str, Any]:
        """Return everything that decides the trained weights."""
        split = {
            part: [{"name": night.name, "subject": night.subject, "key": night_key(night)} for night in nights]
            for part, nights in self.split.parts.items()
        }
        by_epoch = {"epoch_split": self.split.epochs.to_json()} if self.split.epochs else {}
        return by_epoch | {
            "model": describe(self.model),
            "starting_weights": of_weights(self.model.weights or self.model.kept or None),
            "recipe": self.recipe.to_json(),
            "seed": self.seed,
            "split": split,
        }

    def identity(self) -> str:
        """Hash the job. Settings at their defaults are left out, so a new setting changes no stored run's hash."""
        changed = [part.changed() for part in (self.model.preprocessing, self.model.architecture, self.recipe)]
        settings = self.settings()
        rest = [settings[name] for name in ("starting_weights", "seed", "split", "epoch_split") if name in settings]
        if by_user := changes_by_user(self.model):
            rest.append(by_user)
        return fingerprint(changed, settings["model"]["channels"], rest)


def check_options(
    *,
    nights: int | None = None,
    passes: int | None,
    precision: str | None,
    seed: int,
    split_seed: int = 0,
    seeds: int = 1,
    devices: int = 1,
) -> None:
    if precision not in (None, "float32", "mixed_float16"):
        raise InputError(f"{precision!r} is not a precision. Choose float32 or mixed_float16.")
    limits = ("nights", nights, 3), ("passes", passes, 1), ("seeds", seeds, 1), ("devices", devices, 1)
    for name, value, least in (*limits, ("seed", seed, 0), ("split-seed", split_seed, 0)):
        if value is not None and not (isinstance(value, Integral) and least <= value < 1 << 24):
            raise InputError(f"--{name} cannot be {value}. Give a whole number of {least} or more, below 16 million.")


def night_key(night: Night) -> str:
    """Return the name of a night's prediction within a run. It reads little of the files, so planning is quick."""
    return f"{file_name(night.name)}-{_of_night(night)}"


def night_content(night: Night) -> str:
    """Hash every byte of a night's files or arrays. A run stores this, to notice when one of its nights has changed."""
    if night._arrays:
        return night._arrays.content
    return fingerprint(of_contents(night._files), of_content(night.scoring))


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[-80:]


def _of_night(night: Night) -> str:
    """Hash a night's files and everything that decides how they are read, but not their location."""
    if night._arrays:
        return fingerprint(night._arrays.content, night.channels, night.kinds, night.lead)
    elsewhere = ("name", "root", "origin", "host", "size", "misscored")
    reading = {}
    for setting in fields(night.dataset):
        value = getattr(night.dataset, setting.name)
        if setting.name not in elsewhere and (setting.name in _ALWAYS_IN_KEY or value != setting.default):
            reading[setting.name] = value
    if night._further:
        reading["further"] = list(map(of_file, night._further))
    if night.column:
        reading["column"] = night.column
    reading["montage"] = [[slot.kind, slot.names, slot.optional] for slot in night.dataset.montage]
    return fingerprint(of_file(night.signals), of_file(night.scoring), night.channels, night.kinds, night.lead, reading)
