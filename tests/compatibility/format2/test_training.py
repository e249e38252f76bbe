"""`training/` was made from the three simulated nights of format1, with `dsn_lite.keras` and `train` as called below.

`own.keras` wraps a small Sequential. `small.keras` is `simplesleepnet:small`, unfitted. `expected.npz` has what each
predicted for night a.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.arrays import arrays_in

import dsn_lite.keras
from dsn_lite.layers.backend import keras
from dsn_lite.models.archive import load_model
from dsn_lite.training.checkpoint import restore
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices
from dsn_lite.training.recipe import Recipe

SAMPLES = Path(__file__).parent / "training"
NIGHTS = Path(__file__).parents[1] / "format1" / "nights"


def cross_validate(folder):
    return dsn_lite.train(SAMPLES / "own.keras", NIGHTS, folder, folds=3, passes=2, settings={"batch_size": 8})


@pytest.mark.parametrize("name", ["own", "small"])
def test_a_keras_file_loads_and_predicts_the_same(name):
    model = keras.saving.load_model(SAMPLES / f"{name}.keras")
    [(inputs, _)] = dsn_lite.keras.dataset(model, NIGHTS / "a.edf", shuffle=False)
    np.testing.assert_allclose(model(inputs), arrays_in(SAMPLES / "expected.npz")[name], atol=2e-3)


def test_a_cross_validation_opens_and_still_counts_as_finished(tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    stored = json.loads((SAMPLES / "folds" / "cross_validation.json").read_text())
    found = cross_validate(shutil.copytree(SAMPLES / "folds", tmp_path / "folds")).to_dict()
    assert {key: found[key] for key in stored} == stored


def test_a_finished_runs_last_state_is_taken_up(capsys):
    run = dsn_lite.Run(SAMPLES / "folds" / "fold-1")
    recipe = Recipe.from_json(run.record["recipe"])
    with training_devices("float32") as devices:
        network = compiled(load_model(run.model), recipe, devices, seed=0)
    assert restore(network, run, recipe).history == run.record["history"]
    assert int(network.optimizer.iterations) > 0
    assert capsys.readouterr().err == ""


def test_a_stored_own_network_gives_its_stored_predictions():
    run = dsn_lite.Run(SAMPLES / "folds" / "fold-1")
    [result] = run.results()
    staged = dsn_lite.stage(NIGHTS / f"{result.name}.edf", model=run.model, exact=True)
    assert run.record["format"] == 2
    np.testing.assert_allclose(staged.probabilities, result.probabilities, atol=2e-3)
