import csv
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.tiny import MODEL, RECIPE, own_network

import dsn_lite.keras
from dsn_lite import DataWarning, InputError, Run, evaluate, read_hypnogram, simulate, stage, train
from dsn_lite.layers.backend import keras
from dsn_lite.metrics.agreement import agreement
from dsn_lite.report.charts import plot_history
from dsn_lite.training.cross_validation import CrossValidation
from dsn_lite.training.recipe import overridden, parse_settings
from dsn_lite.training.run import pooled_agreement

QUICK = ["--set", "learning_rate=0.02", "--set", "balance=false", "--set", "batch_size=16"]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.keras"
    dsn_lite.keras.wrap(own_network(), "deepsleepnet-lite").save(path)
    return path


def test_a_folder_trains_a_model_that_stages_and_can_be_fine_tuned(run, cohort, tmp_path):
    status, output, _ = run("train", "alvarez-estevez:cnn_1", cohort, "--passes", 3, "--out", tmp_path / "first")
    assert status == 0
    assert "1 test night(s): accuracy" in output
    [result] = Run(tmp_path / "first").results()
    prediction = stage(cohort / f"{result.name}.edf", model=tmp_path / "first" / "model.dsn")
    assert prediction.probabilities == pytest.approx(result.probabilities, abs=1e-3)
    assert evaluate(prediction, cohort / f"{result.name}.scoring.csv").epochs == 60

    [other] = simulate(tmp_path / "other", site="e", hours=0.1)
    with pytest.warns(DataWarning, match="stands in for"):
        assert stage(other, model=tmp_path / "first").channels == ("CZ-A1", "FP1-A2", "EMG1", "EOG1")
    status, _, errors = run(
        "train", "alvarez-estevez", other, "--from", tmp_path / "first", "--passes", 1, "--out", tmp_path / "second"
    )
    record = Run(tmp_path / "second").record
    assert status == 0
    assert "nothing is left to validate on" in errors
    assert record["recipe"]["learning_rate"] == 1e-4
    assert record["model"]["architecture"]["context"] == 1


@pytest.mark.parametrize("is_simulated", [True, False])
def test_the_history_of_a_simulation_says_so(is_simulated):
    figure = plot_history([{"pass": 1, "accuracy": 0.4}, {"pass": 2, "accuracy": 0.6}], 1, is_simulated)
    assert ("SIMULATED" in figure.get_suptitle()) == is_simulated


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_folds_test_every_subject_once_and_report_intervals(run, own, cohort, tmp_path, monkeypatch):
    nights = sorted(cohort.glob("*.edf"))
    rows = [f"{night},{night.with_suffix('.scoring.csv')},{who}" for night, who in zip(nights, "aabcd", strict=True)]
    (listed := tmp_path / "nights.csv").write_text("\n".join(["recording,scoring,subject", *rows]))
    command = "train", own, listed, "--passes", 2, *QUICK, "--out", (out := tmp_path / "folds")
    status, output, errors = run(*command, "--folds", 2)
    assert status == 0, errors

    finished, stored = CrossValidation(out), json.loads((out / "cross_validation.json").read_text())
    tested = [{night["subject"] for night in one.record["split"]["test"]} for one in finished.runs]
    assert sorted(subject for fold in tested for subject in fold) == list("abcd")
    assert stored["subjects"] == 4
    kappa, each = stored["pooled"]["kappa"], [pooled_agreement([night]).kappa for night in finished.results()]
    assert kappa["low"] < kappa["estimate"] == pytest.approx(pooled_agreement(finished.results()).kappa, abs=1e-6)
    assert f"{kappa['estimate']:.3f} ({kappa['low']:.3f} to {kappa['high']:.3f})" in output
    table = list(csv.DictReader((out / "cross_validation.csv").read_text().splitlines()))
    assert [float(row["kappa"]) for row in table] == pytest.approx(each, abs=1e-6)
    record = finished.runs[0].record
    assert record["overrides"] == {"learning_rate": 0.02, "balance": False, "batch_size": 16, "max_passes": 2}
    assert record["overrides"].items() <= record["recipe"].items()

    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    assert run(*command, "--folds", 2)[:2] == (0, output)
    assert "other settings or nights" in run(*command, "--folds", 3)[2]
    assert "its batch_size is 16" in run(*command, "--folds", 2, "--set", "batch_size=8")[2]
    assert "holds a cross-validation" in run(*command)[2]
    shutil.rmtree(out / "fold-2")
    with pytest.raises(InputError, match="not a finished cross-validation"):
        finished.results()


