import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import noise

from dsn_lite.methods import conditional_matrix, smooth_labels
from dsn_lite.models import inference
from dsn_lite.models.batch_norm import BatchStatistics
from dsn_lite.models.preparation import NightSpan
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.models.runners.monte_carlo import Sampler
from dsn_lite.papers import find_preset
from dsn_lite.recordings.recording import Signal

MODEL = find_preset("deepsleepnet-lite").model


def test_equation_6_uniform_smoothing():
    np.testing.assert_allclose(smooth_labels(np.array([1, -1]), 0.1), [[0.02, 0.92, 0.02, 0.02, 0.02], [0] * 5])


def test_equations_8_and_9_conditional_smoothing():
    # Between W and N1 there is W once and N1 three times; nights are not joined, nor are unscored epochs skipped.
    matrix = conditional_matrix(
        [np.array(night) for night in ([0, 0, 1], [0, 1, 1, 0, 1, 1], [0, 1, 1], [0, 3], [1, 0, 2, -1, 1])]
    )
    np.testing.assert_allclose(matrix[0, :, 1], [0.25, 0.75, 0, 0, 0])
    targets = smooth_labels(np.array([0, 2, 1, 4, 4]), 0.2, matrix)
    np.testing.assert_allclose(targets[1], [0.05, 0.15, 0.8, 0, 0])
    np.testing.assert_array_equal(targets[[0, 3, 4]], np.eye(5)[[0, 4, 4]])  # the ends, and a context never seen


@given(st.lists(st.integers(-1, 4), min_size=1, max_size=40), st.floats(0, 0.49))
def test_smoothed_targets_are_distributions_that_favour_the_label(stages, alpha):
    stages = np.array(stages)
    targets = smooth_labels(stages, alpha, conditional_matrix([stages[::-1]]))[stages >= 0]
    np.testing.assert_allclose(targets.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_array_equal(targets.argmax(axis=1), stages[stages >= 0])


def test_an_offset_is_removed_so_that_negation_does_not_give_the_stage_away():
    signal, source = Signal("C3", np.r_[noise(30) + 500, np.zeros(6000)], 100, "uV"), NightSpan(None, None, 0, 3)
    epochs = MODEL.preprocessing.transform(signal, "EEG", np.array([False, True, True]), source)
    assert abs(epochs[0].mean()) < 2
    assert not epochs[1:].any()


def test_size_and_weight_decay():
    network = MODEL.build()
    first = [network.graph.get_layer(f"{branch}_conv_1").kernel.numpy() for branch in ("fine", "coarse")]
    assert network.count_params() == 650_629
    assert float(sum(network.losses)) == pytest.approx(1e-3 * sum(np.sum(kernel**2) for kernel in first) / 2, rel=1e-4)


def test_monte_carlo_turns_on_dropout_and_leaves_batch_normalisation_untouched():
    network, epochs = MODEL.build(), np.random.default_rng(0).normal(size=(4, 1, 3000)).astype(np.float32)
    before = [variable.numpy() for variable in network.weights]
    sampler = Sampler(network, MODEL.architecture)
    first, again, other = (sampler.sample(epochs, 3, seed) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert not np.allclose(first[0], first[1])
    assert all(np.array_equal(old, variable.numpy()) for old, variable in zip(before, network.weights, strict=True))
    # With the rates at 0 a sample is the plain prediction; with the batch's own statistics it would not be.
    for layer in network.dropouts():
        layer.rate = 0
    plain = inference.predict(KerasRunner(network), MODEL.architecture, epochs)
    np.testing.assert_allclose(Sampler(network, MODEL.architecture).sample(epochs, 1, 0)[0], plain, atol=1e-5)


def test_a_short_run_keeps_statistics_for_plain_predictions_and_for_sampling():
    network = MODEL.build()
    inputs = np.random.default_rng(0).normal(size=(8, 3, 1, 3000)).astype(np.float32), np.zeros((8, 3), np.float32)
    normalisation, names = BatchStatistics(network), network.named_variables()
    with normalisation.for_prediction(10, [(inputs, None)]) as sampling:
        plain, frozen = {name: names[name].numpy() for name in sampling}, network(inputs).numpy()
    # The six normalisations after a dropout differ, and dropout's noise adds to the first one's variance.
    assert len(sampling) == 12
    assert (sampling["fine/9"] > 2 * plain["fine/9"]).all()
    assert all(np.array_equal(names[name].numpy(), array) for name, array in sampling.items())
    with BatchStatistics(network, "early").for_prediction(5001, None) as settled:
        assert settled == {}
    for layer in network.dropouts():
        layer.rate = 0
    np.testing.assert_allclose(frozen, network(inputs, training=True), atol=2e-3)
