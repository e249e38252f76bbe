import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsn_lite.analysis import ablation
from dsn_lite.analysis.ablation import Counts, Scores, Variant, variant_of
from dsn_lite.metrics.intervals import mean_interval, over_subjects_and_seeds

W, N1, N2, N3 = range(4)


def night(stages, probabilities, samples=()):
    shape = len(stages), 5
    return ablation.TestedNight("a", np.array(stages), np.array(probabilities), np.reshape(samples, (-1, *shape)))


def scores_of(*nights):
    return Scores({"base": variant_of([nights])})


def test_stray_predictions_do_not_halve_macro_f1():
    scores = scores_of(night([W] * 50 + [N3] * 50, np.eye(5)[[N1] + [W] * 49 + [N2] + [N3] * 49]))
    assert scores.values(scores.baseline.plain)["macro_f1"] == pytest.approx(98 / 99)


def test_the_query_takes_the_least_sure_of_each_night():
    sure, unsure = [0.9, 0.1, 0, 0, 0], [0.4, 0.6, 0, 0, 0]
    scores = scores_of(night([W] * 20, [unsure] * 2 + [sure] * 18), night([W] * 20, [sure] * 20))
    rejected = scores.baseline.queried["mean"][5]
    assert rejected.confusions[0, 0, W].tolist() == [1, 1, 0, 0, 0]


def test_the_query_by_variance_takes_the_epoch_whose_samples_disagree():
    first, second = np.full((2, 20, 5), [0.6, 0.4, 0, 0, 0])
    first[7], second[7] = [0, 0, 0, 1, 0], [0.4, 0, 0, 0.6, 0]
    rejected = scores_of(night([W] * 20, first, [first, second])).baseline.queried["variance"][5]
    assert rejected.confusions[0, 0, W].tolist() == [0, 0, 0, 1, 0]


def test_samples_that_are_all_alike_give_no_query_by_variance():
    probabilities = np.eye(5)
    assert list(scores_of(night(range(5), probabilities, [probabilities] * 2)).baseline.queried) == ["mean"]


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=9))
def test_with_one_seed_the_interval_is_students_over_subjects(gaps):
    left_out = [(sum(gaps) - gap) / (len(gaps) - 1) for gap in gaps]
    assert over_subjects_and_seeds([np.mean(gaps)], [left_out]) == pytest.approx(mean_interval(gaps), abs=1e-9)


def simulated_counts(random, ease, seeds, by_subject, by_seed):
    """A variant that is better on some people and with some seeds, and on average as good as any other."""
    logits = ease + by_subject * random.normal(size=len(ease)) + by_seed * random.normal(size=(seeds, 1))
    right = random.binomial(150, 1 / (1 + np.exp(-logits)), (2, *logits.shape))
    confusions, bins = np.zeros((*logits.shape, 5, 5)), np.zeros((*logits.shape, 3, 20))
    confusions[..., W, W], confusions[..., N3, N3] = right
    confusions[..., W, N3], confusions[..., N3, W] = 150 - right
    bins[..., 0, -1], bins[..., 1, -1], bins[..., 2, -1] = 300, right.sum(axis=0), 0.98 * 300
    return Counts(confusions, bins)


def coverage(by_subject, by_seed, seeds=3, trials=300):
    random, covered = np.random.default_rng(0), []
    for _ in range(trials):
        ease = random.normal(1.5, 0.5, 10)
        first, second = (simulated_counts(random, ease, seeds, by_subject, by_seed) for _ in range(2))
        gaps = Scores({"base": Variant(first, {}, [])}).differences(second, first)
        covered.append([gaps[name].low <= 0 <= gaps[name].high for name in ("accuracy", "kappa", "macro_f1", "ece")])
    return np.mean(covered)


@pytest.mark.parametrize(("by_subject", "by_seed"), [(0.4, 0), (0, 0.3), (0.4, 0.15)])
def test_intervals_cover_a_true_difference_of_zero_about_95_times_in_100(by_subject, by_seed):
    assert 0.92 <= coverage(by_subject, by_seed) <= 0.98


def test_an_interval_from_one_seed_is_far_too_narrow_where_seeds_differ():
    assert coverage(0, 0.3, seeds=1, trials=100) < 0.5
