import csv
import re

import pytest

from dsn_lite import reproduce
from dsn_lite.claims.ledger import Evidence, Unchecked, Value, like_published
from dsn_lite.claims.table import Context, Paper, Table, check_table
from dsn_lite.report.ledger_files import write_ledger
from dsn_lite.report.markup import to_latex


@pytest.fixture
def checked(tmp_path):
    def check(published, findings):
        (tmp_path / "published").mkdir(exist_ok=True)
        (tmp_path / "published" / "table1.csv").write_text(published)
        table = Table("table1", "Table 1", check=lambda context: findings)
        return check_table(Paper("paper", "Someone.", tmp_path, (table,)), table, Context(tmp_path))

    return check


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
    ],
)
def test_the_tolerance_is_the_printed_rounding(checked, printed, value, verdict):
    assert checked(f"row,a\nr,{printed}\n", {("r", "a"): value}).claims[0].verdict == verdict


def test_swapped_cells_are_noted_and_other_differences_get_their_cause(checked):
    ours = {
        ("r", column): Value(number, Evidence.ARTIFACTS, cause="A slip.")
        for column, number in zip("abcd", (2, 1, 9, 4), strict=True)
    }
    notes = [claim.note for claim in checked("row,a,b,c,d\nr,1.0,2.0,3.0,4.0\n", ours).claims]
    assert ["swapped" in notes[0], "swapped" in notes[1], *notes[2:]] == [True, True, "Cause, a guess: A slip.", ""]


def test_our_number_is_shown_with_the_papers_digits(checked):
    assert (
        like_published(checked("row,a\nr,0.50\n", {("r", "a"): Value(0.4567, Evidence.ARTIFACTS)}).claims[0]) == "0.46"
    )


def test_text_stays_text_in_every_format(checked, tmp_path):
    name = "=<b>&_%|"
    write_ledger([checked(f"row,a\n{name},1.0\n", {(name, "a"): Value(2, Evidence.ARTIFACTS)})], tmp_path / "out")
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
    findings = {(name, f"c{index}"): Unchecked("No data.") for index in range(columns)}
    text = to_latex(checked(f"row,{header}\n{name},{','.join(printed)}\n", findings))
    assert re.findall(r"\d+\.000", text) == printed
    assert [text.count(part) for part in (r"\begin{longtable}", "Table 1.", f"{name} & paper")] == [panels] * 3


def test_the_command_without_data_does_all_that_it_can(run, tmp_path):
    status, output, errors = run("reproduce", "--out", tmp_path)
    assert (status, "0.5867*" in output, "dreem-learning-evaluation.zip is missing" in errors) == (0, True, True)
    with (tmp_path / "claims.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "paper,table,row,column,published,reproduced,evidence,verdict,note,finding"
    assert all(row["note"] for row in rows if row["verdict"] != "matches")
    page = (tmp_path / "index.html").read_text()
    assert page.index("What differs") < page.index("0.5867") < page.index("Counts by table</h2>")
    assert not any(mark in page for mark in ('src="http', "<link", "<script"))


def test_an_unknown_target_lists_the_choices(run):
    assert "alvarez-estevez" in run("reproduce", "nobody")[2]
    status, _, errors = run("reproduce", "alvarez-estevez/table9")
    assert (status, "table4" in errors) == (2, True)


def test_without_out_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(reproduce("alvarez-estevez/table4")) == 84
    assert list(tmp_path.iterdir()) == []
