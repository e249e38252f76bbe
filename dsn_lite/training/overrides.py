"""A recipe with the user's own settings."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.models.model import Model
from dsn_lite.training.recipe import Recipe

_WORDS = {"none": None, "null": None, "true": True, "false": False}
# The weights of DeepSleepNet-Lite's paper.
_ALPHAS = {None: 0.0, "uniform": 0.1, "conditional": 0.2}


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """From the `NAME=VALUE` of `--set`."""
    settings = {}
    for assignment in assignments:
        name, sign, text = assignment.partition("=")
        if not sign:
            raise InputError(f"--set {assignment} has no value. Write NAME=VALUE, such as batch_size=32.")
        values = [_parsed(part.strip()) for part in text.strip("[]() ").split(",")]
        settings[name.strip().replace("-", "_")] = values if len(values) > 1 else values[0]
    return settings


def _parsed(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text.lower())


def overridden(recipe: Recipe, settings: Mapping[str, Any], model: Model) -> Recipe:
    known = [field.name for field in fields(Recipe)]
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"{unknown[0]!r} is not a setting of the recipe. Choose from: {', '.join(known)}.")
    values = recipe.to_json() | {name: _plain(value) for name, value in settings.items()}
    if "alpha" not in settings and values["smoothing"] != recipe.smoothing:
        values["alpha"] = next((alpha for name, alpha in _ALPHAS.items() if name == values["smoothing"]), 0.0)
    try:
        changed = Recipe.from_json(values)
    except InputError:
        raise
    except ValueError as error:
        usual = ", ".join(f"{name}={json.dumps(getattr(recipe, name))}" for name in settings)
        raise InputError(f"{error}. Give a value of the same kind as the recipe's: {usual}.") from error
    if changed.alpha and not changed.smoothing:
        raise InputError("alpha is the weight of a smoothing. Set smoothing to uniform or conditional as well.")
    if changed.channel_count and model.channels is not None:
        raise InputError(f"{model.name} takes a fixed set of channels, so channel_count must be none.")
    return changed


def _plain(value: Any) -> Any:
    """A search over settings often hands over NumPy's numbers."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
