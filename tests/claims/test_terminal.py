import io
import re

import pytest
from rich.console import Console

from dsn_lite.api.reproduce import check_tables
from dsn_lite.claims.table import Context
from dsn_lite.report.terminal import print_tables


@pytest.mark.parametrize("target", ["alvarez-estevez/table4", "deepsleepnet-lite/table9"])
def test_at_any_width_our_numbers_stand_on_the_line_that_says_ours(target, tmp_path):
    [checked] = check_tables([target], Context(tmp_path), None)
    for width in range(50, 110):
        console = Console(file=io.StringIO(), width=width)
        print_tables(console, [checked])
        lines = console.file.getvalue().splitlines()
        assert max(map(len, lines)) <= width
        above = [lines[index - 1] for index, line in enumerate(lines) if line.startswith("  ours")]
        assert {re.split(r"\s+-?\d+\.\d", line)[0].strip() for line in above} == {c.row for c in checked.claims}, width


def test_without_files_one_warning_a_paper_says_what_to_put_where_and_the_page_has_the_rest(run, tmp_path):
    status, _, errors = run("reproduce", "robustsleepnet", "--out", tmp_path)
    assert (status, errors.count("Warning:"), errors.count("data fetch small-files")) == (0, 1, 1)
    assert "fig_6/FT_learning_curve.csv is missing" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_a_bound_keeps_its_sign_on_a_terminal_without_unicode(tmp_path):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii", errors="replace")
    print_tables(Console(file=screen, width=100), check_tables(["deepsleepnet-lite/table4"], Context(tmp_path), None))
    text = screen.buffer.getvalue().decode()
    assert (">0.111" in text, "> Only a lower bound" in text) == (True, True)
