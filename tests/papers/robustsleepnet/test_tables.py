from functools import partial
from types import SimpleNamespace

import pytest

from dsn_lite.api.reproduce import check_tables
from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.claims.summary import by_paper
from dsn_lite.claims.table import check_table
from dsn_lite.experiments.options import StudyContext
from dsn_lite.papers.robustsleepnet.results import measures
from dsn_lite.papers.robustsleepnet.results.conclusions import CONCLUSIONS
from dsn_lite.papers.robustsleepnet.results.corpus import SETS
from dsn_lite.papers.robustsleepnet.results.tables import PAPER


@pytest.fixture(scope="module")
def context(real):
    for needed in ("dod/dreem-learning-evaluation-final.zip", "robustsleepnet/scripts", "sleep-edfx/ST-subjects.xls"):
        real(needed)
    return StudyContext(real())


@pytest.fixture(scope="module")
def paper(context):
    return by_paper(check_tables(["robustsleepnet"], context, None))[0]


def outcome_of(monkeypatch, context, f1, *, released):
    """Stands in for whole runs with these scores, by (set, setting)."""

    def f1_of(outcome, setting):
        return {(title, ""): [found] for (title, own), found in f1.items() if own == setting}

    monkeypatch.setattr(measures, "f1_of", f1_of)
    evidence = Evidence.ARTIFACTS if released else Evidence.RETRAINED
    return SimpleNamespace(
        planner=SimpleNamespace(released=released, context=context),
        shortfall=lambda *_: "",
        value=lambda number, slack, shortfall, cause: Value(number, evidence, slack, cause=cause),
    )


def test_only_these_numbers_differ(paper):
    found = {one.cause.name: ([cell.claim.row for cell in one.differences], one.is_shown) for one in paper.findings}
    assert found == {
        "sleep-edf-sexes": (["Sleep-EDF"], True),
        "loss-with-eeg-and-eog": (["Loss with EEG and EOG (points)"], False),
    }


def test_a_number_that_another_measure_gives_is_not_said_to_differ(paper):
    [claim] = [claim for claim in paper.claims if claim.row == "14 nights"]
    assert claim.verdict == "unchecked"
    assert round(claim.reproduced) == 79
    assert "weighted F1 gives 83.8" in claim.note


def test_the_counts_of_nights_and_other_models_cells_are_checked(paper):
    wanted = [claim for claim in paper.claims if claim.column == "Nights" or claim.row.endswith("SleepNet")]
    assert [claim.verdict for claim in wanted] == ["matches"] * (8 + 6)


def test_our_ranking_of_dod_o_judges_nothing(paper):
    ranks = [claim for claim in paper.claims if (claim.table, claim.row) == ("table5", "DOD-O")][1:5]
    assert {(claim.verdict, "ranking" in claim.note, bool(claim.reproduced)) for claim in ranks} == {
        ("unchecked", True, True)
    }


def test_direct_transfer_reaches_97_percent_by_the_authors_own_summary(paper):
    first = paper.conclusions["Direct transfer reaches 97% of the F1 from scratch"]
    assert first.verdict == "holds"
    assert first.word == "consistent"
    assert "96.8" in first.note


def test_a_released_model_is_judged_by_its_own_score_and_not_by_table2(context, monkeypatch):
    f1 = {("SC 153", "DT"): 76.0, ("SC 39", "DT"): 79.1, ("MASS SS1", "DT"): 70.0}
    table = next(table for table in PAPER.tables if table.name == "table2")
    checked = check_table(PAPER, table, context, outcome_of(monkeypatch, context, f1, released=True))
    assert {
        claim.row: (claim.published, claim.verdict) for claim in checked.claims if (claim.row, claim.column) in f1
    } == {
        "SC 153": ("76.0", "matches"),
        "SC 39": ("80.6", "differs"),  # 79.1 is Table II's number
        "MASS SS1": ("75.6", "unchecked"),
    }
    assert {found.evidence for found in checked.judgements.values()} == {"artifacts"}


@pytest.mark.parametrize(("direct", "verdict"), [(78, "holds"), (77, "inconclusive"), (70, "fails")])
def test_retraining_decides_the_97_percent(monkeypatch, direct, verdict):
    f1 = {(title, "LFS"): 80 for title in SETS} | {(title, "DT"): direct + (-1) ** k for k, title in enumerate(SETS)}
    measure = partial(outcome_of, monkeypatch, None, released=False)
    assert CONCLUSIONS[0].measure(measure(f1)).verdict == verdict
    assert CONCLUSIONS[1].measure(measure(f1)) is None  # Nothing was fine-tuned.
