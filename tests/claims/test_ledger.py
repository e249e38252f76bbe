import csv
import re

import matplotlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsn_lite import reproduce
from dsn_lite.claims.grid import lay_out
from dsn_lite.claims.judging import agrees
from dsn_lite.claims.ledger import Cause, Evidence, Impact, Relation, Unchecked, Value, like_published
from dsn_lite.claims.printed import Rounding
from dsn_lite.claims.summary import ranked_findings
from dsn_lite.claims.table import Context, Paper, Table, check_table
from dsn_lite.report.ledger import files as ledger_files
from dsn_lite.report.markup import to_latex


def write_ledger(tables, folder):
    ledger_files.write_ledger(tables, folder, folder / "data")


@pytest.fixture
def checked(tmp_path):
    def check(published, values, **options):
        (tmp_path / "published").mkdir(exist_ok=True)
        (tmp_path / "published" / "table1.csv").write_text(published)
        table = Table("table1", "Table 1", check=lambda context: values)
        return check_table(Paper("paper", "Someone.", tmp_path, (table,), **options), table, Context(tmp_path))

    return check


def ours(number, **options):
    return Value(number, Evidence.ARTIFACTS, **options)


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [
        ("89.9", Value(89.95, Evidence.ARTIFACTS), "matches"),
        ("89.9", Value(89.951, Evidence.ARTIFACTS), "differs"),
        ("0.70", Value(0.71, Evidence.ARITHMETIC), "differs"),
        ("0.70", Value(0.71, Evidence.ARITHMETIC, slack=0.005), "matches"),
        ("9.3e4", Value(92_896, Evidence.ARTIFACTS), "matches"),
        ("9.3e4", Value(93_600, Evidence.ARTIFACTS), "differs"),
        ("0.70", Value(0.70, Evidence.REDUCED), "unchecked"),
        ("0.70", Value(float("nan"), Evidence.RETRAINED), "unchecked"),
        ("0.70", Unchecked("No data."), "unchecked"),
        ("0.70", ours(0.70, doubt="Our trim."), "unchecked"),
        ("0.70", ours(0.90, doubt="Our trim."), "unchecked"),
        ("0.70", ours(0.20, relation=Relation.AT_LEAST), "matches"),
        ("0.70", ours(0.71, relation=Relation.AT_LEAST), "differs"),
        ("0.70", ours(0.90, relation=Relation.AT_MOST), "matches"),
        ("0.70", ours(0.69, relation=Relation.AT_MOST), "differs"),
        ("0.70", ours(0.71, slack=0.01, relation=Relation.ABOUT), "matches"),
        ("0.70", ours(0.90, slack=0.01, relation=Relation.ABOUT), "unchecked"),
        ("0.70", ours(0.90, reference="0.90"), "matches"),
        ("0.70", ours(0.70, reference="0.90"), "differs"),
    ],
)
def test_the_tolerance_is_the_printed_rounding(checked, printed, value, verdict):
    assert checked(f"row,a\nr,{printed}\n", {("r", "a"): value}).claims[0].verdict == verdict


@pytest.mark.parametrize(
    ("printed", "number", "allowed_by"),
    [
        ("11.3", 11.39, {"NEAREST_OR_CUT", "BY_HAND"}),
        ("-11.3", -11.39, {"NEAREST_OR_CUT", "BY_HAND"}),
        ("83.0", 82.947, {"BY_HAND"}),
        ("83.0", 82.94, set()),
        ("11.3", 11.4, set()),
        ("20", 21, set()),
    ],
)
def test_a_paper_is_allowed_its_own_rounding_and_no_more(printed, number, allowed_by):
    assert {rounding.name for rounding in Rounding if agrees(printed, ours(number), rounding)} == allowed_by


