import json
import os
import re
import time
import zipfile
from pathlib import Path

import pytest

from dsn_lite._util import cache
from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.datasets.simulator.cohort import simulated_cohort, simulated_scorers

DAY = 86_400
OLD, USED = "0123456789abcdef", "fedcba9876543210"
DESCRIPTION = json.dumps({"channels": [], "unusable": [], "warnings": [], "seal": OLD})
# As 0.2 wrote them, with their ages.
OURS = {
    f"epochs/{OLD}.f32": ("x" * 1_000_000, 40 * DAY),
    f"epochs/{OLD}.json": (DESCRIPTION, 40 * DAY),
    f"epochs/{OLD}.lock": ("", 40 * DAY),
    f"epochs/{USED}.f32": ("x" * 1_000_000, 2 * DAY),
    f"epochs/{USED}.json": (DESCRIPTION, 40 * DAY),
    "epochs/.0123456789ab.partial.f32": ("half", 3600),
    f"onnx/.{OLD}.partial.zip": ("half", 0),
    f"parameters/{OLD}.txt": (f"5 {fingerprint(5)}\n", 40 * DAY),
    f"contents/{OLD}.txt": (f"{OLD * 4} {USED}\n", 40 * DAY),
    f"stages/{OLD}.json": (json.dumps([[0, 2], fingerprint([0, 2])]), 40 * DAY),
    f"locks/{OLD}.lock": ("", 40 * DAY),
    f"runs/one/.{OLD}.partial.npz": ("half", 3600),
}
KEPT = {
    "runs/one/model.dsn",
    "thesis/chapter.tex",
    ".thesis.partial.tex",
    "runs/.notes.partial",
    "epochs/sub-01-epo.fif",
    "stages/night1.corrected.csv",
    "simulated/0123456789ab/simulated-mine.edf",
    *(f"epochs/{'a' * 16}.{suffix}" for suffix in ("f32", "json", "lock")),
    *(f"{part}/{USED}.txt" for part in ("parameters", "contents")),
    f"stages/{USED}.json",
    f"onnx/net-{USED}.zip",
}


@pytest.fixture
def left(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    files = OURS | dict.fromkeys(KEPT, ("[1, 2]", 40 * DAY))
    for name, (content, age) in files.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode())
        os.utime(path, (time.time() - age,) * 2)
    return lambda: {name for name in files if (tmp_path / name).exists()}


def test_showing_counts_only_our_files_and_removes_nothing(run, left):
    rows = {words[0]: words[1:4] for line in run("cache")[1].splitlines() if (words := line.split())}
    assert rows["epochs"] == ["2", "2.0", "MB"]
    assert rows["partial"][0] == "3"
    assert left() == KEPT | set(OURS)


def test_pruning_spares_runs_and_what_is_not_ours(run, left):
    assert f"Removed {len(OURS)} file(s)" in run("cache", "prune")[1]
    assert left() == KEPT


def test_pruning_by_age_keeps_entries_whole_and_spares_a_file_being_written(run, left):
    run("cache")  # Looking is no use.
    run("cache", "prune", "--older-than", 30)
    assert left() == KEPT | {f"epochs/{USED}.f32", f"epochs/{USED}.json", f"onnx/.{OLD}.partial.zip"}


def test_links_are_neither_followed_nor_removed(left, tmp_path):
    links = {"epochs": "epochs", "runs/linked": "runs/one", f"stages/{OLD}.json": f"stages/{OLD}.json"}
    for name, target in links.items():
        (link := tmp_path / "other" / name).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(tmp_path / target)
    assert cache.prune(tmp_path / "other") == []


def test_simulated_cohorts_and_exports_are_pruned(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    simulated_scorers(simulated_cohort("a", "any", 1))
    (tmp_path / "onnx").mkdir()
    with zipfile.ZipFile(tmp_path / "onnx" / f"net-{OLD}.zip", "w") as export:
        for name in ("encode", "classify", "weights.json"):
            export.writestr(name, "")
    cache.prune(tmp_path)
    assert {path.name for path in tmp_path.rglob("*")} == {"simulated", "onnx"}


def test_a_cache_that_does_not_exist_yet(run, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "none"))
    assert run("cache")[0] == 0
    assert run("cache", "prune")[0] == 0
    assert list(tmp_path.iterdir()) == []


def test_every_folder_that_the_package_caches_in_is_known():
    source = "".join(path.read_text("utf-8") for path in Path(cache.__file__).parents[1].rglob("*.py"))
    assert set(re.findall(r'(?:cache_folder\(\) / |remembered\()"(\w+)"', source)) == cache.PARTS.keys() - {
        cache.PARTIAL
    }
