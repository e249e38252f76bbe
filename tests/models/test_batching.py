"""How many calls inference makes, and of which sizes. No network runs here."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsn_lite import Hypnogram
from dsn_lite.errors import DeviceMemoryError
from dsn_lite.models import inference
from dsn_lite.models.inference import Batching
from dsn_lite.papers import find_preset
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.validation import validate


class Counting:
    def __init__(self, batching, encodes=True, room=np.inf):
        self.batching, self.encodes, self.room, self.sizes = batching, encodes, room, []

    def encode(self, epochs, positions):
        self.sizes.append(len(epochs))
        if len(epochs) > self.room:
            raise DeviceMemoryError
        return epochs[:, 0, :50] if self.encodes else epochs

    def classify(self, windows):
        self.sizes.append(len(windows))
        return np.zeros((len(windows), 1, 5), np.float32)


@pytest.mark.parametrize("few_sizes", [False, True])
@pytest.mark.parametrize(("name", "encodes", "calls"), [("CNN_1", False, 1), ("CNN_LSTM_5", True, 2)])
def test_a_gpu_validates_table_4_in_under_a_tenth_of_the_calls(tmp_path, name, encodes, calls, few_sizes):
    """The night has HMC's mean length, and 16% of its epochs validate, as in the split by epoch."""
    preset = find_preset(f"alvarez-estevez:{name}")
    shape = 910, *preset.model.input_shape[2:]
    with (tmp_path / "night.f32").open("wb") as file:
        file.truncate(4 * int(np.prod(shape)))
    stages, share = Hypnogram(np.int8(np.arange(910) % 5)), np.arange(910) % 25 < 4
    night = CachedNight(None, tmp_path / "night.f32", shape, stages, share, (), ())
    large = Counting(Batching(large=True, few_sizes=few_sizes), encodes)
    validate(large, preset.model.architecture, [night], preset.recipe)
    assert len(large.sizes) == calls
    assert len(large.sizes) < 34 / 10  # Release 0.3 made 34 calls for this night.


@given(st.integers(1, 3000), st.booleans(), st.booleans())
def test_every_batching_returns_each_epoch_once_in_order(count, large, few_sizes):
    epochs = np.arange(count, dtype=np.float32)[:, None, None]
    np.testing.assert_array_equal(inference.encode(Counting(Batching(large, few_sizes)), epochs), epochs[:, 0])


@pytest.mark.parametrize(("large", "sizes"), [(False, {32}), (True, {512})])
def test_nights_of_any_length_share_a_few_sizes(large, sizes):
    runner = Counting(Batching(large, few_sizes=True))
    for count in range(300, 2900, 37):
        inference.encode(runner, np.zeros((count, 1, 1), np.float32))
    assert set(runner.sizes) == sizes


@given(st.lists(st.booleans(), min_size=1, max_size=40).filter(any), st.integers(1, 7), st.booleans())
def test_only_the_epochs_of_wanted_windows_are_encoded(wanted, context, pads_with_zeros):
    architecture = SimpleNamespace(context=context, stages_whole_window=False, pads_with_zeros=pads_with_zeros)
    epochs, runner = np.arange(1, len(wanted) + 1, dtype=np.float32)[:, None, None], Counting(Batching())
    everything, all_windows = inference.padded_windows(Counting(Batching()), architecture, epochs, None)
    expected = everything[all_windows[wanted]]
    encoded, windows = inference.padded_windows(runner, architecture, epochs, None, np.array(wanted))
    np.testing.assert_array_equal(encoded[windows], expected)
    assert sum(runner.sizes) == len(np.unique(expected[expected > 0])) + 2 * pads_with_zeros


def test_a_gpu_gets_several_nights_at_once_and_returns_them_in_order(monkeypatch):
    monkeypatch.setattr(inference, "cores", lambda: 2)
    both = threading.Barrier(2, timeout=30)

    def work(night):
        both.wait()
        return night

    assert list(inference.each_night(Counting(Batching(large=True)), work, range(4))) == [0, 1, 2, 3]


def test_a_gpu_that_cannot_hold_a_large_batch_gets_small_ones_from_then_on():
    runner = Counting(Batching(large=True), room=32)
    for _ in range(2):
        inference.encode(runner, np.zeros((64, 1, 1), np.float32))
    assert runner.sizes == [64, 32, 32, 32, 32]
