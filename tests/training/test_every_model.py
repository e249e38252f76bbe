"""What every preset must do in our own training. `tests/api/test_every_network.py` has them as Keras models."""

import logging
from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from support.models import DISTINCT, a_batch, with_inputs
from support.tiny import tiny_job

from dsn_lite.models.archive import load_model, save_model
from dsn_lite.models.runners.onnx_runner import onnx_runners
from dsn_lite.papers import all_presets
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices
from dsn_lite.training.trainer import run_job


def grouped(key):
    groups = {}
    for name, preset in sorted(all_presets().items(), key=lambda item: item[1].model.architecture.context):
        groups.setdefault(key(preset.model), {})[name] = preset
    return {next(iter(presets)): presets for presets in groups.values()}


# Presets that differ only in their filters or recipes share a network.
VARIANTS = grouped(lambda model: (model.architecture, model.channels, model.preprocessing.samples))


def after_a_step(model, recipe, precision="float32"):
    """Eagerly, as tracing would take longer than the step; the tests of whole runs trace."""
    with training_devices(precision) as devices:
        network = compiled(model, recipe, devices, seed=0)
        network.run_eagerly = True
        before = network.named_weights()
        # Loss scaling starts high, and skips steps until it has come down.
        for _ in range(1 if precision == "float32" else 8):
            loss = network.train_on_batch(*a_batch(model))
            if not np.array_equal(before["logits/0"], network.named_weights()["logits/0"]):
                break
    return network, before, float(loss)


def check_that_it_has_trained_and_is_stored(network, before, models, inputs, path):
    after, variables = network.named_weights(), network.named_variables()
    kernels = [key for key in after if key.endswith("/0") and variables[key].trainable]
    assert [key for key in kernels if np.array_equal(before[key], after[key])] == []
    assert sum(array.size for array in after.values()) == network.count_params()
    for model in models:
        save_model(replace(model, weights=after), path)
        loaded = load_model(path)
        for part in ("architecture", "preprocessing", "channels"):
            assert getattr(loaded, part) == getattr(model, part)
    np.testing.assert_array_equal(loaded.build()(inputs), network(inputs))


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_trains_a_step_saves_and_loads(name, tmp_path):
    models = [with_inputs(preset.model) for preset in VARIANTS[name].values()]
    network, before, loss = after_a_step(models[0], VARIANTS[name][name].recipe)
    assert np.isfinite(loss)
    check_that_it_has_trained_and_is_stored(network, before, models, a_batch(models[0])[0], tmp_path / "model.dsn")


@pytest.mark.parametrize("name", DISTINCT)
def test_mixed_float16_steps_are_finite_and_close_to_float32(name):
    model, recipe = DISTINCT[name]
    mixed, before, loss = after_a_step(model, recipe, "mixed_float16")
    after, (inputs, _) = mixed.named_weights(), a_batch(model)
    assert np.isfinite(loss)
    assert all(np.isfinite(array).all() for array in after.values())
    assert not np.array_equal(before["logits/0"], after["logits/0"])
    assert "float16" in {layer.compute_dtype for layer in mixed.all_layers()}
    half, full = mixed(inputs).numpy(), replace(model, weights=after).build()(inputs).numpy()
    assert half.dtype == np.float32
    np.testing.assert_allclose(half, full, atol=0.02 * np.abs(full).max())


def test_a_run_uses_the_devices_that_it_is_given(cohort, tmp_path):
    assert len(run_job(replace(tiny_job(cohort), devices=2), tmp_path).record["devices"]) == 2


@pytest.mark.usefixtures("unoptimised_graphs")
@pytest.mark.parametrize("name", ["deepsleepnet-lite", "alvarez-estevez-lstm", "simplesleepnet", "robustsleepnet"])
def test_it_trains_on_two_logical_devices(name):
    model, recipe = DISTINCT[name]
    with training_devices(None, 2) as devices:
        network = compiled(model, recipe, devices, 0)
        before = network.named_weights()["logits/0"]
        loss = network.fit(tf.data.Dataset.from_tensors(a_batch(model)), verbose=0, shuffle=False).history["loss"][0]
        one, other = network.distribute_strategy.experimental_local_results(network.named_variables()["logits/0"].value)
    assert np.isfinite(loss)
    assert np.array_equal(one, other)
    assert not np.array_equal(before, one)


# Those two are slow to export, and their ports' tests hold the export against the authors' numbers.
@pytest.mark.parametrize("name", [name for name in DISTINCT if name not in ("robustsleepnet", "simplesleepnet")])
def test_its_onnx_export_equals_keras_and_logs_nothing(name, caplog, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    model = DISTINCT[name][0]
    network, ((windows, positions), _) = model.build(), a_batch(model)
    [runner] = onnx_runners([replace(model, weights=network.named_weights())])
    expected = network((windows[:1], positions[:1])).numpy()
    exported = runner.classify(runner.encode(windows[0], positions[0])[None])
    np.testing.assert_allclose(exported, expected, atol=1e-3 * np.abs(expected).max())
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
