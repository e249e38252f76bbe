"""`keras/` was made with version 0.3, whose `.keras` files and checkpoints have format 1.

In the papers' networks, each weight is filled with `mark` of its stored name, and its momentum with the negative of
that, so that the files are small. The two cuts have fresh weights, and `cuts.json` has some outputs for `wave`.
`normalising/` is the run of one pass on format1's nights of `normalising.keras`, a user's network with a Normalization.
"""

import json
import shutil
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import dsn_lite.keras
from dsn_lite.layers.backend import BACKEND_NAME, keras, ops
from dsn_lite.models.description import describe
from dsn_lite.models.keras_model import as_model
from dsn_lite.papers import find_preset
from dsn_lite.training.checkpoint import restore
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices

SAMPLES = Path(__file__).parent / "keras"
NETWORKS = ["deepsleepnet-lite", "alvarez-estevez", "robustsleepnet", "seqsleepnet", "chambon"]


def mark(name):
    return zlib.crc32(name.encode()) % 1000


def wave(*shape):
    return (50 * np.sin(np.arange(np.prod(shape)) ** 1.1)).reshape(shape).astype("float32")


def misplaced(network):
    return [name for name, array in network.named_weights().items() if (array != mark(name)).any()]


def misplaced_momenta(network, optimizer):
    names = {id(variable): name for name, variable in network.named_variables().items()}
    momenta = [variable for variable in optimizer.variables if variable.name.endswith("momentum")]
    pairs = zip(network.trainable_variables, momenta, strict=True)
    return [names[id(weight)] for weight, momentum in pairs if (momentum.numpy() != -mark(names[id(weight)])).any()]


@pytest.mark.parametrize("name", NETWORKS)
def test_a_file_opens_as_the_papers_network_with_its_weights_and_optimiser(name):
    loaded = keras.saving.load_model(SAMPLES / f"{name}.keras")
    model = as_model(loaded)
    assert model.is_papers
    assert misplaced(model.network_of(loaded)) == []
    assert misplaced_momenta(model.network_of(loaded), loaded.optimizer) == []
    assert int(loaded.optimizer.iterations.numpy()) == 7


@pytest.mark.filterwarnings("ignore:Skipping variable loading for optimizer")
def test_a_weights_file_loads_and_the_model_is_an_ordinary_one_afterwards(tmp_path):
    with zipfile.ZipFile(SAMPLES / "deepsleepnet-lite.keras") as archive:
        path = archive.extract("model.weights.h5", tmp_path)
    model, other = (dsn_lite.keras.model("deepsleepnet-lite") for _ in range(2))
    model.load_weights(path)
    model.save_weights(tmp_path / "new.weights.h5")
    other.load_weights(tmp_path / "new.weights.h5")
    assert type(model) is type(other)
    assert misplaced(as_model(other).build()) == []


@pytest.mark.parametrize("name", ["deepsleepnet-lite", "chambon"])
def test_a_checkpoint_is_taken_up(name, tmp_path):
    shutil.copy(SAMPLES / f"{name}.checkpoint.npz", tmp_path / "checkpoint.npz")
    model, recipe, run = as_model(dsn_lite.keras.model(name)), find_preset(name).recipe, dsn_lite.Run(tmp_path)
    run.record = {"model": describe(model)}
    with training_devices("float32") as devices:
        network = compiled(model, recipe, devices, seed=0)
    restore(network, run, recipe)
    assert misplaced(network) == []
    assert misplaced_momenta(network, network.optimizer) == []


@pytest.mark.parametrize(
    ("name", "inputs", "step"),
    [("cut-cnn", wave(1, 1, 4, 3000), 997), ("cut-small", (wave(1, 21, 1, 3000), np.arange(21.0)[None]), 29)],
    ids=["cnn", "small"],
)
def test_a_model_that_was_cut_out_of_ours_predicts_the_same(name, inputs, step):
    found = ops.convert_to_numpy(keras.saving.load_model(SAMPLES / f"{name}.keras")(inputs)).ravel()[::step]
    # The wave leaves some frequencies empty, where each backend's FFT rounds in its own way.
    tolerance = 1e-4 if BACKEND_NAME == "tensorflow" else 3e-3
    np.testing.assert_allclose(found, json.loads((SAMPLES / "cuts.json").read_text())[name], atol=tolerance)


@pytest.mark.skipif(BACKEND_NAME != "tensorflow", reason="Such a run is known by weights that TensorFlow drew")
def test_the_run_of_a_network_that_keeps_weights_still_counts_as_finished(tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    folder, nights = (
        shutil.copytree(SAMPLES / "normalising", tmp_path / "run"),
        SAMPLES.parents[1] / "format1" / "nights",
    )
    run = dsn_lite.train(SAMPLES / "normalising.keras", nights, folder, passes=1)
    assert run.record == dsn_lite.Run(SAMPLES / "normalising").record
