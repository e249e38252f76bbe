"""One training, described in full. It holds no open files, so it can be sent to another process."""

import re
from dataclasses import dataclass
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import InputError
from dsn_lite.training import fingerprints
from dsn_lite.training.archive import describe
from dsn_lite.training.model import Model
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
            "starting_weights": fingerprints.of_weights(self.model.weights),
            "recipe": self.recipe.to_json(),
            "seed": self.seed,
            "split": split,
        }

    def identity(self) -> str:
        """Settings at their defaults are left out, so that a release that adds one still knows old runs."""
        changed = [part.changed() for part in (self.model.preprocessing, self.model.architecture, self.recipe)]
        settings = self.settings()
        rest = [settings[name] for name in ("starting_weights", "seed", "split")]
        return fingerprints.fingerprint(changed, settings["model"]["channels"], rest)


def check_options(*, nights: int | None = None, passes: int | None, precision: str | None, seed: int) -> None:
    if precision not in (None, "float32", "mixed_float16"):
        raise InputError(f"{precision!r} is not a precision. Choose float32 or mixed_float16.")
    for name, value, least in (("nights", nights, 3), ("passes", passes, 1), ("seed", seed, 0)):
        if value is not None and not least <= value < 1 << 24:
            raise InputError(f"--{name} cannot be {value}. Give a whole number of {least} or more, below 16 million.")


def night_key(night: Night) -> str:
    """Names a night's prediction within a run."""
    return f"{file_name(night.name)}-{fingerprints.of_night(night)}"


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[-80:]
