"""One training, described in full. It holds no open files, so it can be sent to another process."""

import re
from dataclasses import dataclass, fields
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import InputError
from dsn_lite.fingerprints import fingerprint, of_file
from dsn_lite.models.archive import describe
from dsn_lite.models.fingerprints import of_weights
from dsn_lite.models.model import Model
from dsn_lite.training.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Job:
    """Train `model`, from its weights if it has any, and predict nights with the result.

    Attributes:
        also: Nights to predict beside the validation and test nights. More can be added to a finished run.
        samples: How many Monte Carlo dropout samples to store with each prediction.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
    """

    label: str
    model: Model
    recipe: Recipe
    split: Split
    seed: int = 0
    also: tuple[Night, ...] = ()
    samples: int = 0
    precision: str | None = None

    @property
    def predicted(self) -> list[Night]:
        return list(dict.fromkeys((*self.split.validation, *self.split.test, *self.also)))

    def settings(self) -> dict[str, Any]:
        """All that decides the trained weights."""
        split = {
            part: [{"name": night.name, "subject": night.subject, "key": night_key(night)} for night in nights]
            for part, nights in self.split.parts.items()
        }
        return {
            "model": describe(self.model),
            "starting_weights": of_weights(self.model.weights),
            "recipe": self.recipe.to_json(),
            "seed": self.seed,
            "split": split,
        }

    def identity(self) -> str:
        """Settings at their defaults are left out, so that a release that adds one still knows old runs."""
        changed = [part.changed() for part in (self.model.preprocessing, self.model.architecture, self.recipe)]
        settings = self.settings()
        rest = [settings[name] for name in ("starting_weights", "seed", "split")]
        return fingerprint(changed, settings["model"]["channels"], rest)


def check_options(*, nights: int | None = None, passes: int | None, precision: str | None, seed: int) -> None:
    if precision not in (None, "float32", "mixed_float16"):
        raise InputError(f"{precision!r} is not a precision. Choose float32 or mixed_float16.")
    for name, value, least in (("nights", nights, 3), ("passes", passes, 1), ("seed", seed, 0)):
        if value is not None and not least <= value < 1 << 24:
            raise InputError(f"--{name} cannot be {value}. Give a whole number of {least} or more, below 16 million.")


def night_key(night: Night) -> str:
    """Names a night's prediction within a run."""
    return f"{file_name(night.name)}-{_of_night(night)}"


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[-80:]


def _of_night(night: Night) -> str:
    """Of its files and of all that decides how they are read, but not of where they lie."""
    elsewhere = ("name", "root", "origin", "host", "size", "misscored")
    reading = {
        field.name: getattr(night.dataset, field.name) for field in fields(night.dataset) if field.name not in elsewhere
    }
    reading["montage"] = [[slot.kind, slot.names, slot.optional] for slot in night.dataset.montage]
    return fingerprint(of_file(night.signals), of_file(night.scoring), night.channels, night.kinds, night.lead, reading)
