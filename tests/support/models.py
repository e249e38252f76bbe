"""The package's networks at their smallest, with a batch for each."""

from dataclasses import replace

import numpy as np

from dsn_lite.papers import all_presets
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec


def with_inputs(model):
    """Two leads for a model that takes its data set's, and a short window where any length will do."""
    model = (
        replace(model, channels=(ChannelSpec(Kind.EEG, ()),) * (1 if model.name == "tsinalis" else 2))
        if model.channels == ()
        else model
    )
    return shortened(model)


def shortened(model):
    short = model.architecture.stages_whole_window
    return replace(model, architecture=replace(model.architecture, context=3)) if short else model


def a_batch(model):
    random, context = np.random.default_rng(0), model.architecture.context
    windows = random.normal(size=(2, context, len(model.channels or "ab"), model.preprocessing.samples)).astype(
        np.float32
    )
    stages = random.integers(0, 5, (2, context if model.architecture.stages_whole_window else 1))
    return (windows, np.tile(np.arange(context, dtype=np.float32), (2, 1))), np.eye(5, dtype=np.float32)[stages]


def _one_of_each_network():
    found = {}
    for preset in sorted(all_presets().values(), key=lambda preset: preset.model.architecture.context):
        kind = preset.model.architecture.kind + "-lstm" * getattr(preset.model.architecture, "lstm", False)
        found.setdefault(kind, (with_inputs(preset.model), preset.recipe))
    return found


DISTINCT = _one_of_each_network()
