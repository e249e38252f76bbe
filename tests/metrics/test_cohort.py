import numpy as np
import pytest
from scipy import stats

from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.cohort import bland_altman, blocks, mean_intervals, pooled, pooled_intervals


def night(right, epochs=100):
    return Agreement(np.pad([[right / 2, (epochs - right) / 2], [(epochs - right) / 2, right / 2]], (0, 3)))


def test_for_equal_nights_the_jackknife_is_students_interval():
    right = [70, 80, 85, 90]
    expected = stats.ttest_1samp(np.divide(right, 100), 0).confidence_interval()
    for intervals in (pooled_intervals, mean_intervals):
        assert intervals([night(one) for one in right])["accuracy"] == pytest.approx((0.8125, *expected))


def test_pooling_weighs_by_epochs_and_the_mean_by_nights_or_people():
    nights = [night(50), night(270, 300), night(70)]
    assert (pooled(nights).accuracy, mean_intervals(nights)["accuracy"].estimate) == pytest.approx((0.78, 0.7))
    assert mean_intervals(nights, ["a", "b", "a"])["accuracy"].estimate == pytest.approx(0.75)


def test_one_night_has_no_interval_and_two_a_wide_one():
    assert np.isnan(pooled_intervals([night(80)])["kappa"].low)
    assert pooled_intervals([night(70), night(90)])["kappa"][1:] == (-1, 1)


def test_intervals_of_five_nights_hold_the_truth_19_times_in_20():
    random = np.random.default_rng(0)
    cohorts = ([night(right) for right in random.normal(80, 5, 5)] for _ in range(300))
    found = [pooled_intervals(nights)["kappa"] for nights in cohorts]
    assert np.mean([low <= 0.6 <= high for _, low, high in found]) == pytest.approx(0.95, abs=0.03)


def test_a_nights_blocks_add_up_to_it():
    reference, other = np.random.default_rng(0).integers(5, size=(2, 130))
    parts = blocks(reference, other, np.ones(130))
    assert len(parts) == 6
    assert pooled(parts).kappa == agreement(reference, other).kappa


def test_bland_altman_by_hand():
    found = bland_altman([10, 20, 30, np.nan], [11, 23, 35, 1])
    assert (found.pairs, found.bias.estimate, found.low_limit, found.high_limit) == pytest.approx((3, 3, -0.92, 6.92))
    assert np.isnan(bland_altman([np.nan], [1]).bias.estimate)
