import shutil

import pytest

from dsn_lite import reproduce
from dsn_lite.claims.table import Context
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED
from dsn_lite.papers.alvarez_estevez.results.checks import split
from dsn_lite.papers.alvarez_estevez.results.conclusions import CONCLUSIONS


def cells(claims, verdict):
    return {f"{claim.row} {claim.column}" for claim in claims if claim.verdict == verdict}


def test_table4_three_means_and_their_differences_do_not_follow_from_table3():
    claims = reproduce("alvarez-estevez/table4")
    assert cells(claims, "differs") == {
        *("CNN_5 III", "CNN_5 I vs III", "CNN_5 II vs III"),
        *("CNN_7 II", "CNN_7 I vs II", "CNN_7 II vs III"),
        *("CNN_LSTM_3 I", "CNN_LSTM_3 I vs II", "CNN_LSTM_3 I vs III"),
    }
    assert len(cells(claims, "matches")) == 75
    assert {claim.finding for claim in claims} == {"", "alvarez-estevez/table4-means"}


def test_table3_follows_from_tables_1_and_2_but_for_the_ensemble():
    claims = reproduce("alvarez-estevez/table3")
    assert len(cells(claims, "matches")) == 84 * 4
    assert {claim.column for claim in claims if claim.verdict == "unchecked"} == {"Ensemble"}


@pytest.fixture
def alter(tmp_path):
    """Change a copy of the transcribed tables, which the ledger then reads."""
    folder = PUBLISHED.folder
    shutil.copytree(folder / "published", tmp_path / "published")

    def replace(table, old, new):
        path = tmp_path / "published" / f"{table}.csv"
        path.write_text(path.read_text().replace(old, new))
        object.__setattr__(PUBLISHED, "folder", tmp_path)

    yield replace
    object.__setattr__(PUBLISHED, "folder", folder)


def test_a_planted_error_is_found(alter):
    alter("table2", "HMC CNN_1,0.77,0.51", "HMC CNN_1,0.99,0.31")
    assert cells(reproduce("alvarez-estevez/table3"), "differs") == {
        "HMC CNN_1 External min",
        "HMC CNN_1 External mean",
    }


def test_table2s_diagonal_is_approximated_and_says_so():
    matching = [claim for claim in reproduce("alvarez-estevez/table2") if claim.verdict == "matches"]
    assert (len(matching), {claim.note[:21] for claim in matching}) == (84, {"Only an approximation"})


def test_the_conclusions_follow_the_printed_table(tmp_path, alter):
    def verdicts():
        return [conclusion.check(Context(tmp_path)).verdict for conclusion in CONCLUSIONS]

    assert verdicts() == ["holds"] * 4 + ["inconclusive"] * 2
    alter("table3", "External mean,Ensemble", "Ensemble,External mean")
    assert verdicts()[1] == "fails"


def test_validation_and_test_agree_as_under_a_split_by_epoch(real):
    real("dod/dreem-learning-evaluation-final.zip")
    assert split.expected_gaps(Context(real())) == pytest.approx((0.036, 0.007), abs=0.003)
    note = split.judge_split(Context(real())).note
    assert (note[:12], "0.006 on average" in note, "On Telemetry it is 0.007" in note) == ("An inference", True, True)
