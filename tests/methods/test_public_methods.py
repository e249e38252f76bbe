import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import noise

from dsn_lite import InputError, methods, uncertainty

ONE_HOT = np.eye(5)


def test_they_load_no_tensorflow():
    code = "import sys, dsn_lite.methods; sys.exit('tensorflow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_matrix_is_indexed_before_stage_after():
    assert methods.conditional_matrix([[0, 1, 2], [0, 1, 2], [0, 2, 2]])[0, :, 2] == pytest.approx(
        [0, 2 / 3, 1 / 3, 0, 0]
    )


def test_a_model_with_nan_abstains():
    voters = np.array([[ONE_HOT[1], ONE_HOT[1]], [ONE_HOT[3], ONE_HOT[1]], [ONE_HOT[3], ONE_HOT[1]]])
    voters[1:, 0] = voters[:, 1] = np.nan
    assert methods.majority_vote(voters).tolist() == [1, -1]


def test_a_tie_among_scorers_goes_to_the_one_who_agrees_most():
    stages, weights = methods.consensus([[4, 4, 0], [2, 2, 1], [2, 2, 3], [2, 0, -1]])
    assert stages.tolist() == [2, 2, 1]
    assert weights.tolist() == [0.75, 0.5, 0.25]


def test_the_soft_consensus_counts_only_those_who_scored():
    shares = methods.soft_consensus([[0, -1], [2, -1], [-1, -1]])
    np.testing.assert_array_equal(shares, [[0.5, 0, 0.5, 0, 0], [np.nan] * 5])


def test_the_filters_take_several_leads():
    leads, ecg = np.stack([noise(60, seed=1), noise(60, seed=2)]), (np.arange(6000) % 90 == 0) * 900.0
    np.testing.assert_array_equal(methods.notch(leads, 128, 50)[1], methods.notch(leads[1], 128, 50))
    np.testing.assert_array_equal(methods.remove_ecg(leads, ecg, 100)[1], methods.remove_ecg(leads[1], ecg, 100))


@given(st.lists(st.integers(0, 9), min_size=1, max_size=300), st.integers(0, 30))
def test_the_query_with_ties_is_the_authors(doubt, percent):
    first = len(doubt) * (100 - percent) // 100
    theirs = np.array(doubt) >= [*sorted(doubt), np.inf][first]
    np.testing.assert_array_equal(uncertainty.query(doubt, percent / 100, with_ties=True), theirs)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (methods.conditional_matrix, [[0, 1, 2]]),
        (methods.conditional_matrix, [[[0, 1, 5]]]),
        (methods.smooth_labels, [[0, 1], 1.5]),
        (methods.smooth_labels, [ONE_HOT, 0.1]),
        (methods.smooth_labels, [[0, 1], 0.1, np.ones((5, 5, 5))]),
        (methods.majority_vote, [ONE_HOT]),
        (methods.majority_vote, [[ONE_HOT - 1]]),
        (methods.majority_vote, [[ONE_HOT, ONE_HOT[:2]]]),
        (methods.consensus, [[[0, 1], [0]]]),
        (methods.consensus, [[[0, 1]], 2]),
        (methods.soft_consensus, [[0, 1]]),
        (methods.notch, [[0, np.nan], 200, 50]),
        (methods.notch, [[0, 1], 0, 50]),
        (methods.remove_ecg, [np.zeros(900), np.zeros(800), 100]),
    ],
)
def test_bad_input_is_refused(function, arguments):
    with pytest.raises(InputError):
        function(*arguments)
