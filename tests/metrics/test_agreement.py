import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from dsn_lite import InputError
from dsn_lite.methods.scorers import consensus, ranked_consensus, ranking, soft_agreement, ties
from dsn_lite.metrics.agreement import agreement


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0.25, 0.5, 1])), min_size=1, max_size=60)
)
def test_measures_equal_scikit_learns(epochs):
    reference, other, weights = map(np.array, zip(*epochs, strict=True))
    found = agreement(reference, other, weights)
    with warnings.catch_warnings(action="ignore"):
        expected = [
            metrics.accuracy_score(reference, other, sample_weight=weights),
            metrics.cohen_kappa_score(reference, other, sample_weight=weights),
            metrics.f1_score(reference, other, average="macro", sample_weight=weights),
            metrics.f1_score(reference, other, average="weighted", sample_weight=weights),
        ]
    np.testing.assert_allclose([found.accuracy, found.kappa, found.macro_f1, found.weighted_f1], expected, atol=1e-12)


def test_unscored_in_the_reference_is_left_out_and_in_the_other_is_wrong():
    assert agreement([-1, 0, 2, 2], [4, 0, 2, -1]).accuracy == pytest.approx(2 / 3)


@pytest.mark.parametrize(("reference", "other"), [([0, 5], [0, 1]), ([0.5], [0]), (["W"], [0]), ([0, 1], [0])])
def test_what_is_not_two_equal_runs_of_stages_is_refused(reference, other):
    with pytest.raises(InputError):
        agreement(reference, other)


def test_soft_agreement_by_hand():
    # The last scorer meets (0, 0, 1), then (2, 2, 2): half the favourite's votes, then none.
    np.testing.assert_allclose(soft_agreement([[0, 2], [0, 2], [1, 2], [1, 3]]), [0.75, 0.75, 0.75, 0.25])


def test_a_tie_goes_to_the_best_ranked_of_its_voters():
    voted = ranked_consensus(rows := [[0, 4, -1], [1, 2, -1], [1, 2, 3], [2, 4, -1], [2, 2, 3]])
    assert voted.stages.tolist() == [1, 2, -1]
    assert voted.weights.tolist() == [0.4, 0.6, 0.6]
    assert ties(rows).tolist() == [True, False, False]


@given(st.lists(st.lists(st.integers(-1, 4), min_size=6, max_size=6), min_size=1, max_size=5))
def test_the_consensus_always_has_the_most_votes(scorings):
    stages = np.array(scorings)
    voted = consensus(stages[ranking(stages)])
    most = np.max([(stages == stage).sum(axis=0) for stage in range(-1, 5)], axis=0)
    np.testing.assert_array_equal((stages == voted.stages).sum(axis=0), most)
    np.testing.assert_allclose(voted.weights, most / len(stages))
