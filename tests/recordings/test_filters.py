"""Our matrix-product filters against SciPy's."""

from fractions import Fraction

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal

from dsn_lite.recordings.filters import band_pass, resample

RATES = st.sampled_from([1, 50, 60, 100, 125, 128, 173, 200, 250, 256, 500, 512, 1000, 2048, Fraction(1000, 3)])


def noise(length):
    return np.random.default_rng(length).normal(5, 1, length)


@given(RATES, RATES, st.integers(1, 3000))
@example(128, 100, 100_000)
def test_resampling_equals_scipys(rate, new_rate, length):
    expected = signal.resample_poly(noise(length), *(Fraction(new_rate) / rate).as_integer_ratio())
    np.testing.assert_allclose(resample(noise(length), rate, new_rate), expected, atol=1e-11)


@given(RATES, RATES, st.integers(1, 3000))
def test_an_offset_is_taken_out_before_resampling(rate, new_rate, length):
    expected = resample(noise(length) - 5, rate, new_rate)
    np.testing.assert_allclose(resample(noise(length), rate, new_rate, offset=5), expected, atol=1e-12)


@given(st.integers(1, 3), st.floats(0.2, 4), st.floats(30, 45), st.integers(30, 3000))
@example(2, 0.2, 30, 100_000)
def test_the_band_pass_equals_scipys_and_leaves_its_input_alone(order, low, high, length):
    values = noise(length)
    found = band_pass(values, order, (low, high), 100)
    expected = signal.filtfilt(*signal.butter(order, (low, high), "bandpass", fs=100), values)
    np.testing.assert_allclose(found, expected, atol=1e-7)
    np.testing.assert_array_equal(values, noise(length))
