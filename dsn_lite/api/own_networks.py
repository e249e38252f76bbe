"""Describing a user's Keras network as a model, and making sure now that it can be stored and rebuilt."""

import json
from dataclasses import replace

from dsn_lite._util.console import say
from dsn_lite.api.own_compilation import own_steps
from dsn_lite.errors import InputError, warn
from dsn_lite.layers.backend import keras
from dsn_lite.layers.graph import continued_graph
from dsn_lite.models.edits import are_probabilities, checked_copy, probe, stored_config
from dsn_lite.models.keras_model import StagingModel
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture, OwnSequenceArchitecture
from dsn_lite.papers import find_preset
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.recordings.montage import ChannelSpec

Leads = tuple[ChannelSpec, ...] | None


def own_model(network: keras.Model, like: str, leads: Leads, name: str) -> tuple[Model, keras.Model]:
    """Return the network's `Model`, and a Keras graph that extends the network to end in probabilities."""
    if not isinstance(network, keras.Model) or isinstance(network, StagingModel):
        raise InputError("`wrap` takes a keras.Model of your own. One from dsn_lite.keras needs no wrapping.")
    theirs = find_preset(like).model
    context, channels, knows_position = _input_of(network, theirs, leads)
    model = Model(
        name, theirs.preprocessing, OwnArchitecture(context, "", False, like.lower(), knows_position), channels
    )
    outputs = _outputs_for(network, model)
    kind = OwnArchitecture if len(outputs.shape) == 2 else OwnSequenceArchitecture
    gives_probabilities, config = are_probabilities(outputs), json.dumps(stored_config(network))
    model = replace(model, architecture=kind(context, config, gives_probabilities, like.lower(), knows_position))
    graph = continued_graph(network, model.inputs(), gives_probabilities)
    checked_copy(model, graph, network.name)
    _report_what_is_left(network, like)
    return model, graph


def _input_of(network: keras.Model, theirs: Model, leads: Leads) -> tuple[int, Leads, bool]:
    """Return the network's context, its channels, and whether it takes the epochs' positions.

    A subclassed network declares no input shape, so it is assumed to take the same windows as `theirs`.
    """
    _, context, count, samples = theirs.input_shape
    count = len(leads) if leads else max(1, count)
    given = getattr(network, "input_shape", (None, context, count, samples))
    shape, *positions = given if isinstance(given, list) else [given]
    takes_windows = len(shape) == 4 and shape[3] == samples and positions in ([], [shape[:2]])
    if not takes_windows or (leads and shape[2] not in (None, count)):
        raise InputError(
            f"{network.name} takes {given}, but the preprocessing of {theirs.name} gives windows of (epochs, channels, "
            f"{samples}). Begin it with keras.Input({(context, count, samples)}), and reshape within it."
        )
    if not leads and shape[2] is not None:
        all_eeg = (ChannelSpec(Kind.EEG, ()),) * shape[2]
        leads = theirs.channels if len(theirs.channels or ()) == shape[2] else all_eeg
    return shape[1] or context, leads, bool(positions)


def _outputs_for(network: keras.Model, model: Model) -> keras.KerasTensor:
    inputs = probe(model)
    windows, outputs = keras.tree.flatten(inputs)[0], network(inputs)
    centre, every = (len(windows), len(STAGES)), (*windows.shape[:2], len(STAGES))
    if (shape := tuple(getattr(outputs, "shape", ()))) not in (centre, every):
        raise InputError(
            f"{network.name} gives {shape or 'several outputs'} for windows of {windows.shape}. "
            f"End it in {centre} for the centre epochs' stages, or in {every} for those of all epochs."
        )
    return outputs


def _report_what_is_left(network: keras.Model, like: str) -> None:
    if steps := own_steps(network):
        warn(f"The wrapped model does not use the {steps[0]} of {network.name}. Only that network's own `fit` does.")
    if network.compiled:
        say(f"The wrapped model has the loss and optimiser of {like}. To train it with yours, compile it with them.")
