"""A run is known by its settings. `format1/presets.json` has their hashes, as version 0.1 gave them."""

import json
from dataclasses import replace
from pathlib import Path

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.legacy.recipes import preset_v01
from dsn_lite.papers import find_preset
from dsn_lite.papers.robustsleepnet import recipe as robust
from dsn_lite.papers.simplesleepnet import recipe as simple

STORED = json.loads((Path(__file__).parent / "format1" / "presets.json").read_text())


def hashed(preset):
    settings = preset.model.preprocessing, preset.model.architecture, preset.recipe, preset.simulation
    return fingerprint([one.changed() for one in (*settings, preset.fine_tuning)])


def test_every_preset_can_be_had_as_it_was_released():
    assert {name: hashed(preset_v01(find_preset(name))) for name in STORED} == STORED


def test_so_can_those_of_single_tables():
    for preset in (robust.TRANSFER, robust.WEIGHTED, robust.BY_SCORER, robust.with_heads(4)):
        assert hashed(preset_v01(preset)) == STORED["robustsleepnet"]
    assert hashed(preset_v01(simple.EXTERNAL["SimpleSleepNet"])) == STORED["simplesleepnet"]
    assert preset_v01(robust.with_heads(2)).model.architecture.heads == 2
    assert preset_v01(robust.FINE_TUNING_CURVE).recipe == preset_v01(robust.PRESET).fine_tuning


def test_a_model_with_weights_keeps_its_network():
    preset = find_preset("tsinalis")
    trained = replace(preset, model=replace(preset.model, weights={"logits/0": 0}))
    assert preset_v01(trained).model.architecture == preset.model.architecture
