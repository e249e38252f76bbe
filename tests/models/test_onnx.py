"""The fast ways of running a network, against the Keras model."""

import zipfile
from dataclasses import replace

import numpy as np
import onnx
import pytest
from support.graphs import compiled_graphs
from support.tiny import MODEL

from dsn_lite._util.folders import cache_folder
from dsn_lite._util.parallel import on_cores
from dsn_lite.layers.backend import keras
from dsn_lite.models import inference
from dsn_lite.models.runners import onnx_export
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.models.runners.onnx_runner import OnnxRunner, onnx_runners
from dsn_lite.papers import find_preset
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture


def with_random_weights(model):
    """Biases too, which start at zero and would hide a mistake."""
    random = np.random.default_rng(0)
    network = model.build()
    for variable in network.trainable_variables:
        variable.assign_add(random.normal(0, 0.1, variable.shape))
    return replace(model, weights={name: one.numpy() for name, one in network.named_variables().items()}), network


def epochs_for(model, count=5):
    _, _, channels, samples = model.input_shape
    return np.random.default_rng(1).normal(0, 3, (count, channels, samples)).astype(np.float32)


def test_the_ready_graphs_are_those_of_their_text():
    compiled = compiled_graphs()
    assert len(compiled) == 2
    assert [path.name for path, graph in compiled.items() if onnx.load(path).graph != graph.graph] == [], "make graphs"


@pytest.mark.parametrize(("heads", "skips_flat"), [(4, True), (2, False)])
def test_robustsleepnets_ready_graphs_equal_keras(heads, skips_flat):
    architecture = RobustArchitecture(heads=heads, skips_flat=skips_flat)
    model, network = with_random_weights(replace(find_preset("robustsleepnet").model, architecture=architecture))
    [runner] = onnx_runners([model])
    for leads in (1, 3):
        windows = np.random.default_rng(leads).normal(0, 8, (2, 4, leads, 1800)).astype(np.float32)
        windows[0, 1, 0] = windows[1, 2] = 0
        encoded = runner.encode(windows.reshape(8, leads, 1800), np.zeros(8, np.float32))
        found = runner.classify(encoded.reshape(2, 4, *encoded.shape[1:]))
        np.testing.assert_allclose(found, network((windows, np.zeros((2, 4), np.float32))), atol=2e-4)

    def staged(epochs):
        return inference.predict_tiled(runner, inference.encode(runner, epochs), 21, [0, 7])

    night = epochs_for(model, 300)
    np.testing.assert_array_equal(on_cores(3, staged, night), on_cores(1, staged, night))


def test_an_export_knows_whether_its_encoder_does_anything():
    models = (with_random_weights(model)[0] for model in (MODEL, find_preset("robustsleepnet").model))
    assert [onnx_runners([model])[0].encodes for model in models] == [False, True]


def test_a_gru_exports_where_tensorflow_sees_a_gpu(monkeypatch, tmp_path):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    small = find_preset("simplesleepnet:single-gru").model
    model, network = with_random_weights(replace(small, channels=MODEL.channels[:1]))
    expected = inference.predict(KerasRunner(network), model.architecture, epochs_for(model))
    monkeypatch.setattr(keras.src.backend.tensorflow.rnn, "_is_gpu_available", lambda: True)
    [runner] = onnx_runners([model])
    assert isinstance(runner, OnnxRunner)
    np.testing.assert_allclose(inference.predict(runner, model.architecture, epochs_for(model)), expected, atol=1e-3)


def test_an_export_that_does_not_load_is_neither_cached_nor_believed(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    model, network = with_random_weights(MODEL)
    expected = inference.predict(KerasRunner(network), model.architecture, epochs_for(model))

    def runner_that_agrees():
        [runner] = onnx_runners([model])
        found = inference.predict(runner, model.architecture, epochs_for(model))
        np.testing.assert_allclose(found, expected, atol=1e-4)
        return runner

    with monkeypatch.context() as patch:
        patch.setattr(onnx_export, "export_graphs", lambda _: ({"encode": b"junk", "classify": b"junk"}, {}))
        assert not isinstance(runner_that_agrees(), OnnxRunner)
    assert "runs in Keras" in capsys.readouterr().err
    assert list(tmp_path.rglob("*.zip")) == []

    runner_that_agrees()
    [export] = (cache_folder() / "onnx").iterdir()
    with zipfile.ZipFile(export, "w") as sound_zip:
        for name in ("encode", "classify", "weights.json"):
            sound_zip.writestr(name, "{}")
    assert isinstance(runner_that_agrees(), OnnxRunner)
    assert zipfile.ZipFile(export).read("classify") != b"{}"
