"""Several nights at once, reruns and Dask, with the small model that the first release stored."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

from dsn_lite import DataWarning, Stager, read_hypnogram, statistics
from dsn_lite._util.parallel import connect
from dsn_lite.papers.robustsleepnet.weights import RELEASED

STORED = Path(__file__).parents[1] / "compatibility" / "format1"
# Dies as the third night's last file is about to take its place.
KILLED = """
import os, pathlib, sys
from dsn_lite.cli import main
replace = pathlib.Path.replace
pathlib.Path.replace = lambda own, to: os._exit(9) if to.name == "c.hypnogram.edf" else replace(own, to)
main(sys.argv[1:])
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "nights", "nights")
    shutil.copytree(STORED / "run", "model")
    return ["stage", "nights", "--model", "model"]


@pytest.fixture
def staged(monkeypatch):
    """The names of the nights that went through the model."""
    names, stage = [], Stager.stage
    monkeypatch.setattr(Stager, "stage", lambda own, path: names.append(path.stem) or stage(own, path))
    return names


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.suffix != ".lock"}


def test_at_once_or_on_dask_the_files_are_those_of_one_at_a_time(run, command):
    assert run(*command, "--jobs", 1, "--out", "plain")[0] == run(*command, "--jobs", 3, "--out", "at-once")[0] == 0
    Path("nights/broken.edf").write_text("not EDF")
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, dashboard_address=None) as cluster:
        status, _, errors = run(*command, "--scheduler", cluster.scheduler_address, "--out", "dask")
    assert status == 1
    assert "broken.edf is not an EDF file" in errors
    assert len(contents("plain")) == 12
    on_dask = contents("dask")
    assert b"is not an EDF file" in on_dask.pop("broken.night.json")
    assert contents("at-once") == on_dask == contents("plain")


def test_a_scheduler_without_workers_says_what_it_waits_for():
    with (
        LocalCluster(n_workers=0, processes=False, dashboard_address=None) as cluster,
        pytest.warns(DataWarning, match="has no workers. Waiting for one"),
    ):
        connect(cluster.scheduler_address).close()


def test_a_rerun_after_a_kill_does_only_what_is_left_and_clears_up(run, command, staged):
    run(*command, "--out", "unbroken")
    killed = subprocess.run([sys.executable, "-c", KILLED, *command, "--jobs", "1"], capture_output=True)
    assert killed.returncode == 9
    assert len(list(Path("staged").glob(".*.partial.edf"))) == 1
    staged.clear()
    status, printed, _ = run(*command)
    assert status == 0
    assert staged == ["c"]
    assert "Skipped 2 night(s)" in printed
    assert contents("staged") == contents("unbroken")


def test_a_night_is_done_again_if_it_its_settings_or_its_files_changed(run, command, staged):
    def staged_by(*options):
        staged.clear()
        assert run(*command, *options)[0] == 0
        return sorted(staged)

    assert staged_by() == [*"abc"]
    assert staged_by() == []
    assert staged_by("--review", 0.5) == [*"abc"]
    assert staged_by() == [*"abc"]
    Path("staged/a.hypnogram.edf").unlink()
    report = Path("staged/b.html")
    report.write_bytes(report.read_bytes()[:1000])
    assert staged_by() == ["a", "b"]
    night = Path("nights/c.edf")
    night.write_bytes(night.read_bytes()[:-2] + b"\1\1")
    assert staged_by() == ["c"]


def test_a_folder_of_the_earlier_default_is_staged_again_or_warned_of(run, command, staged, weights, monkeypatch):
    options = ["--data", weights, "--out", "o"]
    with monkeypatch.context() as earlier:
        earlier.setitem(RELEASED, "robustsleepnet", ("cap", *RELEASED["robustsleepnet"]))
        run("stage", "nights", *options)
    table = Path("o/b.csv")
    header, first, *rest = table.read_text().splitlines()
    cells = first.split(",")
    cells[3] = corrected = "N3" if cells[3] != "N3" else "W"
    table.write_text("\n".join([header, ",".join(cells), *rest]) + "\n")

    assert "2 other night(s) in o were staged by another model" in run("stage", "nights/a.edf", *options)[2]
    staged.clear()
    assert "another model" not in run("stage", "nights", *options)[2]
    assert sorted(staged) == ["b", "c"]
    assert read_hypnogram("o/b.edited.csv").names[0] == corrected
    assert list(statistics("o")["file"].str.endswith("b.edited.csv")) == [False, True, False]
