"""What every network of the package must do. A new paper's presets are picked up by themselves."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest
from support.models import DISTINCT, a_batch, with_inputs
from support.tiny import start_python

from dsn_lite.models.archive import load_model, save_model
from dsn_lite.papers import all_presets
from dsn_lite.staging.onnx_runner import onnx_runners
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices

VARIANTS = {preset.model.name: preset for preset in all_presets().values()}


def weights_of(network):
    return {name: variable.numpy() for name, variable in network.named_variables().items()}


def after_a_step(model, recipe, precision="float32"):
    """Eagerly, as tracing would take longer than the step; the tests of whole runs trace."""
    with training_devices(precision) as devices:
        network = compiled(model, recipe, devices, seed=0)
        network.run_eagerly = True
        before = weights_of(network)
        # Loss scaling starts high, and skips steps until it has come down.
        for _ in range(1 if precision == "float32" else 8):
            loss = network.train_on_batch(*a_batch(model))
            if not np.array_equal(before["logits/0"], network.logits.kernel.numpy()):
                break
    return network, before, float(loss)


@pytest.mark.parametrize("name", VARIANTS)
def test_it_trains_a_step_saves_and_loads(name, tmp_path):
    model = with_inputs(VARIANTS[name].model)
    network, before, loss = after_a_step(model, VARIANTS[name].recipe)
    after = weights_of(network)
    assert np.isfinite(loss)
    assert [
        key
        for key in after
        if key.endswith("/0") and network.named_variables()[key].trainable and np.array_equal(before[key], after[key])
    ] == []
    assert sum(array.size for array in after.values()) == network.count_params()
    save_model(replace(model, weights=after), tmp_path / "model.dsn")
    loaded = load_model(tmp_path / "model.dsn")
    assert (loaded.architecture, loaded.preprocessing, loaded.channels) == (
        model.architecture,
        model.preprocessing,
        model.channels,
    )
    inputs, _ = a_batch(model)
    np.testing.assert_array_equal(loaded.build()(inputs), network(inputs))


@pytest.mark.parametrize("name", DISTINCT)
def test_mixed_float16_steps_are_finite_and_close_to_float32(name):
    model, recipe = DISTINCT[name]
    mixed, before, loss = after_a_step(model, recipe, "mixed_float16")
    after, (inputs, _) = weights_of(mixed), a_batch(model)
    assert np.isfinite(loss)
    assert all(np.isfinite(array).all() for array in after.values())
    assert not np.array_equal(before["logits/0"], after["logits/0"])
    assert "float16" in {layer.compute_dtype for layer in mixed.layers}
    half, full = mixed(inputs).numpy(), replace(model, weights=after).build()(inputs).numpy()
    assert half.dtype == np.float32
    np.testing.assert_allclose(half, full, atol=0.02 * np.abs(full).max())


TWO_DEVICES = """
import json
import logging, sys, pathlib
from dataclasses import replace
from dsn_lite.layers.backend import tf
import numpy as np
from support.models import DISTINCT, a_batch
from support.tiny import tiny_job
from dsn_lite.training.devices import training_devices
from dsn_lite.training.trainer import run_job
from dsn_lite.training.compiling import compiled

found = {"run": run_job(replace(tiny_job(sys.argv[1]), devices=2), pathlib.Path(sys.argv[2])).record["devices"]}
for name, (model, recipe) in DISTINCT.items():
    with training_devices(None, 2) as devices:
        network = compiled(model, recipe, devices, 0)
        before = network.logits.kernel.numpy()
        loss = network.fit(tf.data.Dataset.from_tensors(a_batch(model)), verbose=0, shuffle=False).history["loss"][0]
        copies = [copy.numpy() for copy in devices.strategy.experimental_local_results(network.logits.kernel.value)]
        found[name] = [bool(np.isfinite(loss)), len(copies), np.array_equal(*copies), np.array_equal(before, copies[0])]
print(json.dumps(found))
"""


def test_every_model_trains_on_two_logical_devices(cohort, tmp_path):
    with start_python(TWO_DEVICES, cohort, tmp_path) as process:
        printed = process.communicate()[0]
    assert process.returncode == 0, printed
    found = json.loads(printed.splitlines()[-1])
    assert len(found.pop("run")) == 2
    assert found == dict.fromkeys(DISTINCT, [True, 2, True, False])  # noqa: RUF024 - only compared


# Those two are slow to export, and their ports' tests hold the export against the authors' numbers.
@pytest.mark.parametrize("name", [name for name in DISTINCT if name not in ("robustsleepnet", "simplesleepnet")])
def test_its_onnx_export_equals_keras_and_logs_nothing(name, caplog, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    model = DISTINCT[name][0]
    network, ((windows, positions), _) = model.build(), a_batch(model)
    [runner] = onnx_runners([replace(model, weights=weights_of(network))])
    expected = network((windows[:1], positions[:1])).numpy()
    exported = runner.classify(runner.encode(windows[0], positions[0])[None])
    np.testing.assert_allclose(exported, expected, atol=1e-3 * np.abs(expected).max())
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
