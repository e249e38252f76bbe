"""Which stretches of a lead count as failed, on real EEG at several rates, and on the simulator's."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import faults
from support.edf import noise

from dsn_lite import read_recording
from dsn_lite.recordings.filters import resample
from dsn_lite.recordings.montage import choose_channels
from dsn_lite.recordings.quality.conditions import assess, read_checked, site_of
from dsn_lite.recordings.quality.faults import Condition, LeadSite
from dsn_lite.recordings.recording import Signal

EPOCHS, FAILED = 130, slice(30, 110)


def conditions(values, rate, site=LeadSite.SCALP):
    return assess(Signal("lead", values, Fraction(rate), ""), 0, int(len(values) / rate / 30), site).conditions


@pytest.fixture(scope="module")
def sleepers(real):
    """Falling asleep, as far as deep sleep, with a standard deviation of about 1."""
    found = []
    for name, first, rate in (("ucddb018", 190, 128), ("SC4001-sleep-onset", 102, 100), ("ucddb018", 350, 64)):
        recording = read_recording(real(f"nights/{name}.edf"))
        signal = recording.read(recording.channels[0].label)
        epochs = signal.values.reshape(-1, int(30 * signal.rate))[first : first + EPOCHS]
        values = (epochs - epochs.mean()).ravel() / np.median(epochs.std(axis=1))
        found.append((resample(values, signal.rate, rate), rate))
    return found


REPLACING = {
    "50 Hz": (Condition.HUM, faults.hum),
    "60 Hz with harmonics": (Condition.HUM, partial(faults.hum, mains=60, harmonics=0.2, floor=0.1)),
    "pure 60 Hz": (Condition.HUM, partial(faults.hum, mains=60, floor=0)),
    "saturating hum": (Condition.HUM, lambda length, rate: np.clip(99 * faults.hum(length, rate, 60), -40, 40)),
    "white": (Condition.NOISE, faults.amplifier_noise),
    "pink": (Condition.NOISE, partial(faults.amplifier_noise, exponent=1, low_pass=35)),
    "brown": (Condition.NOISE, partial(faults.amplifier_noise, exponent=2)),
    "fast, irregular heart": (Condition.ECG, partial(faults.heart, per_minute=110, irregularity=0.2)),
    **{shape: (Condition.ECG, partial(faults.heart, per_minute=48, shape=shape)) for shape in faults.HEART_SHAPES},
}


def assert_found(sleepers, condition, change):
    for eeg, rate in sleepers:
        epochs = eeg.reshape(EPOCHS, -1).copy()
        epochs[FAILED] = change(epochs[FAILED].ravel(), rate).reshape(-1, epochs.shape[1])
        found = conditions(epochs.ravel(), rate)
        assert np.mean(found[FAILED] == condition) >= 0.85, rate
        assert np.sum(np.delete(found, FAILED) >= Condition.FLAT) <= 2, rate


@pytest.mark.parametrize("name", REPLACING)
def test_what_replaces_a_lead_is_named(sleepers, name):
    condition, fault = REPLACING[name]
    floor = 0.03 if condition == Condition.ECG else 0
    assert_found(
        sleepers, condition, lambda eeg, rate: fault(len(eeg), rate) + floor * faults.amplifier_noise(len(eeg), rate)
    )


@pytest.mark.parametrize("shape", faults.POP_SHAPES)
def test_pops_of_any_shape(sleepers, shape):
    assert_found(sleepers, Condition.POPS, lambda eeg, rate: eeg + 15 * faults.pops(len(eeg), rate, shape))


@pytest.mark.parametrize(
    ("height", "artefact"),
    [(30, partial(faults.hum, floor=0.005)), (5, partial(faults.hum, mains=60)), (10, faults.sweat), (4, faults.heart)],
)
def test_eeg_under_hum_sweat_or_the_heart_is_kept(sleepers, height, artefact):
    for eeg, rate in sleepers:
        assert conditions(eeg + height * artefact(len(eeg), rate), rate).max() < Condition.FLAT, rate


def test_no_real_or_simulated_lead_is_in_doubt(real, cohort):
    for path in [*real("nights").glob("*.edf"), *cohort.glob("*.edf")]:
        recording = read_recording(path)
        for lead in (lead for lead in choose_channels(recording) if lead.kind != "ECG"):
            _, found = read_checked(recording, lead, 0, int(recording.duration // 30), site_of(lead))
            assert set(found.conditions) <= {Condition.OK, Condition.CLIPPED, Condition.FLAT}, (path.name, lead.name)


def test_blinks_and_saccades_belong_near_the_eyes(sleepers):
    eeg, rate = sleepers[0]
    blinking = eeg + 9 * np.abs(faults.pops(len(eeg), rate, "rounded", per_epoch=5))
    commonest = [np.bincount(conditions(blinking, rate, site)).argmax() for site in (LeadSite.SCALP, LeadSite.FOREHEAD)]
    assert commonest == [Condition.POPS, Condition.OK]
    saccades = np.convolve(15 * faults.pops(len(eeg), rate, per_epoch=5), np.hanning(11) / 5, "same")
    assert conditions(eeg + saccades, rate, LeadSite.EYE).max() < Condition.FLAT
    assert np.mean(conditions(eeg + 30 * faults.pops(len(eeg), rate), rate, LeadSite.EYE) == Condition.POPS) > 0.85


def test_a_chin_may_look_like_noise_or_show_the_heart_but_is_not_hum_alone():
    length, rate = 40 * 30 * 200, 200
    rest, hum = faults.amplifier_noise(length, rate), faults.hum(length, rate, floor=0)
    twitching = rest * (1 + 4 * np.abs(faults.pops(length, rate, "square")))
    for living in (rest, rest + 30 * faults.heart(length, rate), twitching + 30 * hum):
        assert conditions(living, rate, LeadSite.CHIN).max() == Condition.OK
    assert set(conditions(rest + 30 * hum, rate, LeadSite.CHIN)) == {Condition.HUM}


@settings(max_examples=15)
@given(st.integers(-9, 6), st.floats(-1e4, 1e4), st.sampled_from([40, 50, 100, Fraction(1001, 8), 500]))
def test_the_verdict_is_the_same_at_any_gain_offset_and_rate(exponent, offset, rate):
    values = np.r_[noise(240, float(rate)), 30 * faults.amplifier_noise(int(240 * rate), float(rate))]
    found = conditions(10.0**exponent * (values + offset), rate)
    assert set(found[:7]) == {Condition.OK}
    assert set(found[8:]) == {Condition.NOISE}


UNLIKE_EEG = {
    "a buffer of 4 s": faults.repeated,
    "a buffer of 30 s": partial(faults.repeated, seconds=30),
    "a buffer of 71.3 s": partial(faults.repeated, seconds=71.3),
    "lost samples": faults.dropouts,
    "single lost samples": partial(faults.dropouts, seconds=0),
    "slow drift": faults.sweat,
    "drift over white noise": faults.drift,
    "faster drift over less noise": partial(faults.drift, band=(0.1, 0.4), floor=0.005),
    "a square wave": faults.square_wave,
}


@pytest.mark.parametrize("kind", UNLIKE_EEG)
def test_what_cannot_be_eeg_is_called_so(sleepers, kind):
    for values, rate in sleepers:
        epochs = values.reshape(EPOCHS, -1).copy()
        epochs[FAILED] = UNLIKE_EEG[kind](epochs[FAILED].size, rate).reshape(-1, epochs.shape[1])
        assert np.mean(conditions(epochs.ravel(), rate)[FAILED] == Condition.UNLIKE) >= 0.85


@pytest.mark.parametrize("fill", [0, -2.5, -50, None])
@pytest.mark.parametrize(("share", "seconds"), [(0.45, 0.125), (0.25, 0.5), (0.7, 0.03)])
def test_lost_blocks_are_found_whatever_stands_for_them(sleepers, share, seconds, fill):
    """Beside an amplifier's offset, zero lies at or beyond the signal's limit, where it could pass for clipping."""
    for eeg, rate in sleepers:
        lossy = faults.with_losses(eeg[: 20 * 30 * rate], rate, share, seconds, fill)
        assert np.mean(conditions(lossy, rate) >= Condition.FLAT) >= 0.85, rate


@pytest.mark.parametrize("limits", [(-0.1, 0.1), (-1, 1), (0, None), (None, 0.7)])
def test_clipped_eeg_has_not_lost_samples(sleepers, limits):
    for eeg, rate in sleepers:
        assert Condition.UNLIKE not in conditions(np.clip(eeg, *limits), rate)


def test_tense_wake_is_not_noise(real):
    recording = read_recording(real("dublin-wake-n3/ucddb012.edf"))
    _, found = read_checked(recording, choose_channels(recording)[0], 0, 60, LeadSite.SCALP)
    assert not found.failed[8:39].any()


COPIED = {
    "a buffer of 200.3 s": partial(faults.repeated, seconds=200.3),
    "packets of 1 s": faults.stuttering,
    "packets of 2.7 s": partial(faults.stuttering, seconds=2.7),
}


@pytest.mark.parametrize("kind", COPIED)
def test_exact_copies_that_are_too_near_or_too_far_for_an_echo_are_not_sound(sleepers, kind):
    for values, rate in sleepers:
        epochs = values.reshape(EPOCHS, -1).copy()
        epochs[FAILED] = COPIED[kind](epochs[FAILED].size, rate).reshape(-1, epochs.shape[1])
        assert np.mean(conditions(epochs.ravel(), rate)[FAILED] >= Condition.DOUBTFUL) >= 0.85


def test_a_coarse_converter_gives_no_copies_by_chance(sleepers):
    for values, rate in sleepers:
        assert Condition.DOUBTFUL not in conditions(np.round(3 * values), rate)


@pytest.mark.parametrize("label", ["PHONO", "NAF1", "VTH", "VAB", "PULSE"])
def test_a_real_signal_of_another_kind_is_not_sound_eeg(real, label):
    signal = read_recording(real("nights/dreams-excerpt3.edf")).read(label)
    assert np.mean(conditions(signal.values, signal.rate) >= Condition.DOUBTFUL) >= 0.85


@pytest.mark.parametrize(
    "stored", [lambda values: np.round(values * 2), lambda values: np.repeat(values[::2], 2)], ids=["coarse", "doubled"]
)
def test_eeg_with_equal_neighbours_has_not_stalled(sleepers, stored):
    for values, rate in sleepers[:2]:
        assert Condition.UNLIKE not in conditions(stored(values), rate)
