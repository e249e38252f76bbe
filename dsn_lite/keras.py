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


def __dir__() -> list[str]:
    return __all__


def model(
    name_or_path: ModelSource,
    *,
    released: bool = False,
    leads: Sequence[str] | None = None,
    seed: int = 0,
    data: PathLike | None = None,
    **sizes: Any,
) -> _keras.Model:
    """Build one of the papers' networks, or load a trained one, as a compiled Keras model.

    The model has the loss and the optimiser of its paper. If it is trained already, its learning rate is a tenth of the
    paper's. Train it with `dsn_lite.train`, or with its own `fit` on a `dataset`.

    Args:
        name_or_path: A name that `dsn_lite.train` takes, such as "deepsleepnet-lite", for fresh weights; a released
            model such as "robustsleepnet:sleep_edf"; or a `Run`, its folder, its `model.dsn`, or a ``.keras`` file.
        released: Whether to load the authors' weights, where the name could also mean a fresh network.
        leads: The kinds of the inputs, such as `["EEG", "EEG", "EOG"]`, for a fresh network that adapts to the leads of
            its data set, as SimpleSleepNet does. The default is one EEG.
        seed: The seed of the initial weights and of dropout.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.
        **sizes: Sizes of the network in place of the paper's, such as `dropout=0.3`, `filters=16` or `context=5`. The
            error for an unknown name lists those that this network has.

    Returns:
        A `keras.Model` that takes the batches of `dataset`. It gives the probabilities of W, N1, N2, N3 and REM, of
        shape (batch, 5), or (batch, context, 5) if it stages every epoch of its window.

    Raises:
        InputError: If the name, a size or `leads` does not fit.

    Example:
        >>> import dsn_lite.keras
        >>> model = dsn_lite.keras.model("deepsleepnet-lite", filters=2, dropout=0.3)
        >>> model.input_shape, model.output_shape
        ((None, 3, 1, 3000), (None, 5))
        >>> model.save("narrow.keras")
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
    """Give your own Keras network a paper's preprocessing and recipe, so that it can be trained and can stage nights.

    Args:
        network: A Keras model that takes windows of shape (batch, context, channels, samples), where `context` is the
            number of epochs in a window. It gives logits or probabilities for the centre epoch, of shape (batch, 5), or
            for all, of shape (batch, context, 5). With `None` channels it takes any montage.
        like: The name of the model whose preprocessing and recipe it takes, such as "deepsleepnet-lite".
        leads: The kinds of its inputs, such as `["EEG", "EOG"]`. The default is those of `like` if their number fits,
            and otherwise all EEG.
        name: What runs and reports call the model. The default is "own".

    Returns:
        A compiled `keras.Model` that gives probabilities and shares the weights of `network`. `dataset`,
        `dsn_lite.train` and `dsn_lite.ablate` take it, and `dsn_lite.stage` takes the file that it saves.

    Raises:
        InputError: If the shape of the network's input or output does not fit.

    Example:
        >>> import dsn_lite.keras
        >>> import keras
        >>> network = keras.Sequential([keras.Input((3, 1, 3000)), keras.layers.Flatten(), keras.layers.Dense(5)])
        >>> dsn_lite.keras.wrap(network, like="deepsleepnet-lite", name="linear").output_shape
        (None, 5)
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
    """Read and preprocess scored nights as batches for a model's `fit`.

    There is one window around every scored epoch that has a signal.

    Args:
        name_or_path: The model whose preprocessing is used. Give one that `model` or `wrap` returned, or anything that
            `model` takes.
        nights: The scored nights. Give a folder of EDF files with their scorings, a table that lists nights, the name
            of a public data set such as "sleep-edf-2013", or a list of `Night` objects.
        batch_size: The number of windows in a batch. The default is the recipe's.
        shuffle: Whether the windows come in a new order in each pass. Otherwise they come night by night, in the order
            of time.
        balance: Whether to make up for rare stages. They are weighted if the recipe weights them, and otherwise
            oversampled, as DeepSleepNet-Lite does.
        smoothing: The label smoothing, "uniform" or "conditional". By default the targets are one-hot.
        alpha: The weight of the smoothing, from 0 to 1. The default is 0.1 for uniform and 0.2 for conditional.
        augment: Whether to drop or draw channels at random, if the recipe does.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels, or are the usual ones of a public data set.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The name of the column or scorer to read, where a scoring has several.
        seed: The seed of the order and of all random draws.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        Batches of inputs and targets, in the shapes of the model's input and output. They come as a `tf.data.Dataset`
        on TensorFlow, and as a `keras.utils.PyDataset` on JAX and PyTorch.

    Raises:
        InputError: If no night can be read. A single unreadable night is left out with a warning.

    Example:
        >>> import dsn_lite.keras
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> batches = dsn_lite.keras.dataset("deepsleepnet-lite", "nights", batch_size=8)
        >>> inputs, targets = next(iter(batches))
        >>> tuple(inputs.shape), tuple(targets.shape)
        ((8, 3, 1, 3000), (8, 5))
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
    """Strip the recipe of everything that changes windows or targets, except for what is asked for."""
    plain = Recipe(batch_size=recipe.batch_size, max_passes=1, monitor=recipe.monitor, patience=1)
    kept = ["with_replacement"]
    kept += ["stage_weights", "weighs_by_rarity"] if balance else []
    kept += ["channel_dropout", "channel_count"] if augment else []
    weighs = recipe.weighs_by_rarity or recipe.stage_weights != plain.stage_weights
    return replace(plain, balance=balance and not weighs, **{name: getattr(recipe, name) for name in kept})


def _preset(source: ModelSource, data: PathLike | None) -> Preset:
    """Find the source's preset. Only the description of a live model is read, so it may also give features."""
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
