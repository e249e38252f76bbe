"""Staging while the night is recorded."""

import itertools
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from support import faults
from support.edf import Lead, noise, write_edf

from dsn_lite import DataWarning, InputError, Stager, read_hypnogram, read_recording
from dsn_lite.keras import model as keras_model
from dsn_lite.staging.following import follow
from dsn_lite.uncertainty import kappa

EPOCH = 30 * 128
pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")


@pytest.fixture(scope="module")
def stager(weights):
    return Stager(model="robustsleepnet:dodo", data=weights)


@pytest.fixture(scope="module")
def eeg(real):
    recording = read_recording(real("nights/ucddb018.edf"))
    return recording.read(recording.channels[0].label).values[None, 180 * EPOCH : 330 * EPOCH]


def streamed(stager, values, cuts=(), rate=128, **options):
    stream = stager.stream(rate=rate, labels=["C4-M1"], unit="uV", **options)
    return [epoch for block in np.split(values, cuts, axis=1) for epoch in stream.push(block)] + stream.close()


def probabilities(epochs):
    return np.array([epoch.probabilities for epoch in epochs])


@pytest.mark.parametrize(("rate", "look_ahead"), [(128, 0), (128, 2), (127.97, 15)])
def test_the_blocks_do_not_matter(stager, eeg, rate, look_ahead):
    values = eeg[:, : 65 * EPOCH + 100]
    cuts = np.sort(np.r_[np.random.default_rng(0).integers(0, values.size, 90), EPOCH, EPOCH, EPOCH + 1])
    whole, cut = (streamed(stager, values, at, rate, look_ahead=look_ahead) for at in ([], cuts))
    assert [epoch.index for epoch in cut] == list(range(65))
    np.testing.assert_array_equal(probabilities(whole), probabilities(cut))


def test_an_epoch_is_given_as_soon_as_its_look_ahead_has_come(stager, eeg):
    stream = stager.stream(rate=128, labels="C4-M1", look_ahead=1)
    assert stream.push(eeg[:, : 2 * EPOCH - 1]) == []
    assert [epoch.index for epoch in stream.push(eeg[:, 2 * EPOCH - 1 : 2 * EPOCH])] == [0]
    assert [epoch.index for epoch in stream.close()] == [1]
    with pytest.raises(InputError, match="closed"):
        stream.push(eeg)


def test_it_warms_up_and_then_agrees_with_the_whole_night(stager, eeg):
    epochs = streamed(stager, eeg)
    assert {(epoch.stage, epoch.quality) for epoch in epochs[:9]} == {(-1, "warming up")}
    offline = stager.stage(eeg, rate=128, labels="C4-M1").hypnogram.stages
    assert kappa(probabilities(epochs[9:]), offline[9:]) > 0.75


def test_memory_does_not_grow(stager, eeg):
    stream = stager.stream(rate=128, labels="C4-M1")
    stream.push(eeg[:, : 90 * EPOCH])
    assert stream._samples[0].base is None
    assert stream._samples[0].size <= 60 * EPOCH


@pytest.mark.parametrize(
    ("fault", "quality"),
    [
        (faults.amplifier_noise, "noise"),
        (faults.repeated, "unlike"),
        (lambda length, _: np.full(length, np.nan), "flat"),
    ],
)
def test_the_signal_checks_apply(stager, eeg, fault, quality):
    values = np.c_[eeg[:, : 20 * EPOCH], eeg.std() * fault(20 * EPOCH, 128)[None]]
    assert {(epoch.stage, epoch.quality) for epoch in streamed(stager, values)[28:]} == {(-1, quality)}


@pytest.mark.parametrize("name", ["deepsleepnet-lite", "simplesleepnet", "alvarez-estevez:CNN_LSTM_F_5"])
def test_other_networks_stream(name):
    labels = ["C3-M2", "F4-M1", "F3-F4", "F3-M2", "F4-O2", "F3-O1", "Fp1-F3", "Fp1-M2", "Fp1-O1", "Fp2-F4", "Fp2-M1"]
    labels += ["Fp2-O2", "C4-M1", "O1-M2", "O2-M1", "E1-M2", "E2-M1", "Chin", "ECG"]
    stream = Stager(model=keras_model(name)).stream(rate=100, labels=labels, unit="uV")
    epochs = stream.push([noise(11 * 30, seed=seed) for seed in range(len(labels))])
    assert len(epochs) == 11
    np.testing.assert_allclose(probabilities(epochs[9:]).sum(axis=1), 1, atol=1e-5)


def test_bad_input_is_refused_at_once(stager):
    with pytest.raises(InputError, match="EEG or EOG"):
        stager.stream(rate=128, labels=["SpO2"])
    with pytest.raises(InputError, match="look-ahead"):
        stager.stream(rate=128, labels=["C3"], look_ahead=-1)
    with pytest.raises(InputError, match="shape"):
        stager.stream(rate=128, labels=["C3"]).push(np.zeros((128, 1)))


