"""Staging an array or an MNE Raw."""

import gc
import pickle
import weakref
from datetime import time

import mne
import numpy as np
import pytest
from support.edf import Lead, noise, write_edf

from dsn_lite import DataWarning, InputError, Stager, read_hypnogram, read_recording
from dsn_lite.recordings.arrays import array_recording, raw_recording
from dsn_lite.recordings.montage import choose_channels

LABELS = ["C4-M1", "E1-M2"]
VALUES = np.array([noise(300, seed=seed) for seed in range(2)])


@pytest.fixture(scope="module")
def stager(weights):
    return Stager(model="robustsleepnet:dodo", data=weights)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    leads = [Lead(label, values) for label, values in zip(LABELS, VALUES, strict=True)]
    return write_edf(tmp_path_factory.mktemp("memory") / "n.edf", leads, annotations=[(120, None, "Lights off")])


def raw_of(labels, types, values=VALUES):
    return mne.io.RawArray(1e-6 * values, mne.create_info(labels, 100, types), verbose="error")


def test_a_file_its_raw_and_its_array_give_the_same(stager, night):
    from_file = stager.stage(night)
    for found in (
        stager.stage(mne.io.read_raw_edf(night, verbose="error")),
        stager.stage(VALUES, rate=100, labels=LABELS, unit="µV"),
        stager.stage((VALUES.T / 1000).astype(np.float32), rate=np.float32(100), labels=LABELS, unit=["mV", "mV"]),
    ):
        assert found.channels == from_file.channels
        np.testing.assert_allclose(found.probabilities, from_file.probabilities, atol=1e-4)


def test_a_night_leaves_memory_with_its_prediction_although_its_report_was_written(stager, night, tmp_path):
    prediction = stager.stage(night)
    gc.disable()
    try:
        prediction.write_report(tmp_path / "n.html")
        probabilities = weakref.ref(prediction.probabilities)
        del prediction
        assert probabilities() is None
    finally:
        gc.enable()


def test_any_voltage_becomes_microvolts():
    for recording in (raw_recording(raw_of(LABELS, "eeg")), array_recording(VALUES / 1000, 100, LABELS, "mV")):
        signal = recording.read("E1-M2")
        assert signal.unit == "uV"
        np.testing.assert_allclose(signal.values, VALUES[1])


@pytest.mark.parametrize("preload", [False, True])
def test_mne_hides_neither_a_slow_emg_nor_an_unknown_unit(real, preload):
    path = real("nights/SC4001-first-5min.edf")
    raw = mne.io.read_raw_edf(path, preload=preload, verbose="error")
    assert choose_channels(raw_recording(raw)) == choose_channels(read_recording(path))
    unknown = raw_recording(mne.io.read_raw_edf(real("nights/ucddb018.edf"), verbose="error"))
    assert unknown.channels[0].unit == ""


def test_a_raws_types_and_bad_channels_count():
    raw = raw_of(["a", "b", "c", "d"], ["eeg", "eeg", "eog", "emg"], np.tile(VALUES, (2, 1)))
    raw.info["bads"] = ["a"]
    assert [lead.name for lead in choose_channels(raw_recording(raw))] == ["EEG b", "EOG c", "EMG d"]


def test_a_cropped_raw_counts_from_its_first_sample(stager, night, tmp_path):
    raw = mne.io.read_raw_edf(night, verbose="error").crop(60)
    prediction = stager.stage(raw)
    assert prediction.start_time == time(23, 1)
    assert prediction.source == night
    assert prediction.to_dataframe().in_bed.tolist() == [False] * 2 + [True] * 6
    with pytest.raises(InputError, match="would be overwritten"):
        prediction.write_edf(night)
    raw.set_annotations(prediction.to_annotations())
    np.testing.assert_array_equal(raw.annotations.onset - raw.first_time, 30 * np.arange(8))
    prediction.write_edf(tmp_path / "h.edf")
    written = [text for text in mne.read_annotations(tmp_path / "h.edf").description if text != "Lights off"]
    assert list(raw.annotations.description) == written
    assert read_hypnogram(tmp_path / "h.edf").names == prediction.hypnogram.names


def test_the_report_shows_what_was_staged_whatever_becomes_of_the_array(stager, tmp_path):
    values = VALUES.copy()
    prediction = stager.stage(values, rate=100, labels=LABELS, unit="uV")
    prediction.write_report(report := tmp_path / "n.html")
    page = report.read_text()
    values[:] = 0
    pickle.loads(pickle.dumps(prediction)).write_report(report)
    assert "E1-M2" in page
    assert page == report.read_text()


def test_missing_samples_are_flat_epochs(stager):
    values = VALUES[0].copy()
    values[3000:6000] = np.nan
    with pytest.warns(DataWarning, match="lacks 3,000 samples|flat in 1 of 10"):
        prediction = stager.stage(values, rate=100, labels="C3")
    assert np.flatnonzero(prediction.hypnogram.stages == -1).tolist() == [1]
    assert np.isnan(values).sum() == 3000


@pytest.mark.parametrize(
    ("night", "described", "message"),
    [
        (VALUES, {}, "needs its rate and its labels"),
        (VALUES, {"rate": 0, "labels": LABELS}, "not a number of samples"),
        (VALUES, {"rate": np.nan, "labels": LABELS}, "not a number of samples"),
        (VALUES, {"rate": 100, "labels": "C3"}, r"shape \(2, 30000\) does not fit 1 label"),
        (VALUES, {"rate": 100, "labels": ["C3", "C3"]}, "a label of its own"),
        (VALUES, {"rate": 100, "labels": LABELS, "unit": ["uV"]}, "one unit for all"),
        (VALUES[:, :0], {"rate": 100, "labels": LABELS}, "holds no samples"),
        ([VALUES[0], VALUES[1, 1:]], {"rate": 100, "labels": LABELS}, "differ in length"),
        (VALUES + 1j, {"rate": 100, "labels": LABELS}, "not real numbers"),
        ("n.edf", {"rate": 100}, "brings its own rate"),
        (None, {}, "NoneType cannot be staged"),
    ],
)
def test_what_cannot_be_staged_is_refused(night, described, message):
    with pytest.raises(InputError, match=message):
        Stager().stage(night, **described)
