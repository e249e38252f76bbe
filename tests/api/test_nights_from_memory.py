"""Nights from arrays take the path of nights from files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.tiny import MODEL, RECIPE, own_network, start_python

import dsn_lite.keras
from dsn_lite import DataWarning, InputError, Night, cross_cohort, find_nights, stage, train
from dsn_lite.datasets.splits import Split
from dsn_lite.experiments.dispatch import run_in
from dsn_lite.training import summary
from dsn_lite.training.job import Job, night_key

pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")

NIGHTS = """
import numpy as np, dsn_lite
def nights(seeds, gain=20):
    values = [np.random.default_rng(seed).normal(0, gain, (10, 1, 3000)) for seed in seeds]
    return [dsn_lite.Night.from_arrays(x, np.arange(10) % 5, rate=100, labels="C4-M1", unit="uV") for x in values]
"""
exec(NIGHTS, made := {})
nights = made["nights"]


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr(summary, "save_history", lambda *_: None)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.keras"
    dsn_lite.keras.wrap(own_network(), "deepsleepnet-lite").save(path)
    return path


def from_memory(night):
    recording = night.open()
    labels = [channel.label for channel in recording.channels]
    signals = [recording.read(label) for label in labels]
    fast = [signal for signal in signals if signal.rate == signals[0].rate]
    return Night.from_arrays(
        [signal.values for signal in fast],
        night.hypnogram(recording),
        rate=float(fast[0].rate),
        labels=[signal.label for signal in fast],
        unit=[signal.unit for signal in fast],
        name=night.name,
    )


@pytest.mark.parametrize("model", ["deepsleepnet-lite", "alvarez-estevez:CNN_1"])
def test_the_signals_of_an_edf_file_give_the_same_batches(cohort, model):
    files = find_nights(cohort)[:2]
    batches = [dsn_lite.keras.dataset(model, given, 32) for given in (files, map(from_memory, files))]
    for (inputs, targets), (same_inputs, same_targets) in zip(*batches, strict=True):
        np.testing.assert_array_equal(same_inputs, inputs)
        np.testing.assert_array_equal(same_targets, targets)


def test_a_new_process_knows_the_nights_by_the_same_keys():
    process = start_python(f"{NIGHTS}from dsn_lite.training.job import night_key; print(night_key(*nights([0])))")
    assert process.communicate()[0].strip() == night_key(*nights([0]))


def test_folds_are_found_again_with_the_same_arrays_but_not_with_others(own, tmp_path):
    train(own, nights(range(2)), tmp_path, folds=2, passes=1)
    written = (tmp_path / "fold-1/model.dsn").stat().st_mtime_ns
    assert len(train(own, nights([1, 0]), tmp_path, folds=2, passes=1).results()) == 2
    assert (tmp_path / "fold-1/model.dsn").stat().st_mtime_ns == written
    with pytest.raises(InputError, match="its nights, their channels or their split differ"):
        train(own, nights(range(2), gain=21), tmp_path, folds=2, passes=1)


def test_the_manuals_example_runs_and_fine_tunes(own, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/training.md").read_text("utf-8")
    [example] = [block for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "from_arrays" in block]
    monkeypatch.chdir(tmp_path)
    exec(example.replace('"deepsleepnet-lite"', "own"), names := {"own": own})
    assert names["run"].results()[0].subject in {"P0", "P1", "P2"}
    tuned = train(own, names["nights"], "tuned", start=names["run"], passes=1)
    assert "before" in tuned.record["baselines"]


def test_cohorts_from_memory_are_named_by_their_place(own, tmp_path):
    result = cross_cohort(own, [nights(range(3)), nights(range(3, 6))], tmp_path, passes=1)
    assert result.cohorts == ["cohort-1", "cohort-2"]


@pytest.mark.parametrize(
    ("cohorts", "message"),
    [({"a": nights([0, 1]), "b": nights([1, 2])}, "is in both a and b"), (nights([0, 1]), "cannot be one night")],
)
def test_cohorts_that_are_none_are_refused(tmp_path, cohorts, message):
    with pytest.raises(InputError, match=message):
        cross_cohort("deepsleepnet-lite", cohorts, tmp_path)


def test_a_dask_worker_trains_on_them(tmp_path):
    from distributed import LocalCluster

    first, second = nights(range(2))
    job = Job("tiny", replace(MODEL, channels=MODEL.channels[:1]), RECIPE, Split((first,), (second,)))
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "memory_limit": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        [run] = run_in({tmp_path: job}, cluster.scheduler_address)
    assert [result.name for result in run.results("validation")] == [second.name]


X, Y = np.zeros((4, 1, 3000)), np.zeros(4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: train("deepsleepnet-lite", X, Y),
        lambda: train("deepsleepnet-lite", (X, Y), "run"),
        lambda: train("deepsleepnet-lite", [(X, Y)], "run"),
        lambda: train("deepsleepnet-lite", {"x": X, "y": Y}, "run"),
        lambda: dsn_lite.keras.dataset("deepsleepnet-lite", X, Y),
        lambda: cross_cohort("deepsleepnet-lite", [X, X], "run"),
    ],
)
def test_bare_arrays_are_pointed_to_from_arrays(call):
    with pytest.raises(InputError, match=r"Night\.from_arrays"):
        call()


@pytest.fixture(scope="module")
def chinless(tmp_path_factory):
    """Prepared nights without a chin lead, and a job whose model has an input for one."""
    folder = tmp_path_factory.mktemp("chinless")
    for seed in range(2):
        values = np.random.default_rng(seed).normal(0, 20e-6, (10, 3, 3000))
        labels = ["C4-M1", "O2-M1", "Leg EMG"]
        np.savez(folder / f"n{seed}.npz", x=values, y=np.arange(10) % 5, fs=100, ch_label=labels, unit="V")
    first, second = (replace(night, channels=("C4-M1", "O2-M1")) for night in find_nights(folder))
    with pytest.warns(DataWarning) as caught:
        [run] = run_in({folder / "run": Job("tiny", MODEL, RECIPE, Split((first,), (second,)))})
    return second.signals, run, [str(warning.message) for warning in caught]


EEG_FOR_THE_CHIN = "O2-M1 is an EEG lead, and stands in for the model's chin EMG."


def test_training_warns_of_a_lead_of_another_kind_and_records_it(chinless):
    _, run, messages = chinless
    assert f"n0: {EEG_FOR_THE_CHIN} Check --channels and their order." in messages
    assert f"n1: {EEG_FOR_THE_CHIN}" in run.record["remarks"]


@pytest.mark.parametrize(
    ("channels", "sentence"),
    [
        (None, EEG_FOR_THE_CHIN),  # The model asks for the lead that it was trained on.
        ("C4-M1,O2-M1", EEG_FOR_THE_CHIN),
        ("C4-M1,Leg EMG", "Leg EMG is another kind of signal, and stands in for the model's chin EMG."),
    ],
)
def test_staging_warns_of_a_lead_of_another_kind(chinless, channels, sentence):
    path, run, _ = chinless
    assert sentence in " ".join(stage(path, model=run.folder, channels=channels).warnings)


def test_stage_reads_prepared_epochs_as_training_does(chinless):
    path, run, _ = chinless
    [result] = run.results("validation")
    assert stage(path, model=run.folder, exact=True).probabilities == pytest.approx(result.probabilities, abs=1e-4)
