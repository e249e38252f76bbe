import numpy as np
import pytest
from support.arrays import arrays_in

from dsn_lite.layers.backend import keras
from dsn_lite.models.model import Model
from dsn_lite.models.runners.onnx_runner import onnx_runners
from dsn_lite.papers.robustsleepnet import weights as released
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture
from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing


@pytest.fixture(scope="module")
def network():
    return Model("new", RobustPreprocessing(), RobustArchitecture(), None).build()


def logits(network, signals):
    return network((signals[None], np.zeros((1, len(signals)), np.float32))).numpy()[0]


def test_section_3a3_parameter_count(network):
    assert network.count_params() == 180_343


def test_channel_order_does_not_matter_and_a_flat_lead_changes_nothing(network):
    signals = np.random.default_rng(0).normal(size=(5, 3, 1800)).astype(np.float32)
    expected = logits(network, signals)
    np.testing.assert_allclose(logits(network, signals[:, ::-1]), expected, atol=1e-4)
    np.testing.assert_allclose(logits(network, np.pad(signals, ((0, 0), (1, 0), (0, 0)))), expected, atol=1e-4)


def test_each_stage_meets_the_authors_program_in_keras_and_in_onnx(real, weights):
    reference = arrays_in(real("reference/robustsleepnet-window.npz"))
    [model] = released.load(["sleep_edf"], weights, exact=True)
    network, signals, positions = model.build(), reference["signal"].astype(np.float32), np.zeros(21, np.float32)
    spectra = network.encode(signals, positions)[None]
    standardised = network.graph.get_layer("standardise")(spectra)[0].numpy().reshape(spectra.shape)
    np.testing.assert_allclose(standardised[0, 0].transpose(1, 2, 0), reference["spectrogram_epoch0"], atol=2e-3)
    encoder = keras.Model(network.graph.input, network.graph.get_layer("by_window").output)
    np.testing.assert_allclose(encoder(signals[None])[0], reference["epoch_features"], atol=1e-4)
    np.testing.assert_allclose(logits(network, signals), reference["logits"], atol=1e-4)
    [runner] = onnx_runners([model])
    np.testing.assert_allclose(
        runner.classify(runner.encode(signals, positions)[None])[0], reference["logits"], atol=1e-4
    )
