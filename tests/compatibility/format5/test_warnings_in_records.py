"""A night's record of format 3, which holds its warnings. The night is simulated, and has three stray bytes."""

from pathlib import Path

import pytest

from dsn_lite.staged.records import read_record

HERE = Path(__file__).parent


def test_the_warnings_are_read_with_their_topics():
    warnings = read_record(HERE / "staged", "a").warnings
    assert warnings["The recording has 3 bytes after its last complete data record; they are ignored."] == "file"


@pytest.mark.parametrize("earlier", ["format3", "format4"])
def test_the_warnings_of_an_earlier_record_are_not_known(earlier):
    assert read_record(HERE.parent / earlier / "staged", "a").warnings is None
