"""The benchmark's checks pass on a sound network, and each fails on the fault that it looks for."""

import json
import tempfile
from dataclasses import replace

import pytest
from support.tiny import MODEL, RECIPE

from dsn_lite.cli import benchmark as command
from dsn_lite.experiments.benchmark import trials
from dsn_lite.experiments.benchmark.report import CPU, Setup, stored_rate
from dsn_lite.training import fit
from dsn_lite.training.recipe import Preset

SETUP = Setup("here", "tensorflow", CPU, "float32")


def preset(**settings):
    recipe = replace(RECIPE, **settings)
    return Preset(MODEL, recipe, recipe)


@pytest.fixture
def trials_of(tmp_path):
    return lambda **settings: trials.Trials(preset(**settings), SETUP, tmp_path / "runs", tmp_path / "nights")


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """Gives the command the tiny network, and a cache and a temporary folder of its own."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(command, "_presets", lambda names: {"tiny": preset()})
    monkeypatch.setattr(trials, "ROUND_SECONDS", 0.05)
    monkeypatch.setattr(trials, "TIMED_SECONDS", 0.01)
    monkeypatch.setattr("support.tiny.Tiny.logits", without_dropout)


def without_dropout(architecture, windows):
    """The tiny network has no size by which the check of precision could turn its dropout off."""
    from dsn_lite.layers.backend import keras
    from dsn_lite.layers.dense import logits_layer

    return logits_layer()(keras.layers.BatchNormalization(name="norm")(keras.layers.Flatten()(windows)))


def test_a_sound_network_passes_and_leaves_only_its_rate(run, tiny, tmp_path):
    status, output, _ = run("benchmark", "--json")
    report = json.loads(output)
    result = report["networks"]["tiny"]
    assert status == 0
    assert (report["kind"], report["format"], report["simulated"]) == ("benchmark", 1, True)
    assert [check["passed"] for check in result["checks"].values()] == [True] * 3
    assert 0 < result["rate"]["share_outside_steps"] < 1
    assert stored_rate("tiny", None)[1].windows_per_second == result["rate"]["windows_per_second"]
    assert [path.parent.name for path in (tmp_path / "cache").rglob("*") if path.is_file()] == ["rates"]
    assert list((tmp_path / "tmp").glob("dsn-lite*")) == []


def test_a_loss_that_is_no_number_fails_the_command(run, tiny, monkeypatch):
    monkeypatch.setattr(fit, "_train", lambda *_: (1, float("nan")))
    status, output, _ = run("benchmark")
    assert status == 1
    assert output.count(": FAILED") == 3
    assert "simulated signals" in output
    assert stored_rate("tiny", None) is None


def test_a_network_that_does_not_learn_fails(trials_of, monkeypatch):
    monkeypatch.setattr(trials, "_MOST_ROUNDS", 5)
    assert not trials_of(learning_rate=1e-12).loss_falls().passed


def test_resuming_fails_if_the_optimiser_forgets_its_state(trials_of, monkeypatch):
    tried, restore = trials_of(), fit.restore
    tried.loss_falls()
    assert tried.resuming().passed

    def forgetfully(network, run, recipe):
        progress = restore(network, run, recipe)
        network.optimizer.variables[-1].assign(0 * network.optimizer.variables[-1])
        return progress

    monkeypatch.setattr(fit, "restore", forgetfully)
    assert not tried.resuming().passed


def test_mixed_precision_fails_if_the_loss_scale_is_applied_wrongly(trials_of, tiny, monkeypatch):
    from dsn_lite.training.compiling import _SharedLossScale

    monkeypatch.setattr(_SharedLossScale, "scale_loss", lambda optimizer, loss: loss)
    monkeypatch.setattr(trials, "_MOST_ROUNDS", 3)
    assert not trials_of(optimizer="sgd").mixed_precision().passed


def test_a_wrong_name_lists_the_papers(run):
    status, _, errors = run("benchmark", "yasa")
    assert status == 2
    assert "robustsleepnet" in errors
