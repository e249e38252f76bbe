"""The hosted-GPU notebook, on simulated nights."""

import csv
import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.mark.filterwarnings("ignore")  # Jupyter's own
def test_it_trains_goes_on_in_a_later_session_and_packs_runs_that_can_be_judged(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "notebooks" / "retraining.ipynb", as_version=4)
    [training] = [cell for cell in notebook.cells if cell.source == "python(*TRAINING)"]
    notebook.cells.append(again := nbformat.v4.new_code_cell(training.source))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": os.fspath(tmp_path)}}).execute()

    first, second = ("".join(output["text"] for output in cell.outputs) for cell in (training, again))
    assert "Job 1 of 1" in first
    assert "\x1b" not in first
    assert "Job" not in second
    assert "SIMULATED" in second
    out = tmp_path / "retraining" / "simulated"
    own, judged = (
        [row for row in csv.DictReader((folder / "claims.csv").read_text("utf-8").splitlines()) if row["reproduced"]]
        for folder in (out, out / "judged")
    )
    assert [row["reproduced"] for row in judged] == [row["reproduced"] for row in own]
    assert {(row["evidence"], "runs of Your name" in row["note"]) for row in judged} == {("reduced", True)}
