import numpy as np
import pytest

from dsn_lite import InputError, read_recording

EPOCHS = np.random.default_rng(0).normal(0, 20, (6, 3000, 2))


def saved(path, x=EPOCHS, **arrays):
    np.savez(path, x=x, fs=100.0, **arrays)
    return path


@pytest.mark.parametrize(
    ("arrays", "microvolts"), [({"unit": "V"}, 1e6), ({"unit": "µV".encode()}, 1), ({"units": ["uV", "mV"]}, 1e3)]
)
def test_a_stated_unit_is_converted_to_microvolts(tmp_path, arrays, microvolts):
    signal = read_recording(saved(tmp_path / "n.npz", EPOCHS / microvolts, **arrays)).read("EEG 2")
    assert signal.unit == "uV"
    assert signal.values == pytest.approx(EPOCHS[..., 1].ravel())


def test_units_that_do_not_fit_the_channels_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"n\.npz has 3 units for 2 channel"):
        read_recording(saved(tmp_path / "n.npz", unit=["uV"] * 3))


@pytest.mark.parametrize("name", ["n.npy", "n.npz"])
def test_other_arrays_are_refused_as_such(tmp_path, name):
    (np.save if name.endswith("npy") else np.savez)(tmp_path / name, EPOCHS)
    with pytest.raises(InputError, match="NumPy file without prepared epochs"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("given", ["nights/prepared_night.npz", "nights"])
def test_stage_takes_prepared_epochs(run, weights, tmp_path, given):
    (tmp_path / "nights").mkdir()
    saved(tmp_path / "nights/prepared_night.npz", EPOCHS[..., :1], y=[0, 0, 0, 1, 1, 2], ch_label="EEG Fpz-Cz")
    status, _, _ = run("stage", tmp_path / given, "--out", tmp_path / "out", "--data", weights)
    assert status == 0
    assert len((tmp_path / "out/prepared_night.csv").read_text().splitlines()) == 1 + 6
