"""`Night.from_arrays`: what it takes, what it refuses, and how such a night is known."""

import pickle

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsn_lite import DataWarning, Hypnogram, InputError, Night
from dsn_lite.api.given_nights import given_nights
from dsn_lite.datasets.splits import subject_of
from dsn_lite.training.job import night_key
from dsn_lite.training.subjects import has_unknown_subject

VALUES = np.random.default_rng(0).normal(0, 20, (2, 6 * 3000))
EPOCHS = VALUES.reshape(2, 6, 3000).swapaxes(0, 1)
STAGES = [0, 1, 2, 3, 4, 0]
LABELS = ["C4-M1", "Chin"]


def night_of(signals=VALUES, stages=STAGES, **options):
    return Night.from_arrays(signals, stages, **({"rate": 100, "labels": LABELS, "unit": "uV"} | options))


def stages_of(night):
    return night.hypnogram(night.open()).stages.tolist()


def raw_of(values=VALUES):
    return mne.io.RawArray(values * 1e-6, mne.create_info(LABELS, 100, ["eeg", "emg"]), verbose="error")


def cut(seconds=(0, 30, 60, 90, 120, 150), tmax=29.99, **options):
    events = [[100 * second, 0, 1] for second in seconds]
    return mne.Epochs(raw_of(), events, tmin=0, tmax=tmax, baseline=None, verbose="error", **options)


def checked(*nights):
    return given_nights(nights, None, None, None, None)


@pytest.mark.parametrize("signals", [VALUES.T, VALUES.tolist(), EPOCHS, EPOCHS.swapaxes(1, 2), np.ma.array(VALUES)])
def test_every_layout_of_an_array_is_the_same_night(signals):
    assert night_key(night_of(signals)) == night_key(night_of())


@pytest.mark.parametrize(
    "stages",
    [
        ["Wake", "N1", "Sleep stage 2", "Sleep stage 4", "R", "?"],
        np.array(["W", "N1", "N2", "N3", "REM", "?"]),
        np.array([0, 1, 2, 3, 4, np.nan]),
        np.ma.masked_equal([0, 1, 2, 3, 4, 9], 9),
        Hypnogram([0, 1, 2, 3, 4, -1, -1, -1]),
    ],
)
def test_stages_are_codes_or_names_in_any_spelling(stages):
    assert stages_of(night_of(stages=stages)) == [0, 1, 2, 3, 4, -1]


@pytest.mark.parametrize("stages", [STAGES, STAGES[:5]])
def test_an_incomplete_last_epoch_may_have_a_stage(stages):
    assert stages_of(night_of(VALUES[:, :-700], stages)) == STAGES[:5]


def test_a_hypnogram_keeps_its_onset_and_is_warned_of_if_it_ends_early():
    with pytest.warns(DataWarning, match="3 stages for 5 epochs"):
        night = night_of(stages=Hypnogram([0, 1, 2], onset=10))
    assert night.hypnogram(night.open()).onset == 10


@pytest.mark.parametrize(
    "make", [raw_of, cut, lambda: mne.EpochsArray(EPOCHS * 1e-6, raw_of().info, verbose="error")], ids=range(3)
)
def test_mne_objects_bring_their_rate_labels_and_unit(make):
    night = Night.from_arrays(make(), STAGES)
    np.testing.assert_allclose(night.open().read("Chin").values, VALUES[1])
    assert stages_of(night) == STAGES


@pytest.mark.parametrize(
    "make",
    [
        lambda: cut((0, 30, 120)),
        lambda: cut((0, 30, 120), tmax=30),
        lambda: cut((0, 30, 120), preload=True).resample(50, verbose="error"),
        lambda: cut(preload=True).drop([2, 3, 5], verbose="error"),
        lambda: mne.EpochsArray(EPOCHS * 1e-6, raw_of().info, verbose="error")[[0, 1, 4]],
    ],
    ids=["skipped", "tmax=30", "resampled", "dropped", "selected"],
)
def test_epochs_that_mne_lacks_are_a_gap(make):
    night = Night.from_arrays(make(), [0, 1, 2])
    assert night.open().gaps == ((60, 120),)
    assert stages_of(night) == [0, 1, -1, -1, 2]


@pytest.mark.parametrize("make", [lambda: cut((0, 15, 30)), lambda: cut(preload=True)[[2, 0, 1]]])
def test_epochs_that_overlap_or_are_shuffled_are_refused(make):
    with pytest.raises(InputError, match="overlap, or are not in the order of time"):
        Night.from_arrays(make(), [0, 1, 2])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 12000), st.integers(100, 5000))
def test_nan_in_all_leads_is_a_gap_whose_epochs_are_unscored(start, length):
    values = VALUES.copy()
    values[:, start : start + length] = np.nan
    night = night_of(values)
    lacks_a_second = np.isnan(values[0]).reshape(6, 3000).sum(axis=1) >= 100
    assert stages_of(night) == np.where(lacks_a_second, -1, STAGES).tolist()
    assert np.isfinite(night.open().read("C4-M1").values).all()


