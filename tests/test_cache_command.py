import os
import re
import time
from pathlib import Path

import pytest

from dsn_lite import cache

DAY = 86_400
AGES = {
    "epochs/old.f32": 40 * DAY,
    "epochs/old.json": 40 * DAY,
    "epochs/used.f32": DAY,
    "epochs/used.json": 40 * DAY,
    "epochs/.0123456789ab.partial.f32": 3600,
    "onnx/.0123456789ab.partial.zip": 0,
    "simulated/abc/site/night.edf": 40 * DAY,
    "runs/one/model.dsn": 40 * DAY,
    "runs/one/.0123456789ab.partial.npz": 3600,
    "thesis/chapter.tex": 40 * DAY,
}


@pytest.fixture
def left(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    for name, age in AGES.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(1_000_000))
        os.utime(path, (time.time() - age,) * 2)
    return lambda: {name for name in AGES if (tmp_path / name).exists()}


def test_showing_counts_each_part_and_removes_nothing(run, left):
    status, printed, _ = run("cache")
    rows = {words[0]: words[1:4] for line in printed.splitlines() if (words := line.split())}
    assert (status, rows["epochs"], rows["partial"], left()) == (0, ["2", "4.0", "MB"], ["3", "3.0", "MB"], set(AGES))


def test_pruning_spares_runs_and_what_is_not_ours(run, left, tmp_path):
    assert "Removed 8 file(s)" in run("cache", "prune")[1]
    assert (left(), list((tmp_path / "simulated").iterdir())) == ({"runs/one/model.dsn", "thesis/chapter.tex"}, [])


def test_pruning_by_age_keeps_entries_whole_and_spares_a_file_being_written(run, left):
    run("cache", "prune", "--older-than", 30)
    in_use = {"epochs/used.f32", "epochs/used.json", "onnx/.0123456789ab.partial.zip"}
    assert left() == in_use | {"runs/one/model.dsn", "thesis/chapter.tex"}


def test_a_cache_that_does_not_exist_yet(run, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "none"))
    assert (run("cache")[0], run("cache", "prune")[0], list(tmp_path.iterdir())) == (0, 0, [])


def test_every_folder_that_the_package_caches_in_is_known():
    source = "".join(path.read_text("utf-8") for path in Path(cache.__file__).parent.rglob("*.py"))
    assert set(re.findall(r'cache_folder\(\) / "(\w+)"', source)) == cache.PARTS.keys() - {cache.PARTIAL}
