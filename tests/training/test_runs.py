import json
import os
import random
import shutil
import signal
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from support.tiny import MODEL, RECIPE, Tiny, start_python, tiny_job, wait_for

from dsn_lite import DataWarning, InputError, Run, stage
from dsn_lite._util.fingerprints import of_file
from dsn_lite.experiments.dispatch import run_jobs
from dsn_lite.layers.backend import keras
from dsn_lite.models.archive import load_model
from dsn_lite.models.keras_model import as_model
from dsn_lite.training import fit
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices
from dsn_lite.training.resume import run_folder
from dsn_lite.training.run import locked_run, pooled_agreement
from dsn_lite.training.trainer import _complete, run_job

LONG = {"max_passes": 8, "validations_per_pass": 3}
TRAIN = f"""
import sys, pathlib
from support.tiny import tiny_job
from dsn_lite.training.trainer import run_job
run_job(tiny_job(sys.argv[1], **{LONG}), pathlib.Path(sys.argv[2]))
"""


def read_events(path):
    return [tf.compat.v1.Event.FromString(raw) for raw in tf.data.TFRecordDataset(str(path)).as_numpy_iterator()]


@pytest.fixture(scope="module")
def finished(cohort, tmp_path_factory):
    return run_job(tiny_job(cohort, **LONG), tmp_path_factory.mktemp("run"))


def test_a_run_stores_what_made_it_and_what_it_found(finished):
    record = finished.record
    assert [len(record["split"][part]) for part in ("train", "validation", "test")] == [3, 1, 1]
    assert record["seed"] == 0
    assert record["recipe"]["batch_size"] == 16
    assert sum(record["class_counts"]["train"].values()) == 180
    assert {"tensorflow", "keras", "dsn-lite"} <= set(record["versions"])
    assert [row["pass"] for row in record["history"]] == pytest.approx(np.arange(1, 25) / 3)
    assert record["best"] == np.argmin([row["loss"] for row in record["history"]])
    assert sorted(path.name for path in finished.folder.glob("[!.]*")) == [
        "history.png",
        "methods.md",
        "model.dsn",
        "predictions",
        "run.json",
    ]
    assert pooled_agreement(finished.results()).kappa > 0.5


def test_the_stored_weights_are_the_best_rounds(finished):
    accuracy = finished.record["history"][finished.record["best"]]["accuracy"]
    assert pooled_agreement(finished.results("validation")).accuracy == pytest.approx(accuracy)


def test_staging_with_the_archive_gives_the_runs_own_probabilities(finished, cohort):
    [result] = finished.results()
    prediction = stage(cohort / f"{result.name}.edf", model=finished.folder)
    assert prediction.channels == ("EEG Fpz-Cz", "EMG submental")
    np.testing.assert_allclose(prediction.probabilities, result.probabilities, atol=1e-4)


