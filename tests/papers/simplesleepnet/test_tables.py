import csv
from types import SimpleNamespace

import numpy as np
import pytest

from dsn_lite.api.reproduce import check_tables
from dsn_lite.claims.summary import by_paper, ranked_findings
from dsn_lite.claims.table import Context
from dsn_lite.experiments.options import StudyContext
from dsn_lite.papers.simplesleepnet.results.checks.predictions import check_table3, cohorts
from dsn_lite.papers.simplesleepnet.results.conclusions import CONCLUSIONS


@pytest.fixture(scope="module")
def context(real):
    real("dod/dreem-learning-evaluation.zip")
    real("dod/dreem-learning-evaluation-final.zip")
    return StudyContext(real())


@pytest.fixture(scope="module")
def paper(context):
    names = ("table1", "table3", "table4", "table7", "table8", "section3", "text")
    return by_paper(check_tables([f"simplesleepnet/{name}" for name in names], context, None))[0]


def claims(paper, table, row=""):
    return {(claim.row, claim.column): claim for claim in paper.claims if claim.table == table and row in claim.row}


def test_table3_equals_the_authors_program(context, real):
    scores = {}
    for cohort in context.once(cohorts):
        raters = cohort.experiment("base_models") | {"overall scorers": np.concatenate(cohort.panel.scorers)}
        scores[cohort.files.cohort] = raters | {f"scorer_{k}": found for k, found in enumerate(cohort.panel.scorers, 1)}
    metrics = ["f1", "accuracy", "kappa", "f1_W", "f1_N1", "f1_N2", "f1_N3", "f1_REM"]
    rows = list(csv.DictReader(real("reference/dod-metrics.csv").read_text().splitlines()))
    assert len(rows) == 192
    for row in rows:
        found = scores[row["dataset"]][row["rater"].lower()][:, metrics.index(row["metric"])] / 100
        assert (found.mean(), found.std()) == pytest.approx((float(row["mean"]), float(row["std"])), abs=1e-6)


def test_table3_is_judged_by_the_final_predictions_where_there_are_any(paper):
    final = claims(paper, "table3", "Chambon") | claims(paper, "table3", "DOD-O Tsinalis")
    assert [cell for cell, claim in final.items() if claim.verdict != "matches"] == [
        ("DOD-H Chambon et al.", "Accuracy"),
        ("DOD-O Chambon et al.", "W SD"),
    ]
    superseded = claims(paper, "table3", "DOD-H Tsinalis").values()
    assert {(claim.verdict, claim.reproduced is None) for claim in superseded} == {("unchecked", False)}
    assert {claim.verdict for claim in claims(paper, "table3", "SimpleSleepNet").values()} == {"matches"}


def test_without_the_final_archive_superseded_predictions_accuse_nobody(context, tmp_path):
    lacking = Context(tmp_path, _shared={cohorts: (context.once(cohorts), set())})
    doubts = {value.doubt for (row, _), value in check_table3(lacking).items() if "Chambon" in row}
    assert ["final.zip is missing" in doubt for doubt in doubts] == [True]


def test_table7_is_the_models_averaged_with_the_scorers(paper):
    first = ranked_findings(paper.tables)[0]
    assert first.name == "simplesleepnet/transfer-averaged-with-scorers"
    assert len(first.differences) == 12
    assert first.is_shown
    f1 = [(one.value.number, one.value.explained) for one in first.differences if one.claim.column == "F1"]
    np.testing.assert_allclose(f1, [(84.15, 84.77), (55.95, 62.66)], atol=0.01)


def test_the_swaps_are_shown(paper):
    proofs = {found.cause.name: found.is_shown for found in paper.findings}
    assert proofs["swapped-f1-accuracy"]
    assert proofs["swapped-n1-n2"]
    assert claims(paper, "text")["Abstract: the scorers' F1", "DOD-O"].finding.endswith("swapped-f1-accuracy")


def test_rounding_and_our_own_cut_accuse_nobody(paper):
    verdicts = [claim.verdict for claim in claims(paper, "table8").values()]
    assert verdicts.count("matches") == 15
    assert verdicts.count("unchecked") == 3
    assert "differs" not in {claim.verdict for claim in claims(paper, "table1").values()}
    assert [cell for cell, claim in claims(paper, "section3").items() if claim.verdict != "matches"] == [
        ("DOD-H", "Scorer 1")
    ]


def test_it_beats_the_average_scorer_but_not_surely_the_best(paper):
    average, best, *others = paper.conclusions.values()
    assert average.verdict == "holds"
    assert "DOD-H, the average scorer 3.1 (1.1 to 5.3)" in average.note
    assert best.verdict == "inconclusive"
    assert "DOD-O, the best scorer 0.3 (-2.4 to 2.4)" in best.note
    assert [found.verdict for found in others] == ["inconclusive"] * 2 + ["holds"] * 2


def test_stored_runs_are_paired_with_the_scorers_by_night(context):
    """The runs are stand-ins: the consensus itself, in another order than the scorers' files."""
    results = {
        (cohort.name, "SimpleSleepNet"): [
            SimpleNamespace(name=night, onset=0, probabilities=np.eye(5)[voted.stages])
            for night, voted in reversed(cohort.panel.references.items())
        ]
        for cohort in context.once(cohorts)
    }
    planner = SimpleNamespace(simulated=False, context=context)
    outcome = SimpleNamespace(planner=planner, grouped=lambda: results, shortfall=lambda names: "")
    _, best, networks = (conclusion.measure(outcome) for conclusion in CONCLUSIONS[:3])
    assert best.verdict == "holds"
    assert best.evidence == "retrained"
    assert "DOD-H, the best scorer 11.3 (" in best.note
    assert networks is None
