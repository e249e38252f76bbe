"""The filters of Alvarez-Estevez and Rijsman, by their effect."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsn_lite.datasets.simulator.nights import simulate_night
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.methods.filters import find_beats, high_pass, likely_mains, notch, subtract_beats


def decibels(after, before):
    return 10 * np.log10(np.mean(after**2) / np.mean(before**2) + 1e-30)


def gain(process, frequency, rate):
    wave = np.cos(2 * np.pi * frequency * np.arange(round(20 * rate)) / rate)
    return decibels(process(wave)[len(wave) // 2 :], wave[len(wave) // 2 :])


@given(st.floats(125, 512), st.sampled_from([50, 60]), st.floats(-0.02, 0.02))
def test_the_notch_takes_30_db_off_the_mains_and_keeps_10_hz(rate, mains, drift):
    assert gain(lambda wave: notch(wave, rate, mains), mains + drift, rate) < -30
    assert abs(gain(lambda wave: notch(wave, rate, mains), 10, rate)) < 0.1


def test_the_notch_at_and_beyond_nyquist():
    assert gain(lambda wave: notch(wave, 100, 50), 50, 100) < -30
    assert gain(lambda wave: notch(wave, 100, 60), 40, 100) == pytest.approx(0)


def test_the_high_pass_has_its_corner_at_15_hz_and_an_offset_does_not_ring():
    gains = [gain(lambda wave: high_pass(wave, 256, 15), frequency, 256) for frequency in (1.5, 15, 100)]
    np.testing.assert_allclose(gains, [-20, -3, 0], atol=0.2)
    np.testing.assert_allclose(high_pass(np.full(100, 5000.0), 256, 15), 0, atol=1e-9)


@pytest.mark.parametrize("site", "bf")
def test_unknown_mains_is_found_in_the_signal(site):
    signals, _ = simulate_night(SITES[site], 4, (0,))
    assert likely_mains(next(iter(signals.values())), SITES[site].rate) == SITES[site].mains


@pytest.fixture(scope="module", params=[128, 256])
def night(request):
    """The rate, a clean EEG, the same with 100 µV of ECG leaked into it, and the ECG."""
    site = replace(SITES["a"], rate=request.param, ecg_leak=0)
    clean, leaky = (list(simulate_night(replace(site, ecg_leak=leak), 40, (0,))[0].values()) for leak in (0, 100))
    return site.rate, clean[0] + 300, leaky[0] + 300, clean[4]


@pytest.mark.parametrize("polarity", [1, -1])
def test_leaked_ecg_falls_by_10_db_once_adapted(night, polarity):
    rate, clean, leaky, ecg = night
    beats = find_beats(polarity * ecg, rate)
    adapted = slice(600 * rate, None)
    assert decibels((subtract_beats(leaky, rate, beats) - clean)[adapted], (leaky - clean)[adapted]) < -10


def test_a_clean_channel_is_nearly_unchanged(night):
    rate, clean, _, ecg = night
    assert decibels(subtract_beats(clean, rate, find_beats(ecg, rate)) - clean, clean - 300) < -25


@pytest.mark.parametrize("amplitude", [0, 500])
def test_a_flat_or_noisy_ecg_is_not_trusted(night, amplitude):
    rate, _, leaky, ecg = night
    beats = find_beats(amplitude * np.random.default_rng(0).standard_normal(len(ecg)), rate)
    np.testing.assert_array_equal(subtract_beats(leaky, rate, beats), leaky)