def test_nan_in_one_lead_leaves_the_stages_and_is_warned_of():
    values = VALUES.copy()
    values[1, :3000] = np.nan
    night = night_of(values)
    assert stages_of(night) == STAGES
    with pytest.warns(DataWarning, match="Chin lacks 3,000 samples"):
        night.open().read("Chin")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stages": STAGES[:5]}, "5 stages for 6 epochs"),
        ({"stages": [*STAGES, 0]}, "7 stages for 6 epochs"),
        ({"signals": EPOCHS, "stages": STAGES[:5]}, "5 stages for 6 epochs"),
        ({"stages": [1, 2, 3, 4, 5, 1]}, "5, at epoch 4, is not a stage"),
        ({"stages": ["W"] * 5 + ["nap"]}, "'nap', at epoch 5, is not a stage"),
        ({"stages": np.eye(6, 5)}, r"not values of the shape \(6, 5\)"),
        ({"stages": [-1] * 6}, "No epoch has both"),
        ({"stages": None}, "stages cannot be a NoneType"),
        ({"stages": "night.csv"}, "read_hypnogram"),
        ({"stages": Hypnogram(STAGES, onset=-30)}, "onset"),
        ({"rate": 200}, "6 stages for 3 epochs"),
        ({"rate": None}, "needs its rate"),
        ({"rate": np.nan}, "not a number of samples"),
        ({"rate": "100"}, "not a number of samples"),
        ({"signals": EPOCHS, "rate": 128}, r"need \(epochs, 2, 3840\)"),
        ({"signals": EPOCHS[:0], "stages": []}, "epochs have the shape"),
        ({"signals": EPOCHS[None]}, "does not fit 2 label"),
        ({"signals": VALUES[:, :0]}, "holds no samples"),
        ({"signals": [VALUES[0], VALUES[1, :50]]}, "differ in length"),
        ({"signals": VALUES * np.nan}, "No epoch has both"),
        ({"signals": "night.edf"}, "find_nights"),
        ({"signals": raw_of()}, "brings its own rate"),
        ({"labels": ["C4-M1"]}, "does not fit 1 label"),
        ({"labels": ["C4-M1"] * 2}, "a label of its own"),
        ({"subject": ["P01", "P02"]}, "one subject"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=f"^n7: .*{message}"):
        night_of(name="n7", **options)


@pytest.mark.parametrize(
    "change",
    [{"signals": VALUES + np.eye(2, 18000, 9000)}, {"stages": STAGES[::-1]}, {"unit": "mV"}, {"labels": LABELS[::-1]}],
)
def test_a_night_is_known_by_its_content(change):
    assert night_key(night_of(name="n", **change)) != night_key(night_of(name="n"))


@pytest.mark.parametrize("signals", [VALUES, EPOCHS])
def test_later_changes_to_the_arrays_do_not_reach_the_night(signals):
    signals, stages = signals.copy(), np.int8(STAGES)
    night = night_of(signals, stages)
    signals[:], stages[:] = 0, 2
    np.testing.assert_array_equal(night.open().read("Chin").values, VALUES[1])
    assert stages_of(night) == STAGES


def test_a_night_is_the_same_after_pickling():
    assert {pickle.loads(pickle.dumps(night_of())), night_of()} == {night_of()}


@pytest.mark.parametrize(
    ("options", "subject"),
    [
        ({"subject": "P01", "name": "SC4021E0"}, "P01"),
        ({"subject": np.int64(0)}, "0"),
        ({"name": "SC4021E0"}, "SC402"),
        ({"name": "sub-07_ses-2", "subject": np.nan}, "sub-07"),
    ],
)
def test_the_subject_is_given_or_follows_from_the_name(options, subject):
    assert night_of(**options).subject == subject


def test_a_raws_file_tells_the_subject(tmp_path):
    raw_of().save(tmp_path / "sub-03_eeg.fif", verbose="error")
    assert Night.from_arrays(mne.io.read_raw(tmp_path / "sub-03_eeg.fif", verbose="error"), STAGES).subject == "sub-03"


def test_without_either_the_subject_is_unknown():
    assert has_unknown_subject(night_of(name="monday"))


def test_one_person_is_one_subject_in_any_case_and_beside_files(tmp_path):
    np.savez(tmp_path / "file.npz", x=EPOCHS, y=STAGES, fs=100, subject="P01")
    from_file = given_nights(tmp_path, None, None, None, None)
    nights = checked(night_of(name="a", subject="p01"), night_of(name="b", subject="P01"), *from_file)
    assert len(set(map(subject_of, nights))) == 1


def test_two_nights_of_one_name_are_refused():
    with pytest.raises(InputError, match="same name: n1"):
        checked(night_of(name="n1"), night_of(VALUES * 2, name="n1"))


def test_one_recording_under_two_subjects_is_warned_of():
    with pytest.warns(DataWarning, match=r"same signals \(a and b\)"):
        checked(night_of(name="a"), night_of(name="b"))
