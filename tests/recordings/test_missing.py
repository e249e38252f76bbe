"""A fill value is a missing sample, wherever floats come in."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import noise

from dsn_lite import DataWarning
from dsn_lite.datasets.public.dod import DreemRecording
from dsn_lite.errors import collected_warnings
from dsn_lite.recordings.arrays import array_recording, raw_recording
from dsn_lite.recordings.recording import fill_missing


def from_array(values, folder):
    return array_recording(values, 100, "C4-M1", "V").read("C4-M1").values


def from_mne(values, folder):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(values[None], mne.create_info(["C4-M1"], 100, "eeg"), verbose="error")
    return raw_recording(raw).read("C4-M1").values


def from_hdf5(values, folder):
    with h5py.File(folder / "night.h5", "w") as file:
        file["signals/eeg/C4_M1"] = values
        file["signals/eeg"].attrs["fs"] = 100
    return DreemRecording(folder / "night.h5").read("C4_M1").values


@pytest.mark.parametrize("read", [from_array, from_mne, from_hdf5])
@pytest.mark.parametrize("fill", [9.97e36, -9999, np.finfo(float).max])
@pytest.mark.parametrize("length", [1, 5000])
def test_a_fill_value_is_read_as_nan_is(read, fill, length, tmp_path):
    def with_gap(value):
        volts = 1e-6 * noise(60)
        volts[500 : 500 + length] = value
        with pytest.warns(DataWarning, match=f"lacks {length:,} samples"):
            return read(volts, tmp_path)

    np.testing.assert_array_equal(with_gap(fill), with_gap(np.nan))


@given(st.floats(1e-9, 1e9), st.floats(-1e6, 1e6), st.integers(0, 5500))
def test_artefacts_and_flat_stretches_stay_at_any_gain_and_offset(gain, offset, flat):
    values = noise(60).copy()
    values[:flat] *= 1e-15  # what a filter leaves of zeros
    values[-1] = 100_000
    with collected_warnings(quietly=True) as messages:
        fill_missing(Path("array"), "C4-M1", gain * (values + offset))
    assert messages == []
