import shutil

from dsn_lite import reproduce
from dsn_lite.papers.alvarez_estevez.checks import arithmetic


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


def test_table3_follows_from_tables_1_and_2_but_for_the_ensemble():
    claims = reproduce("alvarez-estevez/table3")
    assert len(cells(claims, "matches")) == 84 * 4
    assert {claim.column for claim in claims if claim.verdict == "unchecked"} == {"Ensemble"}


def test_a_planted_error_is_found(tmp_path, monkeypatch):
    shutil.copytree(arithmetic.PUBLISHED, tmp_path, dirs_exist_ok=True)
    table2 = tmp_path / "table2.csv"
    table2.write_text(table2.read_text().replace("HMC CNN_1,0.77,0.51", "HMC CNN_1,0.99,0.31"))
    monkeypatch.setattr(arithmetic, "PUBLISHED", tmp_path)
    assert cells(reproduce("alvarez-estevez/table3"), "differs") == {
        "HMC CNN_1 External min",
        "HMC CNN_1 External mean",
    }
