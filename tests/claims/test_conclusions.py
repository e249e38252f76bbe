from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dsn_lite.claims.conclusions import Judgement, Standing, all_above
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.summary import PaperSummary
from dsn_lite.claims.table import Conclusion, Context, Paper, Table, check_table
from dsn_lite.errors import MissingDataError
from dsn_lite.metrics.intervals import Interval, bootstrap, mean_interval, paired_interval
from dsn_lite.papers import all_papers

ABOVE, ACROSS, BELOW = Interval(2, 1, 3), Interval(1, -1, 3), Interval(-2, -3, -1)
PRINTED = Judgement(Standing.HOLDS, Evidence.ARITHMETIC, "By the table.")
TRAINED = Judgement(Standing.FAILS, Evidence.RETRAINED, "By our runs.")


def runs(shortfall="", credit=""):
    return SimpleNamespace(shortfall=shortfall, credit=credit)


def measure(outcome):
    return TRAINED.of_runs(outcome.shortfall)


def judged(folder, outcome=None, **ways):
    table = Table("table1", "Table 1", study=list, needs="a set")
    paper = Paper("paper", "Someone.", folder, (table,), conclusions=(Conclusion("It works", "table1", **ways),))
    [judgement] = check_table(paper, table, Context(folder), outcome).judgements.values()
    return judgement


@pytest.mark.parametrize(
    ("intervals", "verdict"),
    [((ABOVE, ABOVE), "holds"), ((ABOVE, ACROSS), "inconclusive"), ((ACROSS, BELOW), "fails"), ((), "unchecked")],
)
def test_a_conclusion_is_as_weak_as_its_weakest_part(intervals, verdict):
    assert all_above(dict(zip("ab", intervals, strict=False)), Evidence.ARTIFACTS, "Gain").verdict == verdict


def test_the_strongest_evidence_decides_and_reduced_runs_never_do(tmp_path):
    ways = {"check": lambda context: PRINTED, "measure": measure}
    assert judged(tmp_path, **ways).note == "The only evidence is the paper's own tables. By the table."
    assert judged(tmp_path, runs(), **ways) == TRAINED
    assert judged(tmp_path, runs(credit="Packed by A."), **ways).note == "By our runs. Packed by A."
    reduced = judged(tmp_path, runs("Simulated."), **ways)
    assert reduced.verdict == "holds"
    assert reduced.evidence == "arithmetic"
    assert reduced.note.endswith("not judged. Simulated. By our runs.")
    alone = judged(tmp_path, runs("Simulated."), measure=measure)
    assert alone.verdict == "unchecked"
    assert alone.evidence == "reduced"


def test_simulated_runs_from_a_pack_show_no_conclusion_that_rests_on_other_evidence(tmp_path):
    table = Table("table1", "Table 1", study=list, needs="a set")
    conclusions = (
        Conclusion("It was printed", "table1", check=lambda context: PRINTED),
        Conclusion("It was run", "table1", measure=measure),
    )
    paper = Paper("paper", "Someone.", tmp_path, (table,), conclusions=conclusions)
    simulated = SimpleNamespace(shortfall="Simulated.", credit="", is_simulated=True)
    summary = PaperSummary(paper, [check_table(paper, table, Context(tmp_path), simulated)])
    assert list(summary.shown_conclusions) == ["It was run"]


def test_an_unchecked_conclusion_says_what_would_check_it(tmp_path):
    def lacking(context):
        raise MissingDataError("Save it there.")

    assert "`dsn-lite reproduce paper/table1 --retrain`" in judged(tmp_path).note
    assert judged(tmp_path, check=lacking) == Judgement(Standing.UNCHECKED, None, "Save it there.")


@pytest.mark.parametrize("paper", all_papers().values(), ids=all_papers())
def test_each_paper_names_its_version_and_conclusions_that_fit_a_line(paper):
    assert paper.version
    assert len(paper.conclusions) >= 4
    assert {conclusion.table for conclusion in paper.conclusions} <= {table.name for table in paper.tables}
    assert max(len(conclusion.statement) for conclusion in paper.conclusions) <= 62


def test_pairing_finds_a_small_gain_among_unlike_nights():
    random = np.random.default_rng(1)
    nights, gains = random.normal(80, 10, 200), random.normal(0.5, 1, 200)
    expected = stats.ttest_rel(nights + gains, nights).confidence_interval()
    assert paired_interval(nights + gains, nights)[1:] == pytest.approx(tuple(expected), abs=0.02)
    assert mean_interval(gains)[1:] == pytest.approx(tuple(expected))


def test_too_few_units_decide_nothing():
    intervals = {"a": bootstrap([5, 6, 7]), "b": mean_interval([5])}
    judgement = all_above(intervals, Evidence.RETRAINED, "Gain")
    assert judgement.verdict == "inconclusive"
    assert judgement.note == "Gain: a 6.0 (no interval); b 5.0 (no interval)."


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100)), min_size=5, max_size=12))
def test_exchanging_the_sides_mirrors_the_interval(pairs):
    first, second = np.transpose(pairs)
    estimate, low, high = paired_interval(second, first)
    assert paired_interval(first, second) == pytest.approx((-estimate, -high, -low))
