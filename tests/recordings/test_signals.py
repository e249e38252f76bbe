"""Resampling, and the detection of flat and clipped stretches."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import faults
from support.edf import Lead, noise, write_edf
from support.staged import prediction_of

from dsn_lite import DataWarning, InputError, read_recording
from dsn_lite.models.preparation import Faults, NightSpan, Preprocessing, prepare
from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.filters import cut_epochs, resample
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.recordings.quality.conditions import assess
from dsn_lite.recordings.quality.faults import Condition
from dsn_lite.recordings.recording import Recording, Signal
from dsn_lite.recordings.selection import offer
from dsn_lite.staging.night_traces import read_traces


@given(st.fractions(50, 600, max_denominator=7), st.floats(0.5, 12))
def test_resampling_keeps_a_wave_and_its_timing(rate, frequency):
    def wave(at):
        return np.sin(2 * np.pi * frequency * np.arange(int(40 * at)) / float(at))

    np.testing.assert_allclose(resample(wave(rate), rate, 100)[200:3800], wave(100)[200:3800], atol=0.01)


def test_epochs_do_not_drift_at_a_rate_that_is_not_whole():
    rate = Fraction(1001, 8)
    clock = np.arange(int(3000 * rate)) / float(rate)
    np.testing.assert_allclose(cut_epochs(clock, rate, 12.5, 99)[:, 0], 12.5 + 30 * np.arange(99), atol=0.005)


@given(st.floats(1e-6, 1e4), st.floats(-1e3, 1e3))
def test_flat_and_clipped_epochs_at_any_gain_and_offset(gain, offset):
    counts = np.round(10 * noise(180)).reshape(6, -1)
    counts[1] = 17
    counts[2, :1500] = np.resize([4, 5], 1500)  # the last bit toggles
    counts[3, :300] = 0  # a moment's dropout
    counts[4] = np.clip(8 * counts[4], -2000, 2000)
    found = assess(Signal("C3", gain * (counts.ravel() + offset), Fraction(100), "uV"), 0, 6)
    clipped = found.conditions == Condition.CLIPPED
    assert np.flatnonzero(found.flat).tolist() == [1, 2]
    assert np.flatnonzero(clipped).tolist() == [4]


@dataclass(frozen=True)
class Microvolts(Preprocessing):
    samples = 3000
    needs_microvolts = True

    def transform(self, signal, kind, flat, source):
        return cut_epochs(signal.values, signal.rate, source.onset, source.count)


@pytest.fixture
def prepared(tmp_path):
    def run(*leads, wanted=None):
        recording = read_recording(write_edf(tmp_path / "night.edf", leads))
        return prepare(NightSpan(recording, offer(recording), 0, 2), Microvolts(), wanted)

    return run


@pytest.mark.parametrize("wanted", [None, [ChannelSpec(Kind.EEG, ())]])
def test_a_dead_lead_is_dropped_with_a_warning(prepared, wanted):
    with pytest.warns(DataWarning, match="C4-M1 is dead"):
        epochs = prepared(Lead("C4-M1", np.full(6000, 5.0)), Lead("O1-M2", noise(60)), wanted=wanted)
    assert [one.name for one in epochs.derivations] == ["O1-M2"]
    np.testing.assert_allclose(epochs.values.ravel(), noise(60), atol=1e-4)


def test_a_night_with_only_muscle_alive_is_refused(prepared):
    with pytest.raises(InputError, match=r"night\.edf has no usable channel"):
        prepared(Lead("C4-M1", np.zeros(6000)), Lead("Chin", noise(60)))


@pytest.mark.parametrize(
    ("unit", "warning"), [("", "unknown unit"), ("mV", "implausible amplitude"), ("nV", "implausible amplitude")]
)
def test_a_model_that_needs_microvolts_warns(prepared, unit, warning):
    with pytest.warns(DataWarning, match=warning):
        prepared(Lead("C4-M1", noise(60), header={"unit": unit}))


@pytest.mark.parametrize(("gain", "deviation", "warning"), [(1e-3, 20, "it is scaled"), (3, 90, "taken as µV")])
def test_a_lead_of_unknown_unit_is_scaled_only_if_it_cannot_be_microvolts(prepared, gain, deviation, warning):
    with pytest.warns(DataWarning, match=warning):
        epochs = prepared(Lead("C4-M1", noise(60), header={"unit": "", "low": -3200 * gain, "high": 3200 * gain}))
    assert epochs.values.std() == pytest.approx(deviation, rel=0.03)


@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")
@pytest.mark.parametrize("rate", [100, 256])
@pytest.mark.parametrize("limits", [(-500, 500), (900, 1100), (500, -500)], ids=["plain", "offset", "inverted"])
def test_a_lead_in_counts_is_checked_prepared_and_drawn_as_in_microvolts(tmp_path, monkeypatch, rate, limits):
    values = np.clip(70 * noise(1200, rate), -3276.8, 3276.7)  # Differences overflow 16 bits.
    values[150 * rate : 210 * rate] = 0
    values[600 * rate : 900 * rate] = 1000 * faults.hum(300 * rate, rate, 60)
    lead = Lead("C3", values, rate, dict(zip(("low", "high"), limits, strict=True)))
    recording = read_recording(write_edf(tmp_path / "n.edf", [lead]))
    prediction = prediction_of(recording.path, np.zeros(40, int))

    def work():
        span = NightSpan(recording, offer(recording, []), 0, 40)
        return prepare(span, RobustPreprocessing(), None, Faults.LEAVE_OUT), read_traces(prediction, "all").lanes[0]

    epochs, lane = work()
    monkeypatch.setattr(EdfRecording, "_counts", Recording._counts)
    expected, expected_lane = work()
    assert Condition.HUM in expected.qualities["C3"].conditions
    np.testing.assert_array_equal(epochs.qualities["C3"].conditions, expected.qualities["C3"].conditions)
    np.testing.assert_allclose(epochs.values, expected.values, atol=1e-6)
    assert lane.microvolts == pytest.approx(expected_lane.microvolts)
    np.testing.assert_allclose(list(lane.levels), list(expected_lane.levels), atol=1)
