"""DeepSleepNet-Lite's numbers and conclusions without the authors' archives."""

import numpy as np
import pytest

from dsn_lite.api.reproduce import check_tables
from dsn_lite.experiments.options import StudyContext
from dsn_lite.papers.deepsleepnet_lite.archives import DATA, RESULTS
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.recordings.hypnogram import STAGES


def checked(data, *tables):
    found = check_tables([f"deepsleepnet-lite/{table}" for table in tables], StudyContext(data), None)
    claims = {(claim.table, claim.row, claim.column): claim for one in found for claim in one.claims}
    return claims, [judgement for one in found for judgement in one.judgements.values()]


@pytest.fixture(scope="module")
def without_data(tmp_path_factory):
    return checked(tmp_path_factory.mktemp("nothing"), *(f"table{k}" for k in range(3, 10)), "figure5", "text")


@pytest.fixture(scope="module")
def from_hypnograms(real):
    real("sleep-edfx/sleep-cassette")
    return checked(real(), "table1", "table2", "text")[0]


def table(name, rows, columns):
    return np.array([[float(PUBLISHED.text(name)[row, column]) for column in columns] for row in rows])


def test_only_two_printed_numbers_contradict_the_others(without_data):
    claims, _ = without_data
    assert {cell for cell, claim in claims.items() if claim.verdict == "differs"} == {
        ("table3", "2018", "Folds"),
        ("table9", "2018 in bed mean kept", "MF1"),
    }
    best = claims["table4", "uniform with MC", "Accuracy"]
    assert best.reproduced == pytest.approx(84.03, abs=0.01)
    assert best.evidence == "arithmetic"
    assert best.verdict == "matches"
    assert claims["table9", "2013 in bed all", "Accuracy"].reproduced == pytest.approx((82.585 + 82.555) / 2)


def test_the_precision_of_wake_follows_once_the_ends_of_the_nights_are_left_out(without_data):
    claim = without_data[0]["table5", "W", "Precision"]
    assert claim.reproduced == pytest.approx(84.13, abs=0.005)
    assert claim.verdict == "matches"


def test_the_gap_between_accuracy_and_confidence_bounds_each_ece(without_data):
    bounds = [claim for (_, _, column), claim in without_data[0].items() if column == "ECE"]
    assert [claim.reproduced for claim in bounds] == pytest.approx([0.111, 0.023, 0.07, 0.06, 0.055, 0.031])
    assert {(claim.verdict, claim.note[:18]) for claim in bounds} == {("matches", "Only a lower bound")}


def test_the_paper_rounds_each_row_of_its_matrices_to_a_sum_of_100():
    """Five shares, each rounded to the nearest, do so 6 times in 10; ten rows, less than once in 100."""
    rows = np.vstack([table(name, STAGES, [f"As {stage}" for stage in STAGES]) for name in ("table5", "table6")])
    np.testing.assert_allclose(rows.sum(axis=1), 100, atol=1e-9)


def test_table7_averages_to_table4s_confidence_only_by_scored_stage():
    [means], [scored] = table("table7", ["2013 ±30 min mean"], STAGES), table("table2", ["2013 ±30 min"], STAGES)
    scored[0] -= 78
    given = scored @ table("table5", STAGES, [f"As {stage}" for stage in STAGES])
    averages = [f"{np.average(means, weights=counts):.1f}" for counts in (scored, given)]
    assert averages == [PUBLISHED.text("table4")["uniform with MC", "Confidence"], "78.6"]


def test_every_open_cell_and_conclusion_names_the_archive_that_would_settle_it(without_data):
    claims, judgements = without_data
    unchecked = [claim for claim in claims.values() if claim.verdict == "unchecked" and claim.table != "text"]
    assert len(unchecked) == 230
    assert all(RESULTS.link in one.note for one in unchecked)
    assert sorted(one.verdict for one in judgements) == ["holds"] * 5 + ["inconclusive"]
    assert all("the paper's own tables" in one.note and RESULTS.name in one.note for one in judgements)


def test_table2_from_the_real_hypnograms(from_hypnograms):
    rows = {}
    for (name, row, _), claim in from_hypnograms.items():
        rows.setdefault((name, row), []).append(claim)
    assert [claim.reproduced for claim in rows["table2", "2013 ±30 min"][:6]] == [8285, 2804, 17799, 5703, 7717, 42308]
    verdicts = {row: {claim.verdict for claim in own} for (name, row), own in rows.items() if name == "table2"}
    assert verdicts["2013 ±30 min"] == {"matches"}
    differing = [claim for claim in rows["table2", "2013 in bed"] if claim.verdict == "differs"]
    assert [claim.column for claim in differing] == ["N1", "N2", "N3", "REM"]
    assert sum(claim.reproduced - int(claim.published) for claim in differing) == 587
    assert verdicts["2018 in bed"] == {"unchecked"}  # The cited toolbox is older than this set.
    assert verdicts["2018 ±30 min"] == {"matches"}
    assert from_hypnograms["table2", "2018 ±30 min", "Total"].reproduced == 195_479
    assert all(DATA.link in rows["table2", row][0].note for row in ("2013 in bed", "2018 in bed"))


def test_a_row_of_table2_is_not_judged_without_all_its_hypnograms(real, tmp_path):
    folder = tmp_path / "sleep-edfx" / "sleep-cassette"
    folder.mkdir(parents=True)
    for file in sorted(real("sleep-edfx/sleep-cassette").glob("*-Hypnogram.edf"))[:-1]:
        (folder / file.name).symlink_to(file)
    claims, _ = checked(tmp_path, "table2")
    assert claims["table2", "2013 ±30 min", "Total"].verdict == "matches"
    assert claims["table2", "2018 ±30 min", "Total"].verdict == "unchecked"
    assert "needs every hypnogram" in claims["table2", "2018 ±30 min", "Total"].note


def test_table1_rests_on_a_guessed_trim_and_is_not_judged(from_hypnograms):
    assert {claim.verdict for claim in from_hypnograms.values() if claim.table == "table1"} == {"unchecked"}


def test_the_abstract_and_the_text_agree_with_their_sources(from_hypnograms):
    assert [claim.verdict for claim in from_hypnograms.values() if claim.table == "text"] == ["matches"] * 36