def test_each_fold_gets_its_own_callbacks_and_the_scheduler(own, cohort, tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr("dsn_lite.api.train.run_in", lambda jobs, at: sent.extend([at, *jobs.values()]) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        train(own, cohort, tmp_path, folds=2, callbacks=[keras.callbacks.EarlyStopping(patience=7)], scheduler="there")
    scheduler, [one], [other] = sent[0], sent[1].callbacks, sent[2].callbacks
    assert scheduler == "there"
    assert one is not other
    assert one.patience == 7


def corrected(prediction, scoring, path, checked):
    """As the report saves a night whose first `checked` epochs a person has set."""
    table = prediction.to_dataframe().assign(checked=lambda table: (table.index < checked).astype(int))
    table.loc[: checked - 1, "stage"] = read_hypnogram(scoring).names[:checked]
    table.to_csv(path, index=False)


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_fine_tuning_is_compared_on_the_epochs_that_a_person_checked(run, own, cohort, tmp_path, monkeypatch):
    (lab := tmp_path / "lab").mkdir()
    stager = dsn_lite.Stager(model=own, exact=True)
    for night in sorted(cohort.glob("*.edf"))[:3]:
        corrected(
            stager.stage(shutil.copy(night, lab)), night.with_suffix(".scoring.csv"), lab / f"{night.stem}.csv", 20
        )
    command = "train", own, lab, "--from", own, "--passes", 1, *QUICK, "--out", tmp_path / "tuned"
    status, output, errors = run(*command)
    assert status == 0
    assert "The default model is not in the comparison" in errors
    assert "default" not in output
    assert "40 of the epochs to learn from are model-labelled, and 20 were set or checked" in errors
    assert "the 20 epochs that a person set or checked, without 40 model-labelled" in output

    [result] = Run(tmp_path / "tuned").results()
    before = stager.stage(lab / f"{result.name}.edf").hypnogram.stages
    monkeypatch.setattr("dsn_lite.staging.stager.Stager", lambda **_: stager)
    output = run(*command)[1]
    for label, stages in (
        ("Before fine-tuning:", before),
        ("After fine-tuning: ", result.probabilities.argmax(axis=1)),
    ):
        assert f"{label} accuracy {agreement(result.stages[:20], stages[:20]).accuracy:.3f}" in output
    assert f"The default model:  accuracy {np.mean(before[:20] == result.stages[:20]):.3f}" in output


@given(st.lists(st.text(max_size=8).map("batch_size={}".format) | st.text(max_size=8), max_size=2))
def test_any_setting_is_taken_as_a_possible_value_or_refused(assignments):
    try:
        size = overridden(RECIPE, parse_settings(assignments), MODEL).batch_size
    except InputError:
        return
    assert type(size) is int
    assert size >= 1


def test_settings_are_read_as_their_types_and_smoothing_brings_its_weight():
    settings = parse_settings(["smoothing=Conditional", "decay-every = none", "stage_weights=[0.5,2,1,1,1]"])
    recipe = overridden(RECIPE, settings | {"batch_size": np.int64(8)}, MODEL)
    assert recipe.alpha == 0.2
    assert recipe.decay_every is None
    assert recipe.stage_weights == (0.5, 2, 1, 1, 1)
    assert recipe.batch_size == 8
    assert overridden(recipe, parse_settings(["smoothing=none"]), MODEL).alpha == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nonet"], "robustsleepnet"),
        (["cnn_1"], "Choose from: alvarez-estevez:CNN_1."),
        (["alvarez-estevez:CNN_2"], "alvarez-estevez:CNN_LSTM_F_7"),
        (["alvarez-estevez", "--channels", "EEG Fpz-Cz"], "takes 4 channel(s)"),
        (["alvarez-estevez", "--precision", "half"], "mixed_float16"),
        (["alvarez-estevez", "--test", 1], "--test"),
        (["alvarez-estevez", "--from", "nowhere"], "nowhere is neither"),
        (["alvarez-estevez", "--set", "batch=8"], "Choose from: optimizer, learning_rate"),
        (["alvarez-estevez", "--set", "batch_size"], "NAME=VALUE"),
        (["alvarez-estevez", "--set", "batch_size=2.5"], "batch_size=100"),
        (["alvarez-estevez", "--set", "monitor=luck"], "weighted_f1"),
        (["alvarez-estevez", "--set", "alpha=0.1"], "Set smoothing"),
        (["alvarez-estevez", "--set", "channel_count=uniform"], "fixed set of channels"),
        (["alvarez-estevez", "--set", "max_passes=2", "--passes", 3], "Leave one out"),
        (["alvarez-estevez", "--folds", 6], "number of subjects, 5"),
        (["alvarez-estevez", "--folds", 2, "--test", 0.2], "Leave out --test"),
        (["alvarez-estevez", "--devices", 0], "--devices"),
    ],
)
def test_bad_requests_end_in_a_sentence(run, cohort, tmp_path, arguments, message):
    status, _, errors = run("train", arguments[0], cohort, *arguments[1:], "--out", tmp_path)
    assert status == 2
    assert message in errors
