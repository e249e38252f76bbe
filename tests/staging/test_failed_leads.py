"""A real night with faults put in, staged by the default model. recordings/test_faults.py has the faults' variants."""

import numpy as np
import pytest
from support import faults
from support.edf import Lead, write_edf

from dsn_lite import DataWarning, Stager, evaluate, read_hypnogram, read_recording

RATE, EPOCH = 128, 3840
FAILED = slice(240, 480)  # two hours, with all of the night's deep sleep
LENGTH = 240 * EPOCH
N3, REM = 3, 4


@pytest.fixture(scope="module")
def eeg(real):
    """In about µV."""
    values = read_recording(real("nights/ucddb018.edf")).read("EEG central").values
    return 125 * (values - values.mean())


@pytest.fixture(scope="module")
def scoring(real):
    return read_hypnogram(real("nights/ucddb018.scoring.csv"))


@pytest.fixture(scope="module")
def stage(weights):
    stager = Stager(data=weights)
    return lambda *leads: stager.stage(leads, rate=RATE, labels=["C4-M1", "C3-M2"][: len(leads)], unit="uV")


@pytest.fixture(scope="module")
def sound(stage, eeg):
    return stage(eeg)


def replaced(eeg, fault):
    values = eeg.copy()
    values[FAILED.start * EPOCH : FAILED.stop * EPOCH] = fault
    return values


def assert_only_the_stretch_is_lost(prediction, scoring, word):
    unstaged = prediction.hypnogram.stages == -1
    assert np.mean(prediction.quality[FAILED] == word) >= 0.95
    np.testing.assert_array_equal(unstaged, prediction.quality == word)
    assert unstaged.sum() - unstaged[FAILED].sum() <= 4
    assert evaluate(prediction, scoring).agreement.kappa > 0.78


@pytest.mark.parametrize(("word", "fault"), [("hum", faults.hum), ("noise", faults.amplifier_noise)])
def test_hum_or_noise_for_two_hours_is_not_wake(stage, eeg, scoring, word, fault):
    with pytest.warns(DataWarning, match=f"C4-M1 shows (mains )?{word} in 240 of 822 epochs, from epoch 240"):
        prediction = stage(replaced(eeg, 40 * fault(LENGTH, RATE)))
    assert_only_the_stretch_is_lost(prediction, scoring, word)


def test_pops_for_two_hours_are_not_rem(stage, eeg, scoring, sound):
    with pytest.warns(DataWarning, match="C4-M1 shows electrode pops"):
        prediction = stage(eeg + replaced(0 * eeg, 300 * faults.pops(LENGTH, RATE)))
    assert_only_the_stretch_is_lost(prediction, scoring, "pops")
    assert np.sum(prediction.hypnogram.stages == REM) <= np.sum(sound.hypnogram.stages == REM) + 5


@pytest.mark.parametrize("flags", [(), ("--channels", "ECG")])
def test_a_real_ecg_has_no_sleep(run, real, weights, tmp_path, flags):
    ecg = read_recording(real("nights/dreams-excerpt3.edf")).read("ECG").values
    night = write_edf(tmp_path / "n.edf", [Lead(flags[-1] if flags else "C3-M2", 100 * ecg / ecg.std(), 50)])
    status, _, errors = run("stage", night, *flags, "--out", tmp_path / "out", "--data", weights)
    said = " ".join(errors.split())
    assert status == 0
    assert "shows ECG in 60 of 60" in said
    assert "no epoch is staged" in said
    rows = (tmp_path / "out" / "n.csv").read_text().splitlines()
    assert rows[1:] == [f"{epoch},{30 * epoch},30,?,,,,,,,0,ecg" for epoch in range(60)]


@pytest.mark.parametrize(("word", "fault"), [("noise", faults.amplifier_noise), ("ECG", faults.heart)])
def test_a_second_lead_of_noise_or_ecg_is_not_used(stage, eeg, sound, word, fault):
    with pytest.warns(DataWarning, match=rf"C3-M2 is dead \({word} nearly throughout\)"):
        prediction = stage(eeg, 100 * fault(len(eeg), RATE))
    np.testing.assert_array_equal(prediction.probabilities, sound.probabilities)
    assert prediction.channels == ("C4-M1",)
    assert set(prediction.lead_quality["C3-M2"]) == {word.lower()}


def test_noise_after_the_sleeper_is_unplugged_leaves_the_statistics_alone(stage, eeg, sound):
    with pytest.warns(DataWarning, match="shows noise in 36[01] of 1,182 epochs"):
        prediction = stage(np.r_[eeg, 3 * faults.amplifier_noise(360 * EPOCH, RATE, exponent=1)])
    efficiency = next(key for key in sound.statistics() if "efficiency" in key)
    assert prediction.statistics()[efficiency] == pytest.approx(sound.statistics()[efficiency], rel=0.01)


def test_the_other_lead_carries_on(stage, eeg, sound):
    with pytest.warns(DataWarning, match="C4-M1 shows mains hum"):
        prediction = stage(replaced(eeg, 2000 * faults.hum(LENGTH, RATE, 60)), eeg)
    assert evaluate(prediction, sound).agreement.accuracy > 0.98
    assert np.flatnonzero(prediction.quality != "ok").tolist() == list(range(240, 480))
    assert set(prediction.quality) == {"ok", "partial"}


def test_in_doubt_an_epoch_keeps_its_stage_and_is_reviewed_on_top_of_the_share(stage, eeg, sound):
    with pytest.warns(DataWarning, match="C4-M1 is doubtful"):
        prediction = stage(eeg + replaced(0 * eeg, 150 * faults.heart(LENGTH, RATE)))
    doubtful = prediction.quality == "doubtful"
    assert doubtful.sum() > 50
    assert (prediction.hypnogram.stages >= 0).all()
    assert prediction.review[doubtful].all()
    assert prediction.review[~doubtful].sum() == sound.review.sum()


def test_exact_stages_a_failed_stretch_as_the_authors_would_and_says_so(weights, eeg):
    values = np.r_[eeg[: 20 * EPOCH], 30 * faults.amplifier_noise(10 * EPOCH, RATE)]
    with pytest.warns(DataWarning, match="shows noise in 10 of 30 epochs, from epoch 20, and is used there"):
        prediction = Stager(model="robustsleepnet:dodo", exact=True, data=weights).stage(values, rate=RATE, labels="C3")
    assert np.isfinite(prediction.probabilities).all()
    assert prediction.review[20:].all()
