"""A recipe holds the settings of a training, and users can override them. One loop runs every recipe."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.models.model import Model
from dsn_lite.models.settings import Settings
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.recordings.montage import ChannelSpec

_CHOICES: dict[str, tuple[str | None, ...]] = {
    "optimizer": ("adam", "amsgrad", "sgd"),
    "monitor": ("loss", "accuracy", "weighted_f1", "macro_f1", "pass"),
    "smoothing": ("uniform", "conditional", None),
    "channel_count": ("uniform", "harmonic", "fewer", None),
    "batch_statistics": ("plain", "moving", "early"),
}
_COUNTS = ("decay_every", "batch_size", "max_passes", "validations_per_pass", "patience", "max_steps")

_WORDS = {"none": None, "null": None, "true": True, "false": False}
# The smoothing weights in DeepSleepNet-Lite's paper.
_ALPHAS = {None: 0.0, "uniform": 0.1, "conditional": 0.2}


@dataclass(frozen=True, kw_only=True)
class Recipe(Settings, kind="recipe"):
    """A *pass* presents the training set once; "epoch" is kept for 30 s of sleep.

    Stored runs' hashes leave out the settings that are at their defaults, so a default must never change.

    Attributes:
        optimizer: `adam`, `amsgrad`, or `sgd`, which has a momentum of 0.9.
        decay_every: After this many passes the learning rate falls to a tenth.
        monitor: The validation measure that picks the best weights: `loss`, `accuracy`, `weighted_f1`, or
            `macro_f1`, which is by night. `pass` keeps the last weights.
        patience: Validations without a new best after which training stops.
        max_steps: Ends each pass after this many batches.
        balance: Oversample every stage to the size of the largest, from its windows and their negations.
        smoothing: `uniform` or `conditional`, mixed into the targets with the weight `alpha`.
        counts_everything: Count the conditional matrix over all nights, test nights included.
        channel_dropout: The chance that a window has 1 to all of its channels set to zero.
        channel_count: How each batch's number of channels is drawn: `uniform` from 1 to all, `harmonic` for 1/n,
            or `fewer`, which is uniform but never all.
        with_replacement: Draw oversampled windows, and a window's channels, with replacement.
        stage_weights: The weights in the loss of W, N1, N2, N3 and REM.
        weighs_by_rarity: Weigh each stage by 1/√count in the training nights instead.
        mean_over_scored: Divide the loss by the summed weights of the epochs with a target, not by the number of all.
        cuts_unscored: Windows skip unscored epochs, and a night's first and last scored epoch are only context.
        validates_every_window: Average all windows that cover an epoch, not one tiling of the night.
        tie_is_gain: A validation that equals the best one replaces it.
        batch_statistics: For a network that normalises after dropout: `plain` estimates them without dropout,
            `moving` keeps the moving averages as the authors do, and `early` does the first for 5,000 steps.
    """

    optimizer: str = "adam"
    learning_rate: float = 1e-3
    decay_every: int | None = None
    batch_size: int
    max_passes: int
    validations_per_pass: int = 1
    monitor: str
    patience: int
    max_steps: int | None = None
    balance: bool = False
    smoothing: str | None = None
    alpha: float = 0.0
    counts_everything: bool = False
    channel_dropout: float = 0.0
    channel_count: str | None = None
    with_replacement: bool = False
    stage_weights: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0, 1.0)
    weighs_by_rarity: bool = False
    mean_over_scored: bool = False
    cuts_unscored: bool = False
    validates_every_window: bool = False
    tie_is_gain: bool = False
    batch_statistics: str = "early"

    def conditions(self) -> Iterator[tuple[str, bool, str]]:
        for name, choices in _CHOICES.items():
            yield name, getattr(self, name) in choices, f"one of {', '.join(choice or 'none' for choice in choices)}"
        for name in _COUNTS:
            yield name, getattr(self, name) is None or getattr(self, name) >= 1, "a whole number of 1 or more"
        for name in ("alpha", "channel_dropout"):
            yield name, 0 <= getattr(self, name) <= 1, "a number from 0 to 1"
        yield "learning_rate", 0 < self.learning_rate < math.inf, "a number above 0"
        positive = [0 < weight < math.inf for weight in self.stage_weights]
        yield "stage_weights", positive == [True] * len(STAGES), f"a number above 0 for each of {', '.join(STAGES)}"

    def learning_rate_in(self, pass_index: int) -> float:
        return self.learning_rate * 0.1 ** (pass_index // self.decay_every if self.decay_every else 0)


def more_than(passes: int) -> int:
    """Return the patience of the authors' programs, which stop only after more than `passes` without a gain."""
    return passes + 1


