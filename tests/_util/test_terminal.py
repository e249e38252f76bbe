"""A file's name or content must not steer the terminal."""

import io

import pytest
from rich.table import Table

from dsn_lite import DataWarning, InputError, read_hypnogram
from dsn_lite._util import console
from dsn_lite.cli.common import output, print_error, print_warning, show
from dsn_lite.errors import warn

NAME = "é\x1b]0;x\x07\r\x9b2J\u202e.edf"
SHOWN = r"é\x1b]0;x\x07\r\x9b2J\u202e.edf"


def in_a_table(text):
    table = Table("night")
    table.add_row(text)
    output.print(table)


@pytest.mark.parametrize("print_it", [show, print_error, print_warning, console.say, in_a_table])
def test_control_characters_are_spelled_out(capsys, print_it):
    print_it(NAME)
    assert SHOWN in "".join(capsys.readouterr())


def test_a_name_cannot_add_a_line_to_an_error(capsys):
    print_error("a\nDone.")
    assert capsys.readouterr().err == "Error: a\\nDone.\n"


def test_in_a_progress_bar(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "console", console.Terminal())
    console.console.file = io.StringIO()
    assert list(console.track([1], NAME, 1)) == [1]
    assert SHOWN in console.console.file.getvalue()


def test_in_what_python_itself_prints():
    with pytest.raises(InputError) as error:
        read_hypnogram(NAME)
    with pytest.warns(DataWarning) as warnings:
        warn(NAME)
    assert str(error.value).startswith(SHOWN)
    assert str(warnings[0].message) == SHOWN
