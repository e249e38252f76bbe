"""The loss and the optimiser that a user compiled a model with: `train` takes them over, or refuses them by name."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.console import say
from dsn_lite.errors import InputError
from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.configs import explained, from_json
from dsn_lite.layers.internals import spares_weights_from_decay
from dsn_lite.layers.network import without_loss_scaling
from dsn_lite.models.edits import as_model, gives_probabilities
from dsn_lite.models.keras_model import read_compile_config, read_keras
from dsn_lite.models.model import Model
from dsn_lite.papers import register_settings
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.training.compiling import optimizer_for, own_loss
from dsn_lite.training.losses import OwnLoss, RecipeLoss, ScoredAccuracy, takes_logits
from dsn_lite.training.recipe import Recipe

Config = dict[str, Any]

_OWN_STEPS = ("train_step", "compute_loss")


def read_compiled(source: keras.Model | Path) -> tuple[Model, keras.Model, Config]:
    """Read a live model or a `.keras` file. Return its `Model`, its graph, and the config of its compilation."""
    if not isinstance(source, Path):
        return as_model(source), source, _compile_config(source)
    register_settings()
    return *read_keras(source), read_compile_config(source)


def with_own_compilation(
    model: Model, graph: keras.Model, config: Config, recipe: Recipe
) -> tuple[Model, dict[str, Any]]:
    """Return the model with the loss and optimiser that its graph was compiled with, where those are not the recipe's.

    If only the optimiser's rate was changed, that is returned as a setting of the recipe.
    """
    _check_options(model, config)
    loss, optimizer = config.get("loss"), _unscaled(config.get("optimizer"))
    is_recipes = _is_of(loss, RecipeLoss)
    if is_recipes:
        recipe = RecipeLoss.from_config(config["loss"]["config"]).recipe
    elif loss:
        model = replace(model, loss=json.dumps(loss))
        _check_loss(model, graph, recipe)
    if not optimizer:
        return model, {}
    rate = rate_of(optimizer)
    if rate is None or _kind(optimizer) != _kind(_serialized(optimizer_for(recipe))):
        model = replace(model, optimizer=json.dumps(optimizer))
        _check_optimizer(model)
        return model, {}
    is_as_given = is_recipes and np.float32(rate) == np.float32(recipe.learning_rate)
    return model, {} if is_as_given else {"learning_rate": rate}


def settings_of_optimizer(model: Model, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return the recipe's settings that leave a user's optimiser as it is. Those that were `chosen` go before them."""
    config = json.loads(model.optimizer or "")
    rate = rate_of(config)
    decided = ["optimizer"] if rate is not None else ["optimizer", "learning_rate", "decay_every"]
    if twice := [name for name in decided if name in chosen]:
        raise InputError(
            f"{model.name} was compiled with its own {config['class_name']}, so {twice[0]} cannot be set too. "
            "Leave one of them out."
        )
    return {"decay_every": None} | ({} if rate is None else {"learning_rate": rate})


def rate_of(optimizer: Config) -> float | None:
    """Return the learning rate as it was typed, before float32 rounded it; or None for a schedule."""
    rate = optimizer["config"]["learning_rate"]
    return None if isinstance(rate, dict) else float(str(np.float32(rate)))


def registered_by_user(model: Model) -> tuple[tuple[str, Any], ...]:
    """List the user's own classes and functions that the model names."""
    configs = " ".join(
        filter(None, (model.edited, model.loss, model.optimizer, getattr(model.architecture, "config", "")))
    )
    known = keras.saving.get_custom_objects().items()
    return tuple((name, value) for name, value in known if f'"{name}"' in configs and not name.startswith("dsn_lite>"))


def own_steps(network: keras.Model) -> list[str]:
    """Name the methods of training that a subclass has replaced."""
    return [name for name in _OWN_STEPS if getattr(type(network), name) is not getattr(keras.Model, name)]


def _compile_config(live: keras.Model) -> Config:
    if steps := own_steps(live):
        raise InputError(f"{live.name} has a {steps[0]} of its own, which `train` cannot use. Use the model's `fit`.")
    if not live.compiled:
        return {}
    if spares_weights_from_decay(without_loss_scaling(live.optimizer)):
        raise InputError(
            f"{live.name}'s optimiser has exclude_from_weight_decay, which Keras does not store, so `train` would lose "
            "it. Use the layers' regularizers, or the model's `fit`."
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # Keras warns of a lambda, which is refused below.
            return live.get_compile_config() | {
                "loss": _serialized(live.loss),
                "optimizer": _serialized(live.optimizer),
            }
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"The loss or optimiser of {live.name} cannot be stored: {explained(error)}") from error


def _check_options(model: Model, config: Config) -> None:
    if config.get("loss_weights") is not None or isinstance(config.get("loss"), list):
        raise InputError(f"{model.name} has one output, so `train` takes one loss, and no loss_weights.")
    metrics = config.get("metrics") or []
    if config.get("weighted_metrics") or not all(_is_of(metric, ScoredAccuracy) for metric in metrics):
        say(f"`train` validates with its own measures, and does not compute the metrics that {model.name} was given.")


def _check_loss(model: Model, graph: keras.Model, recipe: Recipe) -> None:
    """Try the loss now, so that a training does not fail at its first step."""
    loss = own_loss(model.loss or "")
    name = getattr(loss, "__name__", type(loss).__name__)
    if not takes_logits(loss) and not gives_probabilities(graph, model):
        raise InputError(f"{graph.name} gives logits, and {name} does not say from_logits=True. End it in a softmax.")
    if "sparse" in name.lower():
        raise InputError(f"The loss {name} takes stages as numbers, but the targets are one-hot. Use its other form.")
    is_sequence = model.architecture.stages_whole_window
    targets = ops.ones((2, model.architecture.context if is_sequence else 1, len(STAGES))) / len(STAGES)
    try:
        value = OwnLoss(loss, recipe, is_sequence)(targets, targets)
    except Exception as error:  # A user's function raises what it likes.
        raise InputError(f"The loss {name} fails on one-hot targets and probabilities: {error}") from error
    if len(value.shape):
        raise InputError(f"The loss {name} has no reduction, so it gives no single value. Leave that at its default.")


def _check_optimizer(model: Model) -> None:
    if from_json(model.optimizer or "", "The optimiser").use_ema:
        raise InputError(
            f"{model.name}'s optimiser has use_ema, but `train` keeps the weights that validate best. "
            "Leave it out, or use the model's `fit`."
        )


def _serialized(value: Any) -> Any:
    return json.loads(json.dumps(keras.saving.serialize_keras_object(value)))


def _is_of(config: Any, kind: type) -> bool:
    return isinstance(config, dict) and config.get("registered_name") == keras.saving.get_registered_name(kind)


def _unscaled(optimizer: Any) -> Config | None:
    """Return an optimiser's config without any loss scaling, since a training adds what its precision needs."""
    if isinstance(optimizer, str):
        return _serialized(keras.optimizers.get(optimizer))
    return optimizer and optimizer["config"].get("inner_optimizer", optimizer)


def _kind(optimizer: Config) -> tuple[str, Config]:
    settings = {name: value for name, value in optimizer["config"].items() if name not in ("name", "learning_rate")}
    return optimizer["class_name"], settings