@settings(derandomize=True, max_examples=60)
@given(st.floats(-1000, 1000), st.integers(1, 4))
def test_any_number_matches_itself_rounded_and_not_its_second_neighbours(number, decimals):
    step = 10.0**-decimals
    for rounding in Rounding:
        found = [agrees(f"{number + k * step:.{decimals}f}", ours(number), rounding) for k in (-2, 0, 2)]
        assert found == [False, True, False]


def test_a_doubted_number_and_a_bound_are_shown_for_what_they_are(checked):
    values = {("r", "a"): ours(2, doubt="Our trim."), ("r", "b"): ours(1, relation=Relation.AT_LEAST)}
    table = checked("row,a,b\nr,1.0,3.0\n", values)
    doubted, bound = table.claims
    assert doubted.reproduced == 2
    assert doubted.note == "Our trim."
    assert doubted.finding == ""
    assert bound.note.startswith("Only a lower bound")
    assert [entry.marked for entry in lay_out(table).rows["r"]] == ["2.0?", "≥1.0"]
    assert "? unchecked. Our trim." in lay_out(table).legend
    assert to_latex(table).isascii()


def test_swapped_cells_are_one_finding_and_other_differences_keep_their_cause(checked):
    values = {("r", column): ours(number, cause="A slip.") for column, number in zip("abcd", (2, 1, 9, 4), strict=True)}
    claims = checked("row,a,b,c,d\nr,1.0,2.0,3.0,4.0\n", values).claims
    assert [claim.finding for claim in claims] == [*["paper/swapped-a-b"] * 2, "paper/table1-artifacts", ""]
    assert all(claim.note.startswith("Cause, shown: a and b are swapped") for claim in claims[:2])
    assert [claim.note for claim in claims[2:]] == ["Cause, a guess: A slip.", ""]


@pytest.mark.parametrize(
    ("explained", "proof"),
    [
        ((1, 2), "The cause is shown: computed so, it gives all 2"),
        ((1, 7), "The cause is not shown: computed so, it gives 1 of"),
        ((None, None), "The cause is not shown."),
    ],
)
def test_a_cause_is_shown_only_if_it_computes_every_printed_number(checked, explained, proof):
    cause = Cause("why", "Title", "Because.")
    values = {("r", column): ours(9, cause=cause, explained=one) for column, one in zip("ab", explained, strict=True)}
    [finding] = ranked_findings([checked("row,a,b\nr,1.0,2.0\n", values)])
    assert finding.proof.startswith(proof)


def test_findings_are_ranked_by_what_they_change_and_each_cause_is_told_once(checked, tmp_path):
    impacts = zip("abcd", (Impact.SLIP, Impact.SLIP, Impact.NUMBER, Impact.CONCLUSION), strict=True)
    values = {
        ("r", column): ours(9, cause=Cause(impact, "Title", f"Why {impact}.", impact)) for column, impact in impacts
    }
    table = checked("row,a,b,c,d\nr,1.0,2.0,3.0,8.9\n", values)
    assert [(found.name, len(found.differences)) for found in ranked_findings([table])] == [
        ("paper/conclusion", 1),
        ("paper/number", 1),
        ("paper/slip", 2),
    ]
    write_ledger([table], tmp_path / "out")
    for name in ("index.html", "findings.md"):
        assert (tmp_path / "out" / name).read_text("utf-8").count("Why slip.") == 1


def test_our_number_is_shown_with_the_papers_digits(checked):
    assert (
        like_published(checked("row,a\nr,0.50\n", {("r", "a"): Value(0.4567, Evidence.ARTIFACTS)}).claims[0]) == "0.46"
    )


def test_a_number_that_the_paper_cut_off_gets_a_further_digit(checked):
    [claim] = checked("row,a\nr,11.3\n", {("r", "a"): ours(11.39)}, rounding=Rounding.NEAREST_OR_CUT).claims
    assert claim.verdict == "matches"
    assert like_published(claim) == "11.39"