def test_finished_work_is_skipped_even_after_the_nights_have_moved(finished, cohort, tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    moved = shutil.copytree(cohort, tmp_path / "elsewhere")
    assert run_job(tiny_job(moved, **LONG), finished.folder).record == finished.record


def test_other_settings_never_overwrite_a_run(finished, cohort):
    with pytest.raises(InputError, match="other settings"):
        run_job(tiny_job(cohort, seed=1, **LONG), finished.folder)


def test_a_killed_run_resumes_to_the_same_weights_and_two_processes_take_turns(finished, cohort, tmp_path, capsys):
    with start_python(TRAIN, cohort, tmp_path) as doomed:
        wait_for((tmp_path / "checkpoint.npz").exists)
        doomed.kill()
    assert not (tmp_path / "model.dsn").exists()
    with locked_run(tmp_path) as resumer:
        other = start_python(TRAIN, cohort, tmp_path)
        assert "waiting for it" in other.stdout.readline()
        _complete(tiny_job(cohort, **LONG), resumer)
    assert other.communicate()[0] == ""
    assert other.returncode == 0
    assert capsys.readouterr().err.count("resuming after pass") == 1
    assert (tmp_path / "model.dsn").read_bytes() == finished.model.read_bytes()


def test_a_night_that_changed_only_in_its_middle_is_another_night(finished, cohort, tmp_path, monkeypatch):
    job = tiny_job(shutil.copytree(cohort, tmp_path / "nights"), **LONG)
    night, runs = job.split.train[0], tmp_path / "runs"
    stored = shutil.copytree(finished.folder, run_folder(job, runs))
    ends, raw = of_file(night.signals), bytearray(night.signals.read_bytes())
    raw[len(raw) // 2] ^= 1
    night.signals.write_bytes(raw)
    # These nights are too short to have a middle between their first and last MB.
    monkeypatch.setattr("dsn_lite.training.job.of_file", lambda path: ends if path == night.signals else of_file(path))
    with pytest.raises(InputError, match=f"{night.signals.name} or its scoring has changed"):
        run_job(job, stored)
    assert run_folder(job, runs).name.startswith(f"{stored.name}-")


def test_more_passes_end_as_an_unbroken_run_does(finished, cohort, tmp_path):
    run_job(replace(tiny_job(cohort, **LONG | {"max_passes": 3}), keeps_state=True), tmp_path)
    longer = run_job(tiny_job(cohort, **LONG), tmp_path)
    assert longer.model.read_bytes() == finished.model.read_bytes()
    assert longer.record == finished.record
    np.testing.assert_array_equal(longer.results()[0].probabilities, finished.results()[0].probabilities)
    with pytest.raises(InputError, match="max_passes is 8, and can only be raised"):
        run_job(tiny_job(cohort, **LONG | {"max_passes": 3}), tmp_path)


@pytest.mark.parametrize("state", [None, b"PK"], ids=["not kept, as by 0.1", "damaged"])
@pytest.mark.filterwarnings("ignore:.*The stored model stands in")
def test_without_its_last_state_a_run_goes_on_from_its_best_weights(finished, cohort, tmp_path, capsys, state):
    folder = shutil.copytree(finished.folder, tmp_path / "run")
    if state:
        (folder / "last_state.npz").write_bytes(state)
    history = run_job(tiny_job(cohort, **LONG | {"max_passes": 9}), folder).record["history"]
    assert history[:24] == finished.record["history"]
    assert len(history) == 27
    assert history[24]["training_loss"] < history[0]["training_loss"] / 2
    assert "from its best weights with a fresh optimiser" in capsys.readouterr().err


def test_callbacks_see_one_fit_and_can_steer_stop_and_save_it(cohort, tmp_path):
    seen = []
    callbacks = (
        keras.callbacks.LambdaCallback(
            on_train_begin=lambda logs: seen.append("begin"),
            on_epoch_end=lambda epoch, logs: seen.append((epoch, logs["loss"], logs["val_loss"])),
            on_train_end=lambda logs: seen.append("end"),
        ),
        keras.callbacks.LearningRateScheduler(lambda epoch, rate: rate / 2),
        keras.callbacks.EarlyStopping(min_delta=99, patience=2),
        keras.callbacks.ModelCheckpoint(tmp_path / "{epoch}.keras"),
    )
    job = replace(tiny_job(cohort, max_passes=9), callbacks=callbacks, tensorboard=True)
    run = run_job(job, tmp_path / "run")
    rows = [(epoch, row["training_loss"], row["loss"]) for epoch, row in enumerate(run.record["history"])]
    assert seen == ["begin", *rows, "end"]
    assert len(rows) == 3

    best = run.record["best"] + 1
    saved = keras.saving.load_model(tmp_path / f"{best}.keras")
    assert float(saved.optimizer.learning_rate) == pytest.approx(RECIPE.learning_rate / 2**best)
    np.testing.assert_equal(dict(as_model(saved).weights), dict(load_model(run.model).weights))
    [events] = run.folder.glob("tensorboard/validation/events*")
    logged = [(event.step, value.tag) for event in read_events(events) for value in event.summary.value]
    assert [step for step, tag in logged if tag == "epoch_accuracy"] == [0, 1, 2]


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_a_callback_can_stop_within_a_pass(cohort, tmp_path):
    stopper = keras.callbacks.LambdaCallback(
        on_train_batch_end=lambda batch, logs: setattr(stopper.model, "stop_training", batch == 2)
    )
    [row] = run_job(replace(tiny_job(cohort), callbacks=(stopper,)), tmp_path).record["history"]
    assert row["pass"] == 3 / 12


def test_other_users_of_pythons_generator_do_not_change_the_starting_weights(monkeypatch):
    def start():
        with training_devices("float32") as devices:
            return [variable.numpy() for variable in compiled(MODEL, RECIPE, devices, 0).variables]

    undisturbed, create = start(), Tiny.create
    monkeypatch.setattr(Tiny, "create", lambda *arguments: random.random() and create(*arguments))
    assert all(map(np.array_equal, start(), undisturbed))


def test_a_damaged_checkpoint_starts_the_training_again(finished, cohort, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps(finished.record | {"trained": False}))
    (tmp_path / "checkpoint.npz").write_bytes(b"PK")
    with pytest.warns(DataWarning, match="Training starts again"):
        assert run_job(tiny_job(cohort, **LONG), tmp_path).model.read_bytes() == finished.model.read_bytes()


def test_patience_and_the_majority_class_warning(cohort, tmp_path, monkeypatch, capsys):
    losses = iter([3, 2, 2.5, 1, 1.5, 1, 1.2, 0])
    monkeypatch.setattr(fit, "validate", lambda *_: {"loss": next(losses), "accuracy": 0.1})
    with pytest.warns(DataWarning, match="no better than always answering"):
        record = run_job(tiny_job(cohort, max_passes=20, patience=3), tmp_path).record
    assert len(record["history"]) == 7
    assert record["best"] == 3
    with pytest.warns(DataWarning, match="no better than always answering"):
        assert len(run_job(tiny_job(cohort, max_passes=30, patience=3), tmp_path).record["history"]) == 7
    assert "--set patience=6" in capsys.readouterr().err


def test_the_learning_rate_falls_to_a_tenth_every_ten_passes():
    recipe = replace(RECIPE, learning_rate=1e-3, decay_every=10)
    assert [recipe.learning_rate_in(index) for index in (0, 9, 10, 29)] == pytest.approx([1e-3, 1e-3, 1e-4, 1e-5])


def test_an_unreadable_night_is_left_out_by_name(cohort, tmp_path):
    job = tiny_job(shutil.copytree(cohort, tmp_path / "nights"), max_passes=2)
    job.split.train[0].scoring.write_text("W\nN7\nW\n")
    with pytest.warns(DataWarning, match="Left out: .*'N7'"):
        record = run_job(job, tmp_path / "run").record
    assert len(record["left_out"]) == 1
    assert sum(record["class_counts"]["train"].values()) == 120


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format": 2', b'"format": 99', "Upgrade dsn-lite"),
        (b"test-tiny", b"os.system", "not a known architecture"),
        (b'"context": 3', b'"context": "3"', "not a possible context"),
        (b'"context": 3', b'"context": 5', "do not fit"),
        (b"'<f4'", b"'|O' ", "not plain numbers"),
    ],
)
def test_a_damaged_archive_is_refused_by_name(finished, tmp_path, old, new, message):
    with zipfile.ZipFile(finished.model) as source, zipfile.ZipFile(tmp_path / "bad.dsn", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "bad.dsn").build()


