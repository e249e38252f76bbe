"""What a name, a file or a Keras model stands for, where one network is wanted with its recipe."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from dsn_lite._util.console import notify
from dsn_lite._util.folders import user_path
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import InputError, warn
from dsn_lite.legacy.recipes import preset_v01, presets_as_begun
from dsn_lite.models.description import changes_by_user
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture
from dsn_lite.papers import all_presets, find_preset, released_names
from dsn_lite.staging.models import ModelSource, is_keras, load_members
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Preset, overridden, split_settings
from dsn_lite.training.resume import is_same_but_for_limits
from dsn_lite.training.run import Run


@dataclass(frozen=True)
class Trainable:
    """All that a user gave of a training but its nights.

    Attributes:
        name: That of the model that was asked for.
        preset: The model to train, with its paper's recipe.
        settings: Those of the recipe that the user chose, in any way.
        sizes: Those of the network that the user chose.
        edits: What else the user changed, in words.
        registered: The user's own Keras classes and functions that the model names.
    """

    name: str
    preset: Preset
    settings: Mapping[str, Any]
    sizes: Mapping[str, Any]
    edits: tuple[str, ...] = ()
    registered: tuple[tuple[str, Any], ...] = ()

    def job(self, label: str, split: Split, seed: int, folder: Path, **options: Any) -> Job:
        """Make the job for one split. A run that `folder` already holds keeps the recipe that it began with."""
        earlier = (self._job(one, label, split, seed, options) for one in presets_as_begun(self.preset, seed, folder))
        begun = next((job for job in earlier if is_same_but_for_limits(job, Run(folder))), None)
        return begun or self._job(self.preset, label, split, seed, options)

    def _job(self, preset: Preset, label: str, split: Split, seed: int, options: Mapping[str, Any]) -> Job:
        model = preset.for_night(split.train[0]).model
        papers = preset.recipe if self.preset.model.weights is None else preset.fine_tuning
        recipe = overridden(papers, self.settings, model)
        sizes = _differences(model.architecture.sizes(), _stock(model).model.sizes())
        differences = (*sizes, *self.edits, *_differences(asdict(recipe), asdict(papers)))
        chosen = {"overrides": (*self.settings, *self.sizes), "differences": differences, "registered": self.registered}
        return Job(label, model, recipe, split, seed, keeps_state=True, **chosen, **options)  # type: ignore[arg-type]


def trainable(
    source: ModelSource, start: ModelSource | None, settings: Mapping[str, Any], data: Path, *, quietly: bool
) -> Trainable:
    """Resolve what `train` was given. Without `start`, only the weights that cannot be learnt are taken over.

    The others are drawn from the seed, so that a run can resume and no fold has seen its test nights.
    """
    preset, rate = fresh_preset(source), dict[str, Any]()
    if preset is None:
        preset, rate = given_preset(source, data)
        if start is None and not quietly:
            notify(
                f"{preset.model.name} starts from fresh weights. To start from its own, give it as --from (start=) too."
            )
    name = preset.model.name
    sizes, settings = split_settings(settings, preset.model)
    model = _untrained(preset.model) if start is None else _started(preset.model, source, start, data)
    preset = (preset_of(model) if model.architecture.is_own else replace(preset, model=model)).resized(sizes)
    if model.is_papers and not changes_by_user(model):  # Keras is then not needed.
        return Trainable(name, preset, rate | settings, sizes)

    from dsn_lite.api.own_compilation import registered_by_user, settings_of_optimizer

    if model.optimizer:
        rate = settings_of_optimizer(model, settings)
    return Trainable(name, preset, rate | settings, sizes, _edits(preset.model), registered_by_user(model))


def is_path(text: str) -> bool:
    return user_path(text).exists() or Path(text).suffix in (".keras", ".dsn") or os.sep in text


def fresh_preset(source: ModelSource, *, or_released: bool = False) -> Preset | None:
    """Return the untrained model of that name. None if it names a file, or with `or_released` a released model."""
    if not isinstance(source, str):
        return None
    try:
        return find_preset(source)
    except InputError as error:
        if is_path(source):
            return None
        if not or_released:
            raise
        if source.lower().partition(":")[0] in {name.partition(":")[0] for name in released_names()}:
            return None
        raise InputError(f"{error} Or give a file, or a released model: {', '.join(released_names())}.") from None


def trained_model(source: ModelSource, data: Path) -> Model:
    first, *others = load_members(source, data)
    if others:
        raise InputError(f"{source} is an ensemble, and one model is needed here. Name a member, such as {first.name}.")
    return first


def given_preset(source: ModelSource, data: Path) -> tuple[Preset, dict[str, Any]]:
    """Return a model that has weights with its recipe, and the learning rate if a user has set one in Keras."""
    file = _keras_file(source)
    if not (file or is_keras(source)):
        return preset_of(trained_model(source, data)), {}

    from dsn_lite.api.own_compilation import read_compiled, with_own_compilation

    model, graph, config = read_compiled(file or source)
    preset = preset_of(model)
    model, rate = with_own_compilation(model, graph, config, preset.recipe)
    return replace(preset, model=model), rate


def preset_of(model: Model) -> Preset:
    """Return the model with the recipe of its name, or else of its kind of network, or of the model it is like."""
    preset = _stock(model)
    if preset.recipe.channel_count and model.channels is not None:
        preset = preset.with_settings(channel_count=None)
    return replace(preset, model=model)


def _keras_file(source: ModelSource) -> Path | None:
    if not isinstance(source, str | os.PathLike):
        return None
    path = user_path(source)
    return path if path.suffix == ".keras" and path.is_file() else None


def _stock(model: Model) -> Preset:
    if isinstance(model.architecture, OwnArchitecture):
        return find_preset(model.architecture.like)
    alike = [known for known in all_presets().values() if known.model.architecture.kind == model.architecture.kind]
    return next((known for known in alike if known.model.name == model.name), alike[0])


def _untrained(model: Model) -> Model:
    """Drop the weights, except those that training cannot bring back: a frozen layer's, or a Normalization's."""
    untrained = replace(model, weights=None, sampling={}, stage_weights=None)
    if model.weights is None or (model.is_papers and not model.frozen):
        return untrained
    unlearnt = untrained.build().unlearnt()
    return replace(untrained, kept={name: model.weights[name] for name in unlearnt})


def _started(given: Model, source: ModelSource, start: ModelSource, data: Path) -> Model:
    """Return the model with the weights and channels of `start`, and with its sizes where the user chose no others."""
    first = given if start is source and given.weights else trained_model(start, data)
    start_name = getattr(start, "folder", getattr(start, "name", start))
    if first.architecture.kind != given.architecture.kind:
        raise InputError(
            f"{start_name} is a {first.name} model, so it cannot start {given.name}. "
            "Train that model, or leave out --from."
        )
    if first.frozen and not given.frozen:
        warn(
            f"{start_name} gives only its weights, so its frozen layers train. To keep them, give it as the model too."
        )
    model = replace(first, frozen=given.frozen, loss=given.loss, optimizer=given.optimizer)
    # A paper's network names its frozen weights by their layers, and an edited graph would not know those names.
    needs_its_own_graph = not given.is_papers or (given.frozen and not first.is_papers)
    if needs_its_own_graph:
        from dsn_lite.models.edits import with_layers_of

        return with_layers_of(given, model, str(start_name))
    stock = _stock(given)
    known_by_its_name = given.architecture, stock.model.architecture, preset_v01(stock).model.architecture
    name = given.name if first.architecture in known_by_its_name else first.architecture.kind
    chosen = {size: value for size, value in given.sizes().items() if value != stock.model.sizes().get(size)}
    return replace(model, name=name).resized(chosen)


def _edits(model: Model) -> tuple[str, ...]:
    from dsn_lite.models.edits import describe_edits

    own = ["the network is the user's own"] if model.architecture.is_own else []
    compiled = [f"{part} is {_name_in(config)}" for part in ("loss", "optimizer") if (config := getattr(model, part))]
    return (*own, *describe_edits(model), *compiled)


def _name_in(config: str) -> str:
    """Name the class or function of which this is Keras's JSON."""
    stored = json.loads(config)
    if isinstance(stored, str):
        return stored
    return stored["config"].rpartition(">")[2] if stored["class_name"] == "function" else stored["class_name"]


def _differences(values: Mapping[str, Any], papers: Mapping[str, Any]) -> list[str]:
    changed = [name for name, value in values.items() if name in papers and value != papers[name]]
    return [f"{name} is {json.dumps(values[name])}, not {json.dumps(papers[name])}" for name in changed]
