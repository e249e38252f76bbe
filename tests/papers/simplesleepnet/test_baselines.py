"""Where the authors' baselines differ from those of version 0.1, and Table VIII's SimpleSleepNet."""

from dataclasses import replace

import numpy as np
import pytest

from dsn_lite.layers.backend import keras
from dsn_lite.legacy.recipes import preset_v01
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers import find_preset
from dsn_lite.papers.simplesleepnet.recipe import EXTERNAL, ONE_EEG


def small(preset, channels=2):
    return replace(
        preset.model, architecture=replace(preset.model.architecture, context=1), channels=ONE_EEG * channels
    )


def test_tsinalis_mixes_the_channels_in_its_first_convolution():
    model = replace(find_preset("tsinalis").model, channels=ONE_EEG * 12)
    convolutions, dense = 12 * 200 * 20 + 20 + 20 * 30 * 400 + 400, 721 * 400 * 50 + 50 + 50 * 50 + 50 + 50 * 5 + 5
    assert trainable_parameters(model) == convolutions + dense


@pytest.mark.parametrize("name", ["tsinalis", "seqsleepnet"])
def test_only_the_released_networks_have_a_weight_decay(name):
    preset = find_preset(name)
    assert small(preset).build().losses == []
    assert len(small(preset_v01(preset)).build().losses) > 0


@pytest.mark.parametrize(("name", "widths"), [("seqsleepnet", [2 * 32, 128]), ("mixed-nn", [2 * 94, 300])])
def test_the_encoder_has_dropout_ahead_of_its_first_layer(name, widths, monkeypatch):
    model, seen = small(find_preset(name)), []
    network = model.build()
    monkeypatch.setattr(
        keras.layers.Dropout, "call", lambda _, values, training=False: seen.append(values.shape[-1]) or values
    )
    network.encode(np.ones(model.input_shape[1:], np.float32), np.zeros(1, np.float32), training=True)
    assert seen == widths


def test_seqsleepnets_channels_share_one_normalisation():
    assert small(find_preset("seqsleepnet")).build().graph.get_layer("norm").gamma.shape == (32,)


def test_table_8_has_no_position_and_an_attention_context_of_50():
    graph = small(EXTERNAL["SimpleSleepNet"]).build().graph
    assert len(graph.inputs) == 1
    assert graph.get_layer("attention").query.shape == (1, 50)