@dataclass(frozen=True)
class Preset:
    """A model without weights, its authors' recipe, and that recipe cut down for small simulated sets."""

    model: Model
    recipe: Recipe
    simulation: Recipe

    def for_a_table(self) -> "Preset":
        """Return the preset without our correction of the batch statistics, which would change the paper's numbers."""
        if self.recipe.batch_statistics != "plain":
            return self
        return replace(self, recipe=replace(self.recipe, batch_statistics="moving"))

    def with_settings(self, **settings: Any) -> "Preset":
        """Change these settings in both the recipe and its simulation."""
        recipe, simulation = (replace(own, **settings) for own in (self.recipe, self.simulation))
        return Preset(self.model, recipe, simulation)

    def resized(self, sizes: Mapping[str, Any]) -> "Preset":
        return replace(self, model=self.model.resized(sizes))

    @property
    def fine_tuning(self) -> Recipe:
        return self.for_fine_tuning().recipe

    def for_fine_tuning(self) -> "Preset":
        """Return the preset at a tenth of the learning rate."""
        recipe, simulation = (
            replace(own, learning_rate=own.learning_rate / 10) for own in (self.recipe, self.simulation)
        )
        return Preset(self.model, recipe, simulation)

    def for_night(self, night: Night) -> "Preset":
        """If the model's channels are `()`, give it as many inputs of each kind as this night has leads."""
        if self.model.channels != ():
            return self
        with collected_warnings(quietly=True):
            kinds = [derivation.kind for derivation in night.offer(night.open()).derivations]
        return replace(
            self, model=replace(self.model, channels=tuple(ChannelSpec(kind, ()) for kind in kinds or [Kind.EEG]))
        )


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Read the `NAME=VALUE` of `--set`."""
    return {
        name: parse_value(text) for name, text in _assigned(assignments, "--set", "NAME=VALUE, such as batch_size=32")
    }


def parse_choices(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Read the `NAME=A,B` of `--vary`. A value that is itself a list stands in square brackets."""
    choices: dict[str, list[Any]] = {}
    for name, text in _assigned(assignments, "--vary", "NAME=A,B, such as dropout=0.5,0.3"):
        choices.setdefault(name, []).extend(map(parse_value, re.split(r",(?![^\[]*\])", text)))
    return choices


def _assigned(assignments: Iterable[str], option: str, form: str) -> Iterator[tuple[str, str]]:
    for assignment in assignments:
        name, sign, text = assignment.partition("=")
        if not sign:
            raise InputError(f"{option} {assignment} has no value. Write {form}.")
        yield name.strip().replace("-", "_"), text


def parse_value(text: str) -> Any:
    values = [_parsed(part.strip()) for part in text.strip("[]() ").split(",")]
    return values if len(values) > 1 else values[0]


def _parsed(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text.lower())


def split_settings(settings: Mapping[str, Any], model: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate a user's settings into the network's sizes and the recipe's settings."""
    sizes, of_recipe = model.sizes(), [field.name for field in fields(Recipe)]
    if unknown := [name for name in settings if name not in (*sizes, *of_recipe)]:
        raise InputError(
            f"{unknown[0]!r} is not a setting of the recipe or of {model.name}. Choose from: {', '.join(of_recipe)}. "
            f"{model.describe_sizes()}"
        )
    return (
        {name: value for name, value in settings.items() if name in sizes},
        {name: value for name, value in settings.items() if name not in sizes},
    )


def overridden(recipe: Recipe, settings: Mapping[str, Any], model: Model) -> Recipe:
    """Return the recipe with a user's settings. A new `smoothing` gets the paper's `alpha` unless one is given."""
    values = dict(settings)
    if "alpha" not in values and values.get("smoothing", recipe.smoothing) != recipe.smoothing:
        values["alpha"] = next((alpha for name, alpha in _ALPHAS.items() if name == values["smoothing"]), 0.0)
    changed = recipe.with_values(values)
    if changed.alpha and not changed.smoothing:
        raise InputError("alpha is the weight of a smoothing. Set smoothing to uniform or conditional as well.")
    if changed.channel_count and model.channels is not None:
        raise InputError(f"{model.name} takes a fixed set of channels, so channel_count must be none.")
    return changed
