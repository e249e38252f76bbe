"""The authors' checkpoints as `--model`."""

import shutil
import subprocess
import sys
from pathlib import PurePosixPath

import numpy as np
import pytest
from scipy.special import softmax
from support.arrays import arrays_in
from support.edf import noise
from support.lite_archives import FOLD, SAMPLE, below, zipped

import dsn_lite
from dsn_lite import DataWarning, InputError, MissingDataError
from dsn_lite.models.preparation import NightSpan
from dsn_lite.models.runners.onnx_runner import onnx_runners
from dsn_lite.papers.deepsleepnet_lite import archives
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.recording import Signal
from dsn_lite.staging.models import load_members


@pytest.fixture(scope="module")
def fold(real):
    return real(f"{SAMPLE}/{FOLD}")


@pytest.fixture(scope="module")
def data(fold, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    places = ["v1/smoothing_uniform/fold0", "v1/smoothing_uniform/fold10", "v2-trim/smoothing_stats/fold3"]
    files = {name: path for place in places for name, path in below(fold, f"model/{place}/").items()}
    zipped(folder / "deepsleepnet-lite" / "downloads" / "model.zip", files)
    (folder / "deepsleepnet-lite" / "data.zip").write_text("Another archive's damage does not matter.")
    return folder


def copied(fold, target):
    return shutil.copytree(fold / "deepfeaturenet" / "checkpoint", target, copy_function=shutil.copyfile)


def test_the_checkpoint_gives_the_authors_probabilities(fold, real):
    probe = arrays_in(real(f"{SAMPLE}/probe.npz"))
    [model] = load_members(fold, real(), exact=True)
    windows = probe["windows"].reshape(-1, 3, 1, 3000)
    in_keras = model.build()((windows, np.zeros((len(windows), 3), np.float32)))
    for logits in (in_keras, onnx_runners([model])[0].classify(windows)):
        np.testing.assert_allclose(softmax(logits, axis=-1)[:, 0], probe["probabilities"], rtol=0, atol=1e-5)


def test_exact_leaves_the_signal_untouched(fold, real):
    signal, flat = Signal("Fpz-Cz", np.r_[noise(30) + 500, np.full(3000, 7)], 100, "uV"), np.array([False, True])
    exact, usual = (
        load_members(fold, real(), exact=exact)[0].preprocessing.transform(
            signal, "EEG", flat, NightSpan(None, None, 0, 2)
        )
        for exact in (True, False)
    )
    np.testing.assert_array_equal(exact.ravel(), signal.values)
    assert abs(usual.mean()) < 2


def test_exact_staging_is_the_network_on_the_files_own_samples(fold, real):
    night = real("nights/SC4001-first-5min.edf")
    epochs = read_recording(night).read("EEG Fpz-Cz").values.astype(np.float32).reshape(10, 1, 3000)
    windows = np.stack([epochs[:-2], epochs[1:-1], epochs[2:]], axis=1)
    expected = softmax(onnx_runners(load_members(fold, real()))[0].classify(windows)[:, 0], axis=1)
    np.testing.assert_allclose(dsn_lite.stage(night, model=fold, exact=True).probabilities[1:-1], expected, atol=1e-5)


def test_exact_does_not_rescale_a_lead_of_unknown_unit(fold, real):
    small = read_recording(real("nights/SC4001-first-5min.edf")).read("EEG Fpz-Cz").values / 100
    with pytest.warns(dsn_lite.DataWarning, match="implausible amplitude|taken as µV"):
        unknown, known = [
            dsn_lite.stage(small, rate=100, labels="Fpz-Cz", unit=unit, model=fold, exact=True) for unit in ("", "uV")
        ]
    np.testing.assert_array_equal(unknown.probabilities, known.probabilities)


def test_repeated_staging_loads_neither_tensorflow_nor_training(fold, real, tmp_path):
    onnx_runners(load_members(fold, real()))
    command = ["stage", real("nights/SC4001-first-5min.edf"), "--model", fold, "--exact", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-v", "-m", "dsn_lite", *command], capture_output=True, text=True)
    heavy = [name for name in ("tensorflow", "dsn_lite.training") if f"import '{name}" in done.stderr]
    assert done.returncode == 0
    assert heavy == []
    assert "stands in for" not in done.stderr


@pytest.mark.parametrize(
    "name", ["deepsleepnet-lite:2018-in-bed:conditional:fold3", "DeepSleepNet_Lite:3:smoothing_stats:v2_trim"]
)
def test_suffixes_pick_the_set_smoothing_and_fold(data, name):
    assert [one.name for one in load_members(name, data)] == ["deepsleepnet-lite:2018-in-bed:conditional:fold3"]


def test_the_plain_name_is_the_mean_of_the_best_models_folds(data, fold, real):
    night = real("nights/SC4001-first-5min.edf")
    with pytest.warns(DataWarning, match="only 2 of the 20 folds of deepsleepnet-lite:2013:uniform"):
        both = dsn_lite.stage(night, model="deepsleepnet-lite", data=data)
    assert "the mean of 2 models" in both.model
    np.testing.assert_allclose(both.probabilities, dsn_lite.stage(night, model=fold).probabilities, atol=1e-6)


def test_what_is_absent_or_unknown_is_explained(data, tmp_path):
    with pytest.raises(MissingDataError, match=r"2013:base is not in .*2 fold\(s\) of deepsleepnet-lite:2013:uniform"):
        load_members("deepsleepnet-lite:base", data)
    with pytest.raises(MissingDataError, match=r"model\.zip by hand from https://drive"):
        load_members("deepsleepnet-lite", tmp_path)
    for name in ("deepsleepnet-lite:2019", "deepsleepnet-lite:base:uniform"):
        with pytest.raises(InputError, match="at most one set"):
            load_members(name, data)


def test_a_path_must_hold_one_model(data, fold, tmp_path):
    index = next(fold.rglob("*.index"))
    for path in (fold.parents[1], index, zipped(tmp_path / "one.zip", below(fold.parent, "v1/base/"))):
        assert [one.name for one in load_members(path, data)] == ["deepsleepnet-lite:2013:base:fold0"]
    with pytest.raises(InputError, match="holds the folds of several models"):
        load_members(next(data.rglob("model.zip")), data)


@pytest.mark.parametrize(
    ("path", "meaning"),
    [
        ("Results (1).zip/results_repo/V2-trim/base+LSu/mc_30/output_fold9.npz", ("2018 in bed", "uniform", 30, 9)),
        ("v1_no_trim/base/smoothing_stats/output_subject12.npz", ("2013 ±30 min", "conditional", 0, 12)),
        ("v12/database/hmc/fold_3/model_fold0.ckpt-1.index", (None, None, 0, 3)),
    ],
)
def test_what_a_path_says(path, meaning):
    readers = archives.variant_of, archives.smoothing_of, archives.samples_of, archives.fold_of
    assert tuple(read(PurePosixPath(path)) for read in readers) == meaning


def test_a_run_of_that_name_keeps_it(data, tmp_path, monkeypatch, request):
    shutil.copytree(request.config.rootpath / "tests/compatibility/format1/run", tmp_path / "deepsleepnet-lite")
    monkeypatch.chdir(tmp_path)
    [model] = load_members("deepsleepnet-lite", data)
    assert "fold" not in model.name


def test_the_checkpoint_that_the_folder_names_is_taken_even_by_a_stale_path(fold, tmp_path):
    folder = copied(fold, tmp_path / "fold0")
    folder.chmod(0o755)
    (folder / "model_fold0.ckpt-9.index").write_text("left by an earlier training")
    (folder / "checkpoint").write_text('model_checkpoint_path: "/elsewhere/model_fold0.ckpt-1"\n')
    assert len(load_members(folder, tmp_path)) == 1
    (folder / "checkpoint").unlink()
    with pytest.raises(InputError, match=r"ckpt-9\.index is damaged"):
        load_members(folder, tmp_path)


def test_damage_is_named(fold, tmp_path):
    values = next(copied(fold, tmp_path / "fold0").glob("*.data-*"))
    values.write_bytes(values.read_bytes()[:-999_999])
    with pytest.raises(InputError, match=r"ckpt-1\.index is damaged or not understood: .* fails its checksum"):
        load_members(tmp_path / "fold0", tmp_path)
    archive = zipped(tmp_path / "deepsleepnet-lite" / "model.zip", below(fold))
    archive.write_bytes(archive.read_bytes()[:-99])
    with pytest.raises(InputError, match=r"model\.zip is not a sound zip file"):
        load_members("deepsleepnet-lite", tmp_path)