def test_a_recording_shorter_than_the_context_gets_a_warning(stager, eeg):
    with pytest.warns(DataWarning, match="has 1 epoch.*stages from 21"):
        stager.stage(eeg[:, :EPOCH], rate=128, labels="C4-M1")


@pytest.fixture
def night(tmp_path):
    lead = Lead("C4-M1", noise(420))
    return write_edf(tmp_path / "whole.edf", [lead, replace(lead, label="Pulse")], seconds=7)


def test_a_growing_file_gives_what_its_samples_give(stager, night, tmp_path):
    content, growing = night.read_bytes(), tmp_path / "growing.edf"
    growing.write_bytes(content[:100])

    def record():
        for at in range(100, len(content), 40_001):
            time.sleep(0.3)
            with growing.open("ab") as file:
                file.write(content[at : at + 40_001])

    (writer := threading.Thread(target=record)).start()
    followed = list(follow(stager, growing, wait=3))
    writer.join()
    expected = streamed(stager, read_recording(night).read("C4-M1").values[None], rate=100)
    np.testing.assert_array_equal(probabilities(followed), probabilities(expected))


def _append(path, content, written):
    path.write_bytes(content[:written])


def _fill(path, content, written, blank=b"\0"):
    path.write_bytes(content[:written].ljust(len(content), blank))


@pytest.mark.parametrize("write", [_append, _fill, partial(_fill, blank=b"\xff")], ids=["cut", "zeros", "ones"])
def test_a_file_that_is_preallocated_or_rewritten_in_place_is_followed(stager, night, tmp_path, monkeypatch, write):
    """The recorder takes a step whenever the follower waits. It often starts again, and stops within a record."""
    content, path = night.read_bytes(), tmp_path / "live.edf"
    steps = iter([768, 50_001, 768, 20_000, 100_003, 0, 150_000, len(content) - 100, len(content)])
    write(path, content, next(steps))
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)

    def wait(_):
        clock.now += 1
        if (written := next(steps, None)) is not None:
            write(path, content, written)

    clock.sleep = wait
    monkeypatch.setattr("dsn_lite.staging.following.time", clock)
    expected = streamed(stager, read_recording(night).read("C4-M1").values[None], rate=100)
    np.testing.assert_array_equal(probabilities(follow(stager, path, wait=3)), probabilities(expected))


def test_a_file_that_is_cut_short_while_it_is_read_gets_a_plain_error(night):
    recording = read_recording(night)
    night.write_bytes(night.read_bytes()[:5000])
    with pytest.raises(InputError, match="it has become shorter"):
        recording.read("C4-M1")


@pytest.mark.parametrize("unit", ["μV", b"\xe6V"])
def test_a_followed_file_may_spell_microvolts_in_any_way(stager, tmp_path, unit):
    def followed(own):
        leads = [Lead("C4", noise(330, seed=0), header={"unit": own}), Lead("M1", noise(330, seed=1))]
        return probabilities(follow(stager, write_edf(tmp_path / "night.edf", leads), wait=0))

    np.testing.assert_array_equal(followed(unit), followed("uV"))


@pytest.mark.parametrize("epochs", [1, 3])
def test_a_followed_file_that_becomes_another_night_is_refused(stager, tmp_path, epochs):
    path = write_edf(tmp_path / "night.edf", [Lead("C4-M1", noise(60, seed=0))])
    followed = follow(stager, path, wait=0)
    list(itertools.islice(followed, 2))
    write_edf(tmp_path / "other.edf", [Lead("C4-M1", noise(30 * epochs, seed=1))]).replace(path)
    with pytest.raises(InputError, match="replaced by another recording"):
        next(followed)


def test_ctrl_c_ends_the_following_and_writes_the_outputs(weights, night, tmp_path):
    command = [sys.executable, "-m", "dsn_lite", "stage", "--follow", night, "--data", weights, "--out", tmp_path / "o"]
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **heeding) as process:
        next(line for line in process.stdout if line.startswith("epoch   13"))
        process.send_signal(signal.SIGINT)
        assert process.wait(50) == 0
    assert len(read_hypnogram(tmp_path / "o" / "whole.csv")) == 14


@pytest.mark.parametrize(("option", "cause"), [("--traces", "--traces cannot be"), ("--out", "cannot be written")])
def test_a_bad_option_is_refused_before_the_night_is_followed(run, weights, night, option, cause):
    status, output, errors = run("stage", "--follow", night, "--data", weights, "--wait", 0, option, night / "o")
    assert status == 2
    assert cause in errors
    assert not output
