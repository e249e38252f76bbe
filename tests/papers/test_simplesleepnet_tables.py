import csv

import numpy as np
import pytest

from dsn_lite import reproduce
from dsn_lite.claims.table import Context
from dsn_lite.papers.simplesleepnet.checks.predictions import cohorts


@pytest.fixture(scope="module")
def data(real):
    real("dod")
    return real()


def test_table3_equals_the_authors_program(data, real):
    scores = {}
    for cohort in cohorts(Context(data)):
        raters = cohort.score(f"{cohort.files.cohort}/base_models") | {
            "overall scorers": np.concatenate(cohort.panel.scorers)
        }
        scores[cohort.files.cohort] = raters | {f"scorer_{k}": found for k, found in enumerate(cohort.panel.scorers, 1)}
    metrics = ["f1", "accuracy", "kappa", "f1_W", "f1_N1", "f1_N2", "f1_N3", "f1_REM"]
    rows = list(csv.DictReader(real("reference/dod-metrics.csv").read_text().splitlines()))
    assert len(rows) == 192
    for row in rows:
        found = scores[row["dataset"]][row["rater"].lower()][:, metrics.index(row["metric"])] / 100
        assert (found.mean(), found.std()) == pytest.approx((float(row["mean"]), float(row["std"])), abs=1e-6)


def test_table3_findings(data):
    claims = {(claim.row, claim.column): claim for claim in reproduce("simplesleepnet/table3", data=data)}
    tsinalis = claims["DOD-O Tsinalis et al.", "F1"]
    assert (tsinalis.published, round(tsinalis.reproduced, 1), tsinalis.verdict) == ("83.5", 79.1, "differs")
    assert "swapped" in claims["DOD-O Scorer (worst)", "N1"].note
    assert {claim.verdict for (row, _), claim in claims.items() if "SimpleSleepNet" in row} == {"matches"}