def test_a_truncated_archive_ends_in_a_sentence(run, finished, cohort, tmp_path):
    (tmp_path / "cut.dsn").write_bytes(finished.model.read_bytes()[:-100])
    status, _, errors = run("stage", cohort, "--model", tmp_path / "cut.dsn", "--out", tmp_path)
    assert status == 2
    assert errors.count("cut.dsn is not a sound dsn-lite model") == 1


@pytest.mark.filterwarnings("ignore")  # Dask's own, about ports and about the worker that is killed
def test_a_dask_cluster_finishes_although_a_worker_is_killed(finished, cohort, tmp_path, monkeypatch):
    from concurrent.futures import ThreadPoolExecutor

    from distributed import Client, LocalCluster

    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    jobs = [tiny_job(cohort, seed, **LONG) for seed in (0, 1)]
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor() as pool,
    ):
        processes = client.run(os.getpid)
        running = pool.submit(run_jobs, jobs, tmp_path, cluster.scheduler_address)
        begun = wait_for(lambda: list(tmp_path.glob("*/checkpoint.npz")))[0].parent
        [victim] = [worker for worker, keys in client.processing().items() if begun.name in str(keys)]
        os.kill(processes[victim], signal.SIGKILL)
        assert not Run(begun).record["trained"]
        same, other = running.result(timeout=300)
    # Dask's workers use fewer threads, which changes the rounding.
    same, other, alone = (run.results()[0].probabilities for run in (same, other, finished))
    assert np.abs(same - alone).max() < 1e-3 < np.abs(other - alone).max()
