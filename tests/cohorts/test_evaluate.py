import json

import numpy as np
import pytest

from dsn_lite import DataWarning, Hypnogram, InputError, evaluate


@pytest.fixture
def scoring(tmp_path):
    def write(name, stages):
        (tmp_path / name).write_text("\n".join(stages.split()))
        return tmp_path / name

    return write


def test_a_night_that_lacks_stages(run, scoring):
    files = scoring("a", "W W N2 N2 ? N2"), scoring("b", "W N2 N2 N2 W ?")
    status, output, _ = run("evaluate", *files, "--json")
    result = json.loads(output)
    assert status == 0
    assert result["epochs"] == 4
    assert result["unstaged"] == 1
    assert result["accuracy"] == 0.75
    assert result["kappa"] == 0.5
    assert result["f1"] == {"W": pytest.approx(2 / 3), "N1": None, "N2": 0.8, "N3": None, "REM": None}
    assert result["macro_f1"] == pytest.approx(11 / 15)
    assert result["confusion"][2] == [1, 0, 2, 0, 0]
    assert "Kappa        0.500" in run("evaluate", *files)[1]


def test_a_night_of_one_stage_has_no_kappa(scoring):
    assert evaluate(scoring("a", "W W"), scoring("b", "W W")).to_dict()["kappa"] is None


def test_several_scorers_vote_and_epochs_count_by_their_votes(scoring):
    scorers = scoring("1", "N3 N1 N2"), scoring("2", "W N2 N2"), scoring("3", "W N3 N2")
    # The consensus is W (2/3), N2 (1/3, by the second scorer, who ranks first) and N2 (1).
    assert evaluate(scoring("p", "W N1 N2"), *scorers).agreement.accuracy == pytest.approx(5 / 6)


def test_epochs_on_another_grid_meet_those_they_overlap_most():
    with pytest.warns(DataWarning, match="overlaps most"):
        result = evaluate(Hypnogram(np.int8([0, 1, 2, 3])), Hypnogram(np.int8([1, 2, 3]), onset=20))
    assert result.epochs == 3
    assert result.agreement.accuracy == 1


def test_unlike_lengths_are_warned_of_and_nothing_in_common_is_an_error(scoring):
    with pytest.warns(DataWarning, match="has 1 epochs"), pytest.raises(InputError, match="no scored epoch in common"):
        evaluate(scoring("a", "W"), scoring("b", "? W W W W"))


def test_integers_without_a_table_end_in_a_sentence(run, scoring):
    files = scoring("a", "W REM"), scoring("b", "0 1")
    status, _, errors = run("evaluate", *files)
    assert status == 2
    assert "--codes" in errors
    assert "Traceback" not in errors
    assert json.loads(run("evaluate", *files, "--codes", "dublin", "--json")[1])["accuracy"] == 1
