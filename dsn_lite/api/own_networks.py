"""Describing a user's Keras network as a model, and making sure now that it can be stored and rebuilt."""

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.own_network import OwnNetwork, explained, to_json
from dsn_lite.models.keras_model import KerasModel
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture, OwnSequenceArchitecture
from dsn_lite.papers import find_preset
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.recordings.montage import ChannelSpec

_PROBES = 3  # windows


def own_model(
    network: keras.Model, like: str, leads: tuple[ChannelSpec, ...] | None, name: str
) -> tuple[Model, OwnNetwork]:
    if not isinstance(network, keras.Model) or isinstance(network, KerasModel):
        raise InputError("`wrap` takes a keras.Model of your own, and takes it once.")
    theirs = find_preset(like).model
    context, channels = _input_of(network, theirs, leads)
    shape = _PROBES, context, len(channels) if channels else 2, theirs.preprocessing.samples
    windows = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    outputs = _outputs_for(network, windows)
    gives_probabilities = bool(outputs.min() >= 0 and np.allclose(outputs.sum(axis=-1), 1, atol=0.01))
    try:
        config = to_json(network)
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"{network.name} cannot be stored: {explained(error)}") from error
    kind = OwnArchitecture if outputs.ndim == 2 else OwnSequenceArchitecture
    model = Model(name, theirs.preprocessing, kind(context, config, gives_probabilities, like.lower()), channels)
    built = OwnNetwork(network, context, gives_probabilities)
    _check_copy(model, built, windows)
    return model, built


def _input_of(
    network: keras.Model, theirs: Model, leads: tuple[ChannelSpec, ...] | None
) -> tuple[int, tuple[ChannelSpec, ...] | None]:
    """Its context and channels. A network that has not been given an input's shape takes those of `theirs`."""
    _, context, count, samples = theirs.input_shape
    count = len(leads) if leads else max(1, count)
    shape = getattr(network, "input_shape", (None, context, count, samples))
    takes_windows = isinstance(shape, tuple) and len(shape) == 4 and shape[3] == samples
    if not takes_windows or (leads and shape[2] not in (None, count)):
        raise InputError(
            f"{network.name} takes {shape}, but the preprocessing of {theirs.name} gives windows of (epochs, channels, "
            f"{samples}). Begin it with keras.Input({(context, count, samples)}), and reshape within it."
        )
    context = shape[1] or context
    if leads or shape[2] is None:
        return context, leads
    return context, theirs.channels if len(theirs.channels or ()) == shape[2] else (ChannelSpec(Kind.EEG, ()),) * shape[
        2
    ]


def _outputs_for(network: keras.Model, windows: np.ndarray) -> np.ndarray:
    outputs = network(windows)
    centre, every = (len(windows), len(STAGES)), (*windows.shape[:2], len(STAGES))
    if (shape := tuple(getattr(outputs, "shape", ()))) not in (centre, every):
        raise InputError(
            f"{network.name} gives {shape or 'several outputs'} for windows of {windows.shape}. "
            f"End it in {centre} for the centre epochs' stages, or in {every} for those of all epochs."
        )
    return ops.cast(outputs, "float32").numpy()


def _check_copy(model: Model, built: OwnNetwork, windows: np.ndarray) -> None:
    inputs = windows, np.zeros(windows.shape[:2], np.float32)
    copy, expected = model.build(), built(inputs)
    shapes = [[tuple(weight.shape) for weight in version.inner.weights] for version in (copy, built)]
    if shapes[0] == shapes[1]:
        copy.assign(built.named_weights())
        if np.allclose(copy(inputs), expected, rtol=1e-3, atol=1e-4):
            return
    raise InputError(
        f"{built.inner.name} gives other results once it is rebuilt from its config, so a stored model would too. "
        "Let each layer's get_config return all of its arguments, and draw nothing at random outside training."
    )
