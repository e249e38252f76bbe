import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from support.tiny import Tiny

from dsn_lite.models import inference


class Whole(Tiny):
    stages_whole_window = pads_with_zeros = True


class Echo:
    """Each epoch's logits are its own values, plus `bias` times its place in the window for stage W."""

    def __init__(self, bias=0.0, centre=False):
        self.bias, self.centre, self.encoded = bias, centre, 0

    def encode(self, epochs, positions):
        self.encoded += len(epochs)
        return epochs[:, 0]

    def classify(self, windows):
        logits = windows + self.bias * np.arange(windows.shape[1])[:, None] * np.eye(5)[0]
        return logits[:, [windows.shape[1] // 2]] if self.centre else logits


def night(count):
    return np.random.default_rng(count).normal(size=(count, 1, 5)).astype(np.float32)


@given(st.integers(1, 70), st.sampled_from([1, 3, 4, 21]), st.lists(st.integers(0, 20), min_size=1, max_size=4))
def test_every_procedure_gives_each_epoch_its_own_answer_and_encodes_it_once(count, context, offsets):
    epochs, centre, whole = night(count), Echo(centre=True), Echo()
    expected = softmax(epochs[:, 0].astype(float), axis=1)
    np.testing.assert_allclose(inference.predict(centre, Tiny(context), epochs), expected, atol=1e-6)
    np.testing.assert_allclose(inference.predict(whole, Whole(context), epochs), expected, atol=1e-6)
    np.testing.assert_allclose(inference.predict_tiled(Echo(), epochs[:, 0], context, offsets), expected, atol=1e-6)
    assert centre.encoded == count
    assert whole.encoded == count + 2


def test_geometric_and_arithmetic_means_over_the_covering_windows():
    epochs = np.zeros((4, 1, 5), np.float32)
    odds = np.exp(np.arange(3))
    assert inference.predict(Echo(1), Whole(3), epochs)[:, 0] == pytest.approx([np.e / (np.e + 4)] * 4)
    assert inference.predict(Echo(1), Whole(3), epochs, geometric=False)[:, 0] == pytest.approx(
        [np.mean(odds / (odds + 4))] * 4
    )


def test_a_tiling_starts_at_its_offset_and_stays_inside_the_night():
    found = inference.predict_tiled(Echo(1), np.zeros((8, 5), np.float32), 3, [1])
    assert np.log(found[:, 0] / found[:, 1]) == pytest.approx([0, 0, 1, 2, 0, 1, 2, 2], abs=1e-6)
