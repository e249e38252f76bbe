"""Every table and figure: from the real files, and through its experiment at the smallest size."""

import csv
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import layouts
from support.edf import write_labelled
from support.tiny import ANY_MONTAGE

from dsn_lite import reproduce
from dsn_lite.claims.table import Mode
from dsn_lite.datasets import catalogue
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.papers import all_papers
from dsn_lite.papers.robustsleepnet.results.corpus import SETS
from dsn_lite.training import summary

ROOT = Path(__file__).parents[2]
TABLES = {f"{name}/{table.name}": table for name, paper in all_papers().items() for table in paper.tables}


def test_each_has_a_script_and_a_row_in_the_guide():
    scripts = {
        re.search(r'run_table\("(.*)"\)', path.read_text())[1]: path for path in (ROOT / "reproductions").rglob("*.py")
    }
    guide = (ROOT / "reproductions" / "README.md").read_text(encoding="utf-8")
    assert set(scripts) == {key for key in TABLES if not key.endswith("/text")}
    assert [
        key for key, path in scripts.items() if f"({path.relative_to(ROOT / 'reproductions').as_posix()})" not in guide
    ] == []


def test_the_findings_in_the_docs_are_the_ledgers_and_a_second_check_needs_no_tensorflow(real, run, tmp_path):
    for needed in ("dod", "sleep-edfx/sleep-cassette", "robustsleepnet/scripts"):
        real(needed)
    if any(dataset.available(real()) for dataset in catalogue.public_datasets().values()):
        pytest.skip("whole data sets are present, which add findings")
    before = set(real().rglob("*"))
    status, output, errors = run("reproduce", "--data", real(), "--out", tmp_path)
    assert status == 0
    assert errors == ""
    assert set(real().rglob("*")) == before
    assert len(output.splitlines()) <= 70
    assert "1. Table VII averages" in output
    assert (tmp_path / "findings.md").read_text("utf-8") == (ROOT / "docs" / "findings.md").read_text("utf-8"), (
        "run `make findings`"
    )
    claims = list(csv.DictReader((tmp_path / "claims.csv").read_text("utf-8").splitlines()))
    assert all(claim["note"] for claim in claims)
    assert len({claim["finding"] for claim in claims if claim["verdict"] == "differs"}) <= 30
    sizes = {claim["row"]: claim for claim in claims if (claim["table"], claim["column"]) == ("table2", "Parameters")}
    assert sizes["Chambon et al."]["reproduced"] == "122937"
    assert sizes["Chambon et al."]["verdict"] == "matches"
    assert sizes["Tsinalis et al."]["verdict"] == "unchecked"
    assert len(list(tmp_path.glob("*/figure*.png"))) == 7
    endings = dict(re.findall(r'(?s)<h3 id="([^"]+)">(.*?)(?=<h[23]|$)', (tmp_path / "index.html").read_text("utf-8")))
    for key in {f"{claim['paper']}/{claim['table']}" for claim in claims if claim["basis"] == "recomputed"}:
        assert re.search(f"Source: .* <code>dsn-lite reproduce {key} --out check</code>", endings[key]), key
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "dsn_lite",
        "reproduce",
        "simplesleepnet/table2",
        "--out",
        tmp_path,
    ]
    assert "tensorflow" not in subprocess.run(command, capture_output=True, text=True, check=True).stderr


@pytest.mark.usefixtures("unoptimised_graphs")
@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")  # One step teaches nothing.
@pytest.mark.parametrize("paper", ["deepsleepnet-lite", "simplesleepnet", "robustsleepnet"])
def test_every_experiment_runs_at_its_smallest(paper, tmp_path, monkeypatch):
    """With a tiny network in place of the paper's; tests/training/test_every_model.py trains those."""
    declare = StudyPlanner.job

    def tiny_job(planner, label, preset, *arguments, **options):
        model = preset.model if preset.model.weights else ANY_MONTAGE
        recipe = replace(preset.simulation, channel_count="uniform", max_steps=2)
        return declare(planner, label, replace(preset, model=model, simulation=recipe), *arguments, **options)

    monkeypatch.setattr(StudyPlanner, "job", tiny_job)
    monkeypatch.setattr(summary, "save_history", lambda *_: None)
    monkeypatch.setattr("dsn_lite.datasets.simulator.cohort._HOURS", 0.25)
    targets = [key for key, table in TABLES.items() if key.startswith(paper) and table.study]
    claims = reproduce(*targets, simulated=True, nights=4, passes=1, out=tmp_path)
    reduced = {f"{paper}/{claim.table}" for claim in claims if claim.evidence == "reduced"}
    # Figure 3's two numbers are for 14 and 28 nights, more than a simulation has.
    assert reduced == {key for key in targets if TABLES[key].measure} - {"robustsleepnet/figure3"}
    assert [key for key in targets if TABLES[key].draw and not (tmp_path / f"{key}.png").exists()] == []


@pytest.mark.parametrize(("paper", "count"), [("deepsleepnet-lite", 100), ("simplesleepnet", 0), ("robustsleepnet", 0)])
def test_the_real_protocols_can_be_planned(run, tmp_path, paper, count):
    for number in range(20):
        root = layouts.sleep_edf(tmp_path, f"SC4{number:02}1E")
    layouts.sheet(root / "SC-subjects.xls", [[number, 1, 30, 1, 23 / 24] for number in range(20)])
    for number in range(9):
        layouts.dod(tmp_path / "dod" / f"h{number}.h5", layouts.DOD_H, [0, 2])
        layouts.dod(tmp_path / "dod" / f"o{number}.h5", layouts.DOD_O, [0, 2])
    status, _, errors = run("reproduce", paper, "--retrain", "--dry-run", "--data", tmp_path, "--out", tmp_path / "out")
    planned = int(re.search(r"To do: (\d+)", errors)[1])
    # Three smoothings by 20 folds, then 20, 10 and 10 folds of the other variants.
    assert status == 0
    assert planned == count if count else planned > 100


def test_robustsleepnet_leaves_out_the_two_cap_nights_that_its_paper_names(tmp_path):
    for name in (f"nfle{number}" for number in range(1, 109)):
        write_labelled(tmp_path / "cap" / f"{name}.edf", ["C4-A1"], 30).with_suffix(".txt").write_text("W")
    planner = StudyPlanner(StudyContext(tmp_path, Mode.RETRAIN))
    names = {night.name for night in planner.present(SETS)["CAP"]}
    assert len(names) == 106
    assert names & {"nfle25", "nfle33"} == set()
    assert "cap" not in planner.shortfalls


def test_one_command_checks_a_direct_transfer_cell_without_training(weights, tmp_path, monkeypatch):
    (tmp_path / "robustsleepnet").symlink_to(weights / "robustsleepnet")
    layouts.mass(tmp_path, "01-03-0001")
    monkeypatch.setitem(catalogue.public_datasets(), "mass-ss3", replace(catalogue.public_dataset("mass-ss3"), size=1))
    claims = {
        (c.row, c.column): c
        for c in reproduce("robustsleepnet/table2", released=True, data=tmp_path, out=tmp_path / "out")
    }
    assert claims["MASS SS3", "DT"].evidence == "artifacts"
    assert claims["MASS", "DT"].evidence == "reduced"
    assert "--released" in claims["MASS SS1", "DT"].note
    assert [path.name[:19] for path in (tmp_path / "out" / "runs").iterdir()] == ["robustsleepnet-mass"]
