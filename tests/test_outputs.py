import csv

import pytest

from dsn_lite import InputError
from dsn_lite.outputs import atomic_path, write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk():
        with atomic_path(tmp_path / "out.csv") as temporary:
            temporary.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match=r"out\.csv cannot be written: No space"):
        fill_the_disk()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}


def test_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "out.csv", ["a"], [["=1+1"], ["-A1"], ["@x"], ['a,"b"'], ["-0.25"], ["-1e-05"]])
    cells = [cell for [cell] in csv.reader((tmp_path / "out.csv").read_text().splitlines())]
    assert cells == ["a", "'=1+1", "'-A1", "'@x", 'a,"b"', "-0.25", "-1e-05"]
