"""Each notebook runs from top to bottom, with no data and with each kind of evidence.

One runs in a real kernel. The others run here, where TensorFlow is already loaded and the training can be made tiny.
"""

import ast
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from nbclient import NotebookClient
from support.lite_archives import SAMPLE
from support.tiny import ANY_MONTAGE

from dsn_lite import uncertainty
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.recordings.edf import write_edf_hypnogram
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.training import summary

FOLDER = Path(__file__).parents[1] / "notebooks"
# The notebook on retraining has a test of its own.
NAMES = sorted({path.stem for path in FOLDER.glob("*.ipynb")} - {"retraining"})
BY_EVIDENCE = ["calibration", "uncertainty"]

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore")  # Jupyter's own, and those about the data


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def execute(name, **choices):
    """Its variables, and the kinds of output that it shows. `choices` replace those of its first code cell."""
    variables, shown = {}, set()
    for index, cell in enumerate(cell for cell in read(name).cells if cell.cell_type == "code"):
        body = ast.parse(cell.source).body
        last = body.pop().value if isinstance(body[-1], ast.Expr) else ast.Constant(None)
        exec(ast.unparse(body), variables)
        shown |= set(DisplayFormatter().format(eval(ast.unparse(last), variables))[0])
        variables |= {} if index else choices
    return variables, shown


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, as it is for a reader, so that the simulated models are trained once."""
    return tmp_path_factory.mktemp("notebooks")


@pytest.fixture
def tiny_training(monkeypatch, folder, unoptimised_graphs):
    declare = StudyPlanner.job

    def tiny_job(planner, label, preset, *arguments, **options):
        recipe = replace(preset.simulation, channel_count="uniform", max_steps=2, max_passes=1)
        return declare(planner, label, replace(preset, model=ANY_MONTAGE, simulation=recipe), *arguments, **options)

    monkeypatch.setattr(StudyPlanner, "job", tiny_job)
    monkeypatch.setattr(summary, "save_history", lambda *_: None)
    monkeypatch.setattr("dsn_lite.datasets.simulator.cohort._HOURS", 0.25)
    monkeypatch.chdir(folder)


@pytest.fixture
def data(monkeypatch, tmp_path):
    """An empty data folder, with which nothing may be trained."""
    monkeypatch.setenv("DSN_LITE_DATA", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(StudyPlanner, "job", lambda *_, **__: pytest.fail("It trains."))
    return tmp_path


@pytest.mark.parametrize("name", [*NAMES, "retraining"])
def test_it_is_stored_with_small_outputs_that_hold_no_path(name):
    assert all(cell.execution_count for cell in read(name).cells if cell.cell_type == "code")
    outputs = [output for cell in read(name).cells for output in cell.get("outputs", ())]
    texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs]
    assert outputs
    assert re.findall(r"(?<![\w.])/(?:tmp|home|root|work|Users|var)/\S*", "\n".join(texts)) == []
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 500_000


@pytest.mark.parametrize("name", BY_EVIDENCE)
def test_with_the_small_files_it_shows_39_real_nights_of_another_network(name, data, weights, real):
    for folder in ("handschin", "robustsleepnet", "nights"):
        (data / folder).symlink_to(real(folder))
    variables, _ = execute(name)
    assert "Another network" in variables["EVIDENCE"]
    assert variables["epochs"].night.nunique() == 39
    if name == "uncertainty":
        errors = variables["errors"]
        assert (errors["queried"] > errors["whole night"]).all()


def test_checking_a_paper_runs_in_a_kernel(folder):
    notebook = read("checking_a_paper")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": os.fspath(folder)}}).execute()
    assert any("text/html" in output.get("data", ()) for cell in notebook.cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"checking_a_paper", "your_own_network"}))
def test_it_runs_with_no_data(name, tiny_training):
    variables, shown = execute(name, PASSES=1)
    assert "image/png" in shown
    assert name not in BY_EVIDENCE or "not a reproduction" in variables["EVIDENCE"]


def test_your_own_network_is_compared_with_the_papers(tiny_training):
    variables, _ = execute("your_own_network", budget={"folds": 2, "passes": 1})
    assert variables["kappas"].shape == (4, 2)


@pytest.mark.parametrize("name", BY_EVIDENCE)
def test_a_real_night_comes_before_simulation(name, data, weights, real):
    (data / "robustsleepnet").symlink_to(weights / "robustsleepnet")
    (data / "nights").mkdir()
    for file in real("nights").glob("SC4001-sleep-onset.*"):
        (data / "nights" / file.name).symlink_to(file)
    variables, shown = execute(name)
    assert "image/png" in shown
    assert len(variables["epochs"]) == 232
    assert "1 scored real night(s), staged by robustsleepnet" in variables["EVIDENCE"]


def test_the_authors_results_come_before_real_nights_and_show_the_printed_ece(data, real):
    (data / "nights").symlink_to(real("nights"))
    for smoothing in ("base", "smoothing_uniform", "smoothing_stats"):
        (data / "deepsleepnet-lite/v1").mkdir(parents=True, exist_ok=True)
        archive = data / "deepsleepnet-lite/v1" / smoothing
        shutil.copytree(real(f"{SAMPLE}/output/results/v1/base"), archive, copy_function=shutil.copyfile)
    diagrams = execute("calibration")[0]["diagrams"]
    assert len(diagrams) == 6
    assert diagrams["base with MC (paper: 0.060)"].ece == pytest.approx(0.1778, abs=1e-4)
    assert "uniform with MC" in execute("uncertainty")[0]["EVIDENCE"]


def test_your_own_predictions_come_first(data, real):
    (data / "deepsleepnet-lite").symlink_to(real(SAMPLE))
    samples, stages = np.random.default_rng(0).dirichlet(np.ones(5), (3, 40)), np.arange(40) % 6 - 1
    variables, _ = execute("uncertainty", SOURCE=(samples, stages))
    np.testing.assert_allclose(variables["probabilities"], samples.mean(axis=0))
    run = Path(__file__).parent / "compatibility" / "format1" / "run"
    variables, _ = execute("calibration", RUNS={"stored": [run], "arrays": (samples[0], stages)})
    assert {"stored without MC", "arrays"} <= set(variables["diagrams"])


@pytest.mark.parametrize(("name", "choice"), [("calibration", "RUNS"), ("uncertainty", "SOURCE")])
def test_an_ablations_folder_gives_its_table_iv(name, choice, data, weights):
    (data / "robustsleepnet").symlink_to(weights / "robustsleepnet")
    folder = Path(__file__).parent / "compatibility" / "format4" / "ablation"
    variables, shown = execute(name, **{choice: str(folder)})
    assert "text/markdown" in shown
    assert "| smoothing=uniform |" in variables["your_table"].summary()


def test_a_public_night_is_staged_by_the_model_that_did_not_see_its_set(data, weights, real):
    (data / "robustsleepnet").symlink_to(weights / "robustsleepnet")
    (data / "sleep-edfx").mkdir()
    (data / "sleep-edfx/SC4001E0-PSG.edf").symlink_to(real("nights/SC4001-first-5min.edf"))
    awake = Hypnogram(np.zeros(10, np.int8))
    write_edf_hypnogram(data / "sleep-edfx/SC4001EC-Hypnogram.edf", awake, None, None)
    epochs = uncertainty.best_predictions()
    assert set(epochs["model"]) == {"robustsleepnet:sleep_edf"}
    assert len(epochs) == 10
