"""With random weights, so that these need no data; what the real ones find is in test_real_nights.py."""

import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from unittest.mock import Mock

import mne
import numpy as np
import pyedflib
import pytest
from support.edf import Lead, noise, write_edf, write_labelled

from dsn_lite import DataWarning, InputError, Stager, read_hypnogram, read_recording, stage, uncertainty
from dsn_lite._util.folders import cache_folder
from dsn_lite.models import inference
from dsn_lite.models.archive import save_model
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.papers import find_preset
from dsn_lite.staging.naming import NightToStage, name_nights
from dsn_lite.staging.stager import prepared_epochs


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    new, path = find_preset("robustsleepnet").model, tmp_path_factory.mktemp("model") / "random.dsn"
    save_model(
        replace(new, weights={name: value.numpy() for name, value in new.build().named_variables().items()}), path
    )
    return path


@pytest.fixture(scope="module")
def stager(model):
    return Stager(model=model)


@pytest.mark.parametrize("seconds", [30, 95, 640])
def test_naps_shorter_than_a_window(stager, tmp_path, seconds):
    prediction = stager.stage(write_labelled(tmp_path / "nap.edf", ["C3", "LOC"], seconds))
    np.testing.assert_allclose(prediction.probabilities.sum(axis=1), np.ones(seconds // 30))
    assert list(prediction.to_dataframe().onset[:1]) == [0]
    assert prediction.review.sum() == (2 if seconds > 600 else 1)


def test_less_than_an_epoch_is_refused(stager, tmp_path):
    with pytest.raises(InputError, match="less than one 30 s epoch"):
        stager.stage(write_labelled(tmp_path / "blink.edf", ["C3"], 29))


def test_48_hours(stager, tmp_path):
    path = write_edf(tmp_path / "long.edf", [Lead("C3", np.tile(noise(3600, 50), 48), 50)], seconds=30)
    with pytest.warns(DataWarning, match="lasts 48 h and has no lights"):
        prediction = stager.stage(path)
    prediction.write_report(tmp_path / "long.html")
    assert len(prediction.hypnogram) == 5760
    assert prediction.review.sum() == 288
    assert np.isfinite(prediction.probabilities).all()


def test_a_gap_keeps_true_time_and_is_unscored(stager, tmp_path):
    path = write_edf(tmp_path / "gap.edf", [Lead("C3", noise(120))], onsets=np.r_[0:60, 150:210], reserved="EDF+D")
    with pytest.warns(DataWarning, match="1 gap"):
        prediction = stager.stage(path)
    assert np.flatnonzero(prediction.hypnogram.stages == -1).tolist() == [2, 3, 4]
    prediction.write_csv(tmp_path / "gap.csv")
    assert (tmp_path / "gap.csv").read_text().splitlines()[3] == "2,60,30,?,,,,,,,0,flat"


@pytest.mark.parametrize("fraction", [0, 0.25])
def test_pyedflib_and_mne_read_the_annotations_back(stager, tmp_path, fraction):
    prediction = stager.stage(write_edf(tmp_path / "n.edf", [Lead("C3", noise(180))], onsets=np.arange(180) + fraction))
    prediction = replace(prediction, probabilities=np.vstack([np.eye(5), np.full(5, np.nan)]))
    prediction.write_edf(path := tmp_path / "n.hypnogram.edf")
    expected = [
        list(range(0, 180, 30)),
        [30] * 6,
        [f"Sleep stage {name}" for name in ("W", "N1", "N2", "N3", "R", "?")],
    ]
    with pyedflib.EdfReader(str(path)) as reader:
        assert [list(column) for column in reader.readAnnotations()] == expected
        assert reader.getStartdatetime().replace(microsecond=0) == datetime(2021, 3, 2, 23)
        assert reader.starttime_subsecond == fraction * 1e7
    found = mne.read_annotations(path)
    assert [list(found.onset), list(found.duration), list(found.description)] == expected
    assert read_hypnogram(path).names == prediction.hypnogram.names


def test_the_report_keeps_labels_as_text_and_the_patient_out(run, model, tmp_path):
    night = write_labelled(
        tmp_path / "n.edf", ["<b>&"], 90, patient="X F 01-JAN-1970 Musterfrau", recording="Startdate X X Musterarzt"
    )
    assert run("stage", night, "--channels", "<b>&", "--model", model, "--out", tmp_path / "out")[0] == 0
    page = (tmp_path / "out" / "n.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;&amp;" in page
    assert "<b>&" not in page
    assert "not a medical device" in page
    assert page.count('class="epoch"') == 1
    assert not any(mark in page for mark in ("http", "<script src", "<link", str(tmp_path)))
    assert not any(b"Muster" in path.read_bytes() for path in (tmp_path / "out").iterdir())


def test_a_bad_night_does_not_stop_a_batch_and_equal_stems_stay_apart(run, model, tmp_path):
    for folder, seconds in (("a", 60), ("b", 90)):
        write_labelled(tmp_path / "in" / folder / "night.edf", ["C3"], seconds)
    (tmp_path / "in" / "a" / "broken.edf").write_text("not EDF")
    write_edf(tmp_path / "in" / "a" / "night.hypnogram.edf", [], annotations=[(0, 30, "Sleep stage W")])
    status, _, errors = run("stage", tmp_path / "in", "--model", model, "--out", tmp_path / "out")
    assert status == 1
    assert "broken.edf is not an EDF file" in errors
    assert "1 of 3 nights" in errors
    assert {path.name: len(read_hypnogram(path)) for path in (tmp_path / "out").glob("*.csv")} == {
        "a_night.csv": 2,
        "b_night.csv": 3,
    }


@pytest.mark.filterwarnings("ignore:.*belongs to another night")
def test_stems_that_folders_cannot_tell_apart(tmp_path):
    nights = [NightToStage((Path(name),)) for name in ("x/n.edf", "x/N.bdf", "x/n_2.edf")]
    assert [night.name for night in name_nights(nights, {}, tmp_path)] == ["n", "N_3", "n_2"]


def test_a_users_own_file_keeps_its_name(run, model, tmp_path):
    (tmp_path / "n.csv").write_text("W\nW\n")
    assert run("stage", write_labelled(tmp_path / "n.edf", ["C3"]), "--model", model, "--out", tmp_path)[0] == 0
    assert sorted(path.stem for path in tmp_path.glob("*.csv")) == ["n", "n_2"]
    assert (tmp_path / "n.csv").read_text() == "W\nW\n"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (OSError(28, "No space left on device"), "n.hypnogram.edf cannot be written"),
        (MemoryError(), "n.edf does not fit"),
    ],
)
def test_a_fault_in_the_last_output_leaves_all_three_as_they_were(run, model, tmp_path, monkeypatch, fault, message):
    command = "stage", write_labelled(tmp_path / "n.edf", ["C3"]), "--model", model, "--out", tmp_path / "out"
    run(*command)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    monkeypatch.setattr("edfio.Edf.write", Mock(side_effect=fault))
    status, _, errors = run(*command, "--review", 1)
    assert status == 2
    assert message in errors
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_the_recording_is_never_overwritten(stager, tmp_path):
    night = write_labelled(tmp_path / "n.edf", ["C3"])
    with pytest.raises(InputError, match="is an input"):
        stager.stage(night).write_edf(night)


def test_later_runs_never_import_tensorflow(stager, model, tmp_path):
    stager.stage(night := write_labelled(tmp_path / "n.edf", ["C3"]))
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "dsn_lite",
        "stage",
        night,
        "--model",
        model,
        "--out",
        tmp_path / "out",
    ]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "onnxruntime" in imported
    assert "tensorflow" not in imported
    assert "matplotlib" not in imported


def test_a_damaged_export_is_made_again_and_equals_keras(cohort, tmp_path, monkeypatch):

    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    new, night = find_preset("deepsleepnet-lite").model, next(cohort.glob("*.edf"))
    network = new.build()
    save_model(
        replace(new, weights={name: value.numpy() for name, value in network.named_variables().items()}),
        tmp_path / "m.dsn",
    )
    stage(night, model=tmp_path / "m.dsn")
    [export] = (cache_folder() / "onnx").iterdir()
    export.write_bytes(export.read_bytes().replace(b"Relu", b"Tanh"))
    expected = inference.predict(
        KerasRunner(network), new.architecture, prepared_epochs(read_recording(night), new, None).values
    )
    np.testing.assert_allclose(stage(night, model=tmp_path / "m.dsn").probabilities, expected, atol=1e-3)


def test_monte_carlo_works_for_a_model_that_stages_whole_windows(model, tmp_path):
    sampled = uncertainty.monte_carlo(write_labelled(tmp_path / "n.edf", ["C3"], 90), model, samples=2)
    assert sampled.samples.shape == (2, 3, 5)
    assert (sampled.doubt("variance") > 0).all()
