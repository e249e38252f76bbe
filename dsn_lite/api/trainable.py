"""What a name, a file or a Keras model stands for, where one network is wanted with its recipe."""

import os
from dataclasses import replace
from pathlib import Path

from dsn_lite._util.console import say
from dsn_lite.errors import InputError, warn
from dsn_lite.legacy.recipes import preset_v01
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture
from dsn_lite.papers import all_presets, find_preset, released_names
from dsn_lite.staging.models import ModelSource, load_members
from dsn_lite.training.recipe import Preset, Recipe


def is_path(text: str) -> bool:
    return Path(text).expanduser().exists() or Path(text).suffix in (".keras", ".dsn") or os.sep in text


def fresh_preset(source: ModelSource, *, or_released: bool = False) -> Preset | None:
    """Return the untrained model of that name. None if it names a file, or with `or_released` a released model."""
    if not isinstance(source, str):
        return None
    try:
        return find_preset(source)
    except InputError as error:
        families = {name.partition(":")[0] for name in released_names()}
        if is_path(source) or (or_released and source.lower().partition(":")[0] in families):
            return None
        if not or_released:
            raise
        raise InputError(f"{error} Or give a file, or a released model: {', '.join(released_names())}.") from None


def trained_model(source: ModelSource, data: Path) -> Model:
    first, *others = load_members(source, data)
    if others:
        raise InputError(f"{source} is an ensemble, and one model is needed here. Name a member, such as {first.name}.")
    return first


def preset_of(model: Model) -> Preset:
    """The model with the recipe of its name, or else of its kind of network, or that of the model it is like."""
    architecture = model.architecture
    if isinstance(architecture, OwnArchitecture):
        # An own network keeps its moving averages, whatever this setting says.
        preset = find_preset(architecture.like).with_settings(batch_statistics=Recipe.batch_statistics)
    else:
        alike = [known for known in all_presets().values() if known.model.architecture.kind == architecture.kind]
        preset = next((known for known in alike if known.model.name == model.name), alike[0])
    if preset.recipe.channel_count and model.channels is not None:
        preset = preset.with_settings(channel_count=None)
    return replace(preset, model=model)


def untrained_preset(source: ModelSource, data: Path, seed: int, *, quietly: bool) -> Preset:
    """A network's weights are drawn from the seed, so that a run can resume and no fold has seen its test nights."""
    if preset := fresh_preset(source):
        return preset
    model = trained_model(source, data)
    if not quietly:
        say(f"{model.name} starts from fresh weights. To start from its own, give it as --from (start=) too.")
    if isinstance(model.architecture, OwnArchitecture):
        return preset_of(_with_fixed_weights_only(model, seed))
    if any(layer.weights and not layer.trainable for layer in getattr(source, "layers", ())):
        warn(f"`train` trains every layer of {model.name}. To keep some frozen, use the model's own `fit`.")
    return preset_of(replace(model, weights=None, sampling={}))


def _with_fixed_weights_only(model: Model, seed: int) -> Model:
    """Training cannot bring back what a frozen layer or an adapted Normalization holds."""
    from dsn_lite.layers.backend import seeded

    with seeded(seed):
        network = replace(model, weights=None).build()
    fixed_layers = [layer for layer in network.all_layers() if not layer.trainable_weights]
    fixed = {id(weight) for layer in fixed_layers for weight in layer.weights}
    given = model.weights or {}
    kept = {name: given[name] for name, variable in network.named_variables().items() if id(variable) in fixed}
    return replace(model, weights=network.named_weights() | kept if kept else None, sampling={})


def starting_preset(preset: Preset, start: ModelSource, data: Path) -> Preset:
    """The preset with the model to fine-tune, which keeps its sizes and channels."""
    model, wanted = trained_model(start, data), preset.model
    if model.architecture.kind != wanted.architecture.kind:
        raise InputError(
            f"{getattr(start, 'folder', start)} is a {model.name} model, so it cannot start {wanted.name}. "
            "Train that model, or leave out --from."
        )
    if isinstance(model.architecture, OwnArchitecture):
        return preset_of(model)
    is_the_same = model.architecture in (wanted.architecture, preset_v01(preset).model.architecture)
    return replace(preset, model=replace(model, name=wanted.name if is_the_same else model.architecture.kind))
