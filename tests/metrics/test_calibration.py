import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.arrays import arrays_in

from dsn_lite import Hypnogram, InputError, uncertainty
from dsn_lite.analysis.sleep_statistics import DEFINITIONS, sleep_statistics


def calibrated(count, seed=0):
    random = np.random.default_rng(seed)
    probabilities = random.dirichlet(np.full(5, 0.4), count)
    return probabilities, (random.random((count, 1)) > probabilities.cumsum(axis=1)).sum(axis=1).clip(max=4)


def sure_of_w(*tops):
    return np.array([[top, *[(1 - top) / 4] * 4] for top in tops])


def test_equation_14_with_bins_closed_on_the_right():
    # (0.4, 0.5] holds 0.5 and 0.45, one right; (0.9, 1] holds 1, right. The unscored epoch is skipped.
    found = uncertainty.reliability(sure_of_w(0.5, 0.45, 1, 0.7), [0, 1, 0, -1], bins=10)
    assert found.counts.tolist() == [0, 0, 0, 0, 2, 0, 0, 0, 0, 1]
    assert found.ece == pytest.approx(2 / 3 * 0.025)


@given(st.integers(1, 200), st.integers(0, 99))
def test_measures_equal_tensorflow_probabilitys(count, seed):
    probabilities, stages = calibrated(count, seed)
    ours = [uncertainty.expected_calibration_error, uncertainty.brier_score, uncertainty.log_loss]
    theirs = uncertainty.tfp_calibration(probabilities, stages).values()
    assert [measure(probabilities, stages) for measure in ours] == pytest.approx(list(theirs), abs=1e-4)


def test_ece_of_real_probabilities(real):
    stored = arrays_in(real("calibration/sleepedf20-probabilities.npz"))
    arguments = stored["probabilities"], stored["stage"]
    assert round(uncertainty.expected_calibration_error(*arguments), 4) == 0.0361
    assert round(uncertainty.tfp_calibration(*arguments)["ece"], 4) == 0.0361


@pytest.mark.parametrize("sharpening", [0.5, 2])
def test_temperature_scaling_undoes_a_known_distortion(sharpening):
    probabilities, stages = calibrated(20_000)
    distorted = uncertainty.apply_temperature(probabilities, 1 / sharpening)
    assert uncertainty.fit_temperature(distorted, stages) == pytest.approx(sharpening, rel=0.05)


@pytest.mark.parametrize("probabilities", [np.zeros((2, 5)), np.full((2, 4), 0.25), [[2, -1, 0, 0, 0]] * 2])
def test_what_is_not_probabilities_is_refused(probabilities):
    with pytest.raises(InputError):
        uncertainty.log_loss(probabilities, [0, 1])


def test_equations_10_and_11_and_the_two_queries():
    sampled = uncertainty.MonteCarlo(np.stack([sure_of_w(0.4, 0.5, 0.9), sure_of_w(0.4, 0.9, 0.9)]))
    assert sampled.mean[:, 0] == pytest.approx([0.4, 0.7, 0.9])
    assert sampled.variance[:, 0] == pytest.approx([0, 0.04, 0])
    assert [uncertainty.query(sampled.doubt(by), 0.3).argmax() for by in ("mean", "variance")] == [0, 1]


@given(st.lists(st.one_of(st.floats(0, 1), st.just(np.nan)), max_size=60), st.integers(0, 100))
def test_the_query_takes_its_share_of_the_most_doubtful(doubt, percent):
    doubt, marked = np.array(doubt), uncertainty.query(doubt, percent / 100)
    assert marked.sum() == -(-percent * np.isfinite(doubt).sum() // 100)
    assert doubt[marked].min(initial=1) >= np.nan_to_num(doubt[~marked]).max(initial=0)


def test_risk_against_coverage():
    curve = uncertainty.risk_coverage(sure_of_w(0.9, 0.5, 0.5, 0.7, 0.99), [0, 1, 0, 0, -1])
    assert curve.coverage.tolist() == [0.25, 0.5, 1]
    assert curve.risk.tolist() == [0, 0, 0.25]
    assert curve.area == 0.125


def test_intervals_resample_subjects_and_not_epochs():
    def accuracy(probabilities, stages):
        return np.mean(probabilities.argmax(axis=1) == stages)

    arguments = sure_of_w(*[0.9] * 800), np.repeat([0, 1] * 4, 100)
    people, epochs = (
        uncertainty.subject_interval(accuracy, *arguments, ids, resamples=200)
        for ids in (np.arange(800) // 100, np.arange(800))
    )
    assert people.low < 0.3 < 0.45 < epochs.low < people.estimate == 0.5


def test_sleep_statistics_by_hand():
    found = sleep_statistics(Hypnogram(np.int8([0, 0, 1, 2, 0, -1, 2, 4, 0, 0])))
    expected = [5, 0.5, 2, 400 / 9, 1, np.nan, 2.5, 0.5, 25, 50, 0, 25]
    expected += [0.5, 1, 0, 0.5, 3, 1, np.nan, 1.5]
    assert found == pytest.approx(dict(zip(DEFINITIONS, expected, strict=True)), nan_ok=True)
    assert np.isnan(sleep_statistics(Hypnogram(np.int8([0, -1])))["sleep_latency_min"])


@pytest.mark.parametrize("take", [lambda values: uncertainty.apply_temperature(values, 2), uncertainty.MonteCarlo])
@pytest.mark.parametrize("shift", [0, 100])
def test_logits_are_refused(take, shift):
    with pytest.raises(InputError, match="Apply a softmax to logits"):
        take(np.log(calibrated(20)[0])[None] + shift)


def test_temperature_leaves_an_epoch_without_signal_as_it_is():
    softened = uncertainty.apply_temperature([[0.2] * 5, [np.nan] * 5], 2)
    np.testing.assert_allclose(softened, [[0.2] * 5, [np.nan] * 5])