def test_text_stays_text_in_every_format(checked, tmp_path):
    name = "=<b>&_%|"
    write_ledger(
        [checked(f"row,a\n{name},1.0\n", {(name, "a"): ours(2, cause=Cause("x", name, name))})], tmp_path / "out"
    )
    files = ("index.html", "claims.csv", "paper/table1.md", "paper/table1.tex")
    texts = {path.suffix: path.read_text("utf-8") for path in map((tmp_path / "out").joinpath, files)}
    assert "<b>&_" not in texts[".html"]
    assert "=&lt;b&gt;&amp;_%|" in texts[".html"]
    assert r"=\<b\>\&\_%\|" in texts[".md"]
    assert r"=\textless{}b\textgreater{}\&\_\%\textbar{}" in texts[".tex"]
    assert f",'{name}," in texts[".csv"]


@pytest.mark.parametrize(("columns", "name", "panels"), [(5, "r", 1), (12, "r", 2), (3, "r" * 90, 3)])
def test_a_wide_latex_table_continues_below_and_loses_no_cell(checked, columns, name, panels):
    printed = [f"{index + 100}.000" for index in range(columns)]
    header = ",".join(f"c{index}" for index in range(columns))
    values = {(name, f"c{index}"): Unchecked("No data.") for index in range(columns)}
    text = to_latex(checked(f"row,{header}\n{name},{','.join(printed)}\n", values))
    assert re.findall(r"\d+\.000", text) == printed
    assert [text.count(part) for part in (r"\begin{longtable}", "Table 1.", f"{name} & paper")] == [panels] * 3


def test_the_command_without_data_does_all_that_it_can_and_writes_nothing_there(run, tmp_path):
    status, output, errors = run("reproduce", "--out", tmp_path, "--data", tmp_path / "data")
    assert status == 0
    assert "dreem-learning-evaluation.zip is missing" in errors
    assert not list((tmp_path / "data").rglob("*"))
    assert len((output + errors).splitlines()) <= 70
    assert re.search("consistent +On external data, the ensemble", output)
    assert re.search("unchecked +SimpleSleepNet beats the best", output)
    with (tmp_path / "claims.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "paper,table,row,column,published,reproduced,evidence,verdict,note,finding,basis"
    assert all(row["note"] for row in rows if row["verdict"] != "matches")
    assert all(bool(row["finding"]) == (row["verdict"] == "differs") for row in rows)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.index("he ensemble beats") < page.index("<img") < page.index("0.5867") < page.index("Counts by table")
    assert not any(mark in page for mark in ('src="http', "<link", "<script"))
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))


def test_a_named_table_is_printed_with_its_conclusions_and_figure(run, tmp_path):
    status, output, _ = run("reproduce", "alvarez-estevez/table4", "--out", tmp_path)
    assert status == 0
    assert "0.5867*" in output
    assert "the ensemble beats" in output
    assert (tmp_path / "alvarez-estevez" / "table4.png").exists()


def test_a_figure_is_rendered_again_only_if_something_in_it_can_differ(tmp_path, monkeypatch):
    def picture(folder):
        reproduce("alvarez-estevez/table4", out=tmp_path / folder)
        return (tmp_path / folder / "alvarez-estevez" / "table4.png").read_bytes()

    first = picture("first")
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    assert picture("cold") == first
    monkeypatch.setattr(ledger_files, "figure_bytes", lambda *_: b"rendered again")
    assert picture("warm") == first
    with matplotlib.rc_context({"font.size": 20}):
        assert picture("other style") == b"rendered again"
    monkeypatch.setattr(ledger_files, "of_package", lambda: "edited")
    assert picture("other source") == b"rendered again"


def test_an_unknown_target_lists_the_choices(run):
    assert "alvarez-estevez" in run("reproduce", "nobody")[2]
    status, _, errors = run("reproduce", "alvarez-estevez/table9")
    assert status == 2
    assert "table4" in errors


def test_without_out_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(reproduce("alvarez-estevez/table4")) == 84
    assert list(tmp_path.iterdir()) == []
