import functools
import re
import shutil

import numpy as np
import pandas
import pytest

from dsn_lite import reproduce
from dsn_lite.claims.printed import read_published
from dsn_lite.claims.table import Context
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED
from dsn_lite.papers.alvarez_estevez.results.checks import split
from dsn_lite.papers.alvarez_estevez.results.conclusions import CONCLUSIONS
from dsn_lite.papers.alvarez_estevez.results.summaries import table3_from, table4_from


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
def alter(tmp_path, monkeypatch):
    """Change a copy of the transcribed tables, which the ledger then reads."""
    copy = shutil.copytree(PUBLISHED.folder / "published", tmp_path / "published")
    read = functools.cache(read_published.__wrapped__)
    monkeypatch.setattr("dsn_lite.claims.printed.read_published", lambda path: read(copy / path.name))

    def replace(table, old, new):
        path = copy / f"{table}.csv"
        path.write_text(path.read_text().replace(old, new))
        read.cache_clear()

    return replace


def test_a_planted_error_is_found(alter):
    alter("table2", "HMC CNN_1,0.77,0.51", "HMC CNN_1,0.99,0.31")
    assert cells(reproduce("alvarez-estevez/table3"), "differs") == {
        "HMC CNN_1 External min",
        "HMC CNN_1 External mean",
    }


def test_table2s_diagonal_is_approximated_and_says_so():
    matching = [claim for claim in reproduce("alvarez-estevez/table2") if claim.verdict == "matches"]
    assert len(matching) == 84
    assert {claim.note[:21] for claim in matching} == {"Only an approximation"}


def test_the_conclusions_follow_the_printed_table(tmp_path, alter):
    def verdicts():
        return [conclusion.check(Context(tmp_path)).verdict for conclusion in CONCLUSIONS]

    assert verdicts() == ["holds"] * 4 + ["inconclusive"] * 2 + ["holds", "inconclusive"]
    alter("table3", "External mean,Ensemble", "Ensemble,External mean")
    assert verdicts()[1] == "fails"


def test_validation_and_test_agree_as_under_a_split_by_epoch(real):
    real("dod/dreem-learning-evaluation-final.zip")
    assert split.expected_gaps(Context(real())) == pytest.approx((0.036, 0.007), abs=0.003)
    note = split.judge_split(Context(real())).note
    assert "0.006 on average" in note
    assert "On Telemetry it is 0.007" in note


def test_invented_tables_are_at_most_consistent(alter, run, tmp_path):
    random = np.random.default_rng(0)
    tables = {name: {cell: round(random.random(), 2) for cell in PUBLISHED.text(name)} for name in ("table1", "table2")}
    invented = {cell: round(random.random(), 2) for cell in PUBLISHED.text("table3")}
    tables["table3"] = {cell: round(kappa, 2) for cell, kappa in (invented | table3_from(*tables.values())).items()}
    tables["table4"] = {cell: round(mean, 4) for cell, mean in table4_from(tables["table3"]).items()}
    for name, numbers in tables.items():
        pandas.Series(numbers).unstack().to_csv(tmp_path / "published" / f"{name}.csv")
    alter("table1", "", "")
    _, printed, _ = run("reproduce", "alvarez-estevez/table3", "alvarez-estevez/table4", "--out", tmp_path / "out")
    assert "0 retrained, 0 recomputed from released data, 420 only consistent" in printed
    pages = [(tmp_path / "out" / name).read_text("utf-8") for name in ("findings.md", "alvarez-estevez/table4.md")]
    page = re.sub(r"<style>.*?</style>|<[^>]*>", " ", (tmp_path / "out" / "index.html").read_text("utf-8"), flags=re.S)
    said = " ".join([printed, page, *pages]).replace("test set holds subjects", "")
    assert re.findall(r"\b(match\w*|holds?|ours)\b", said, re.IGNORECASE) == []


def test_a_table_that_is_only_consistent_names_its_source_and_what_would_reproduce_it(run, tmp_path):
    _, printed, _ = run("reproduce", "alvarez-estevez/table4", "--out", tmp_path)
    assert printed.count("  from Table 3 ") == 14
    assert re.search(
        r"To reproduce it: `dsn-lite reproduce alvarez-estevez/table4 --retrain`.* GB.* 84 trainings", printed
    )
