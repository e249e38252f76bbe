import io
import re

import pytest
from rich.console import Console

from dsn_lite import reproduce
from dsn_lite.api.reproduce import check_tables
from dsn_lite.experiments.options import StudyContext
from dsn_lite.report.ledger.terminal import print_tables


@pytest.mark.parametrize("target", ["alvarez-estevez/table4", "deepsleepnet-lite/table9"])
def test_at_any_width_computed_numbers_stand_on_the_line_that_names_their_source(target, tmp_path):
    [checked] = check_tables([target], StudyContext(tmp_path), None)
    for width in range(50, 110):
        console = Console(file=io.StringIO(), width=width)
        print_tables(console, [checked])
        lines = console.file.getvalue().splitlines()
        assert max(len(line) for line in lines if re.search(r"\d\.\d", line)) <= width
        above = [lines[index - 1] for index, line in enumerate(lines) if line.startswith("  from ")]
        assert {re.split(r"\s+-?\d+\.\d", line)[0].strip() for line in above} == {c.row for c in checked.claims}, width


def test_without_files_one_warning_a_paper_says_what_to_put_where_and_the_page_has_the_rest(run, tmp_path):
    status, _, errors = run("reproduce", "robustsleepnet", "--out", tmp_path)
    assert status == 0
    assert errors.count("Warning:") == 1
    assert errors.count("data fetch small-files") == 1
    assert "fig_6/FT_learning_curve.csv is missing" in (tmp_path / "index.html").read_text(encoding="utf-8")


# In table1 and figure4 the check catches the error itself, and goes on without the files.
@pytest.mark.parametrize("target", ["simplesleepnet/table3", "robustsleepnet/table1", "deepsleepnet-lite/figure4"])
def test_a_ledger_without_its_downloads_says_so_first_with_the_remedy(run, tmp_path, target):
    first_line = run("reproduce", target, "--out", tmp_path)[1].splitlines()[0]
    top_of_page = (tmp_path / "index.html").read_text(encoding="utf-8").partition("</h1>\n")[2].splitlines()[0]
    top_of_findings = (tmp_path / "findings.md").read_text(encoding="utf-8").partition("## ")[0]
    for text in (first_line, top_of_page, top_of_findings):
        assert re.search("incomplete.*DSN.*OFFLINE.*dsn-lite data fetch small-files", text)


def test_the_function_says_so_too(capsys):
    reproduce("simplesleepnet/table3")
    assert "incomplete" in capsys.readouterr().err


def test_a_ledger_that_needs_no_download_is_not_called_incomplete(run, tmp_path):
    assert "incomplete" not in run("reproduce", "alvarez-estevez/table4", "--out", tmp_path)[1].lower()


def test_a_bound_keeps_its_sign_on_a_terminal_without_unicode(tmp_path):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii", errors="replace")
    print_tables(
        Console(file=screen, width=100), check_tables(["deepsleepnet-lite/table4"], StudyContext(tmp_path), None)
    )
    text = screen.buffer.getvalue().decode()
    assert ">0.111" in text
    assert "> Only a lower bound" in text
