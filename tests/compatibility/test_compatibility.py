"""What users wrote or stored with a release keeps working. Never regenerate the samples: add a folder for a new format.

`format1/` was made from three simulated nights of six minutes, with `stage` and with `train` as called below.
"""

import csv
import json
import shutil

import numpy as np
import pytest
from support.compatibility import STORED, centred_log_probabilities, formula_weights, interface

import dsn_lite
from dsn_lite.models import archive
from dsn_lite.models.arrays import prefixed, write_arrays

SAMPLES = STORED / "format1"
NETWORKS = json.loads((SAMPLES / "networks.json").read_text())


def train(folder):
    return dsn_lite.train("simplesleepnet:small", SAMPLES / "nights", folder, passes=2, samples=2)


def rows(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def test_the_interface_only_grows():
    stored, now = set((STORED / "interface.txt").read_text().splitlines()), interface()
    assert stored - now == set()
    assert now - stored == set(), "If that is meant to be public, run `python -m support.compatibility` in tests/."


def test_a_stored_run_opens_and_its_model_gives_the_stored_predictions():
    run = dsn_lite.Run(SAMPLES / "run")
    [result] = run.results()
    night = SAMPLES / "nights" / f"{result.name}.edf"
    assert len(run.record["history"]) == 2
    assert result.samples.shape == (2, 12, 5)
    assert len(run.results("validation")) == 1
    np.testing.assert_array_equal(result.stages, dsn_lite.read_hypnogram(night.with_suffix(".scoring.csv")).stages)
    staged = dsn_lite.stage(night, model=run.model, exact=True)
    np.testing.assert_allclose(staged.probabilities, result.probabilities, atol=2e-3)


def test_a_stored_run_still_counts_as_finished(tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    assert train(shutil.copytree(SAMPLES / "run", tmp_path / "run")).record == dsn_lite.Run(SAMPLES / "run").record


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_an_interrupted_run_resumes(tmp_path, capsys):
    [resumed] = train(shutil.copytree(SAMPLES / "interrupted", tmp_path / "run")).results()
    assert "resuming after pass 1" in capsys.readouterr().err
    np.testing.assert_allclose(
        resumed.probabilities, dsn_lite.Run(SAMPLES / "run").results()[0].probabilities, atol=0.01
    )


def test_staged_outputs_are_read_and_known_as_their_nights(run, tmp_path):
    out = shutil.copytree(SAMPLES / "staged", tmp_path / "staged")
    header, *epochs = rows(out / "a.csv")
    names = [row[3] for row in epochs]
    assert (
        dsn_lite.read_hypnogram(out / "a.csv").names == dsn_lite.read_hypnogram(out / "a.hypnogram.edf").names == names
    )
    assert run("stage", SAMPLES / "nights" / "a.edf", "--model", SAMPLES / "run", "--out", out)[0] == 0
    assert len(list(out.glob("[!.]*"))) == 4  # with the night's record
    assert rows(out / "a.csv")[0][: len(header)] == (header)


def test_the_evaluation_and_the_ledger_keep_their_fields(run, tmp_path):
    printed = run("evaluate", SAMPLES / "staged" / "a.csv", SAMPLES / "nights" / "a.scoring.csv", "--json")[1]
    stored = json.loads((SAMPLES / "evaluation.json").read_text())
    assert {key: json.loads(printed)[key] for key in stored} == stored
    dsn_lite.reproduce("deepsleepnet-lite/table3", out=tmp_path)
    stored, now = rows(SAMPLES / "claims.csv"), rows(tmp_path / "claims.csv")
    assert now[0][: len(stored[0])] == (stored[0])
    assert [row[:5] for row in now] == [row[:5] for row in stored]


@pytest.mark.parametrize("name", NETWORKS)
def test_stored_weights_keep_their_meaning(name, tmp_path):
    stored = NETWORKS[name]
    weights = prefixed("weights/", formula_weights(stored["shapes"]))
    write_arrays(tmp_path / "model.dsn", "model", 1, stored["description"], weights)
    found = centred_log_probabilities(archive.load_model(tmp_path / "model.dsn"))
    np.testing.assert_allclose(found, stored["expected"], atol=2e-3)
