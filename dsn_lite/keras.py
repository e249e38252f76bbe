"""The networks as Keras models, and EDF files as data sets. Importing this lets Keras load their `.keras` files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite.api.given_nights import Nights, checked_nights, given_nights
from dsn_lite.api.own_compilation import settings_of_optimizer
from dsn_lite.api.own_networks import own_model
from dsn_lite.api.trainable import ModelSource, fresh_preset, given_preset, preset_of, trained_model
from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import keras as _keras
from dsn_lite.layers.backend import seeded
from dsn_lite.models.graph_description import read_description
from dsn_lite.models.keras_model import keras_model
from dsn_lite.papers import register_settings
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.cache import cache_nights
from dsn_lite.training.compiling import compile_for_keras
from dsn_lite.training.job import check_options
from dsn_lite.training.nights import report_labels
from dsn_lite.training.pipeline import keras_dataset
from dsn_lite.training.recipe import Preset, Recipe, overridden

__all__ = ["dataset", "model", "wrap"]

register_settings()


def model(
    name_or_path: ModelSource,
    *,
    released: bool = False,
    leads: Sequence[str] | None = None,
    seed: int = 0,
    data: PathLike | None = None,
    **sizes: Any,
) -> _keras.Model:
    """A compiled model that gives the probabilities of W, N1, N2, N3 and REM, and saves as `.keras`.

    It has its recipe's loss and optimiser; if it is trained already, at a tenth of the learning rate.

    Args:
        name_or_path: A name that `train` takes, for fresh weights; a released model such as
            `robustsleepnet:sleep_edf`; or a run, its folder, a `model.dsn` or a `.keras` file.
        released: Take the authors' weights where a name is also one that `train` takes.
        leads: The kinds of its inputs, such as `["EEG", "EEG", "EOG"]`, for a fresh network that adapts to its
            data set's. By default one EEG.
        seed: Fixes fresh weights, and dropout.
        data: Where released weights are found and fetched to; by default `DSN_LITE_DATA`.
        **sizes: In place of the paper's, such as `dropout=0.3` or `context=5`. A wrong name lists the right ones.
    """
    check_options(passes=None, precision=None, seed=seed)
    preset = None if released else fresh_preset(name_or_path, or_released=True)
    rate: dict[str, Any] = {}
    if preset is None:
        preset, rate = given_preset(name_or_path, data_folder(data))
    preset = _with_leads(preset, leads).resized(sizes)
    if preset.model.optimizer:
        rate = settings_of_optimizer(preset.model, {})
    recipe = overridden(preset.recipe if preset.model.weights is None else preset.fine_tuning, rate, preset.model)
    with seeded(seed):
        return compile_for_keras(keras_model(preset.model), preset.model, recipe)


def wrap(
    network: _keras.Model, like: str, *, leads: Sequence[str] | None = None, name: str | None = None
) -> _keras.Model:
    """Your own network as a compiled model that `dataset` and `train` take, and whose `.keras` file `stage` takes.

    Args:
        network: From windows (batch, context, channels, samples) to the logits or probabilities of their centre
            epochs, (batch, 5), or of all, (batch, context, 5). Its input's shape sets context and channels;
            `None` channels take any montage. The result shares its weights.
        like: The model whose preprocessing and recipe it takes, such as `deepsleepnet-lite`.
        leads: The kinds of its inputs. By default those of `like` if their number fits, and else all EEG.
        name: What runs and reports call it; by default `own`.
    """
    described, graph = own_model(network, like, None if leads is None else _slots(leads), name or "own")
    return compile_for_keras(keras_model(described, graph), described, preset_of(described).recipe)


def dataset(
    name_or_path: ModelSource,
    nights: Nights,
    batch_size: int | None = None,
    *,
    shuffle: bool = True,
    balance: bool = False,
    smoothing: str | None = None,
    alpha: float | None = None,
    augment: bool = False,
    channels: str | Sequence[str] | None = None,
    codes: str | None = None,
    column: str | None = None,
    seed: int = 0,
    data: PathLike | None = None,
) -> Any:
    """Batches of (inputs, one-hot targets) for that model, with a window around every scored epoch that has a signal.

    It is a `tf.data.Dataset` on TensorFlow, and a `keras.utils.PyDataset` of the same batches on JAX and PyTorch.

    Args:
        name_or_path: As for `model`, or a model that it or `wrap` returned.
        nights: A public set's name; your own folder, list or recording; or a list of nights from `find_nights`
            or `Night.from_arrays`.
        batch_size: By default the recipe's.
        shuffle: In a new order each time that it is read; else night by night, in the order of time.
        balance: Weigh the stages if the recipe does; else oversample the rarer ones, as DeepSleepNet-Lite does.
        smoothing: `uniform` or `conditional` label smoothing.
        alpha: Its weight; by default DeepSleepNet-Lite's 0.1 and 0.2.
        augment: Drop or draw channels at random, if the recipe does.
        channels, codes, column, data: As for `train`.
        seed: Fixes the order and all draws.
    """
    nights = checked_nights(nights)
    check_options(passes=None, precision=None, seed=seed)
    preset = _with_leads(_preset(name_or_path, data), None)
    chosen: dict[str, Any] = {"batch_size": batch_size, "smoothing": smoothing, "alpha": alpha}
    given = {name: value for name, value in chosen.items() if value is not None}
    recipe = overridden(_only(preset.recipe, balance=balance, augment=augment), given, preset.model)
    cached, faults = cache_nights(given_nights(nights, channels, data_folder(data), codes, column), preset.model)
    if not cached:
        raise InputError(next(iter(faults.values())))
    for cause in faults.values():
        warn(f"Left out: {cause}")
    report_labels(cached, preset.model.name)
    if remarks := [message for night in cached for message in night.warnings]:
        warn(f"There are {len(remarks)} remark(s) on the nights. The first: {remarks[0]}")
    return keras_dataset(cached, preset.model.architecture, recipe, seed, shuffle=shuffle)


def _only(recipe: Recipe, *, balance: bool, augment: bool) -> Recipe:
    """The recipe without all that changes windows or targets, but for what is asked."""
    plain = Recipe(batch_size=recipe.batch_size, max_passes=1, monitor=recipe.monitor, patience=1)
    kept = ["with_replacement"]
    kept += ["stage_weights", "weighs_by_rarity"] if balance else []
    kept += ["channel_dropout", "channel_count"] if augment else []
    weighs = recipe.weighs_by_rarity or recipe.stage_weights != plain.stage_weights
    return replace(plain, balance=balance and not weighs, **{name: getattr(recipe, name) for name in kept})


def _preset(source: ModelSource, data: PathLike | None) -> Preset:
    """A live model need not stage, so a cut that gives features has its batches too."""
    if isinstance(source, _keras.Model):
        return preset_of(read_description(source))
    return fresh_preset(source, or_released=True) or preset_of(trained_model(source, data_folder(data)))


def _with_leads(preset: Preset, leads: Sequence[str] | None) -> Preset:
    if preset.model.channels == ():
        return replace(preset, model=replace(preset.model, channels=_slots(["EEG"] if leads is None else leads)))
    if leads is not None:
        raise InputError(f"The inputs of {preset.model.name} are settled by its network. Leave out `leads`.")
    return preset


def _slots(leads: Sequence[str]) -> tuple[ChannelSpec, ...]:
    kinds = [kind.value for kind in (Kind.EEG, Kind.EOG, Kind.EMG, Kind.ECG)]
    names = [str(lead).strip().upper() for lead in (leads.split(",") if isinstance(leads, str) else leads)]
    if not names or not set(names) <= set(kinds):
        raise InputError(f"`leads` cannot be {leads!r}. List kinds from {', '.join(kinds)}; labels go in `channels`.")
    return tuple(ChannelSpec(Kind(name), ()) for name in names)
