import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.staged import prediction_of, write_staged

from dsn_lite import InputError, pack, reproduce, statistics, train
from dsn_lite._util.outputs import RECORD, all_or_none, atomic_path, own_outputs, write_csv, write_text

PACKED = Path(__file__).parents[1] / "compatibility" / "format2" / "pack"
STAGES = np.arange(40) % 5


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


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_all(folder, names, text, together=own_outputs):
    with together():
        for name in names:
            write_text(folder / name, text)


def hold_open(monkeypatch, held):
    """As Excel does on Windows."""
    replace = Path.replace

    def refuse(source, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)


def test_a_record_that_was_cut_off_still_takes_the_next_output(tmp_path):
    (tmp_path / RECORD).write_text("sha256,name\n3a7bd3e2")
    write_all(tmp_path, ["n.csv"], "old")
    write_all(tmp_path, ["n.csv"], "new")
    assert (tmp_path / "n.csv").read_text() == "new"


@pytest.mark.parametrize("held", ["n.html", "n.csv", "n.edf"])
def test_a_file_held_open_leaves_all_as_they_were(held, tmp_path, monkeypatch):
    write_all(tmp_path, ["n.html", "n.csv", "n.edf"], "old", all_or_none)
    before = contents(tmp_path)
    hold_open(monkeypatch, tmp_path / held)
    with pytest.raises(InputError, match=f"{held} cannot be replaced.*close it"):
        write_all(tmp_path, ["new.txt", "n.html", "n.csv", "n.edf"], "new", all_or_none)
    assert contents(tmp_path) == before


def test_an_output_without_a_record_can_be_replaced_once_it_is_closed(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("old")
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / "a.csv")
        with pytest.raises(InputError, match="close it"), own_outputs(lambda path: True):
            write_text(tmp_path / "a.csv", "new")
    write_all(tmp_path, ["a.csv"], "new")
    assert (tmp_path / "a.csv").read_text() == "new"


def test_an_output_is_replaced_until_the_user_edits_it(tmp_path):
    write_all(tmp_path, ["a.md", "b.tex"], "first")
    write_all(tmp_path, ["a.md", "b.tex"], "second")
    (tmp_path / "b.tex").write_text("second, edited")
    with pytest.raises(InputError, match=r"b\.tex has changed"):
        write_all(tmp_path, ["a.md", "b.tex"], "third")
    assert (tmp_path / "a.md").read_text() == "second"


def test_a_link_is_not_replaced(tmp_path):
    (tmp_path / "a.md").symlink_to(tmp_path / "unmounted")
    with pytest.raises(InputError, match="is a link"):
        write_all(tmp_path, ["a.md"], "new")


@pytest.mark.parametrize(
    "name",
    ["index.html", "claims.csv", "conclusions.csv", "findings.md"]
    + [f"alvarez-estevez/table4.{suffix}" for suffix in ("md", "tex", "png", "pdf")],
)
def test_reproduce_refuses_before_it_checks_a_table(name, tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.api.reproduce.check_table", None)
    write_text(tmp_path / name, "mine")
    with pytest.raises(InputError, match="is kept"):
        reproduce("alvarez-estevez/table4", out=tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_pack_keeps_the_pack_of_another_lab(tmp_path):
    theirs = shutil.copy(pack(PACKED / "run", by="Lab B", out=tmp_path / "b" / "runs.zip"), tmp_path / "runs.zip")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="is kept"):
        pack(PACKED / "run", by="Lab A", out=theirs)
    assert contents(tmp_path) == before


def test_pack_replaces_an_unrecorded_pack_whose_runs_it_keeps(tmp_path):
    merged = shutil.copy(PACKED / "runs.zip", tmp_path / "all.zip")
    pack(PACKED / "runs.zip", PACKED / "run", by="Lab A", out=merged)
    assert merged.stat().st_size > (PACKED / "runs.zip").stat().st_size


def test_evaluate_refuses_before_it_evaluates(run, tmp_path):
    table = write_staged(tmp_path / "staged", "n", STAGES)
    (tmp_path / "confusion.png").write_text("mine")
    _, printed, errors = run("evaluate", table, table, "--out", tmp_path)
    assert "confusion.png exists" in errors
    assert not printed


def test_statistics_keeps_a_table_that_the_user_added_to(tmp_path):
    table, out = write_staged(tmp_path / "staged", "n", STAGES), tmp_path / "all.csv"
    statistics(table, out=out)
    out.write_text(out.read_text() + "a night scored on paper\n")
    with pytest.raises(InputError, match="has changed"):
        statistics(table, out=out)


@pytest.mark.parametrize("method", ["write_csv", "write_edf", "write_report"])
def test_a_prediction_replaces_only_its_own_kind_of_file(method, tmp_path):
    write = getattr(prediction_of(tmp_path / "n.edf", STAGES), method)
    write(tmp_path / "ours")
    write(tmp_path / "ours")
    (tmp_path / "scoring").write_text("onset,duration,stage\n0,30,W\n")
    with pytest.raises(InputError, match="is kept"):
        write(tmp_path / "scoring")


@pytest.mark.parametrize("name", ["history.png", "checkpoint.npz", "last_state.npz", "fold-2/history.png"])
def test_train_refuses_a_folder_with_a_file_that_it_would_replace(name, cohort, tmp_path):
    write_text(tmp_path / name, "mine")
    with pytest.raises(InputError, match="would be overwritten"):
        train("deepsleepnet-lite", cohort, tmp_path, passes=1, folds=2 if "fold" in name else None)
    assert contents(tmp_path) == {name: b"mine"}
