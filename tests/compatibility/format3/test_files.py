"""The files that 0.3.0 brought. The night is simulated, and later tables may only add columns at the end."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import dsn_lite

HERE = Path(__file__).parent
SAMPLES_1 = HERE.parent / "format1"
pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def assert_same_columns_first(now, name):
    stored = list(rows(HERE / "tables" / name)[0])
    assert list(rows(now)[0])[: len(stored)] == stored


def test_a_nights_record_and_its_signed_correction_are_read(run, tmp_path):
    assert run("statistics", HERE / "staged", "--out", tmp_path / "s.csv")[0] == 0
    [stored], [now] = rows(HERE / "tables" / "statistics.csv"), rows(tmp_path / "s.csv")
    assert stored["scorer"] == "AB"
    assert stored["model"] == "run (simplesleepnet:small)"
    assert {name: now[name] for name in stored} == stored | {"file": now["file"]}


def test_the_table_by_night_keeps_its_columns(run, tmp_path):
    (tmp_path / "scorings").mkdir()
    shutil.copy(SAMPLES_1 / "nights" / "a.scoring.csv", tmp_path / "scorings" / "a.csv")
    assert run("evaluate", HERE / "staged", tmp_path / "scorings", "--out", tmp_path / "out")[0] == 0
    assert_same_columns_first(tmp_path / "out" / "by-night.csv", "by-night.csv")


@pytest.mark.parametrize("name", ["claims.csv", "conclusions.csv"])
def test_the_ledger_keeps_its_columns(tmp_path, name):
    dsn_lite.reproduce("alvarez-estevez/table4", out=tmp_path)
    assert_same_columns_first(tmp_path / name, name)


def test_a_comparison_keeps_its_columns(real, tmp_path):
    dsn_lite.compare(real("handschin/fpz-cz"), "sleep-edf-2013", out=tmp_path, data=real())
    assert_same_columns_first(tmp_path / "comparison.csv", "comparison.csv")


def test_a_comparisons_json_keeps_its_keys(run, real):
    def keys(value):
        if isinstance(value, dict):
            return {(key, *below) for key, inner in value.items() for below in keys(inner)}
        return keys(value[0]) if isinstance(value, list) and value else {()}

    output = run("compare", real("handschin/fpz-cz"), "--on", "sleep-edf-2013", "--data", real(), "--json")[1]
    assert keys(json.loads((HERE / "tables" / "comparison.json").read_text())) <= keys(json.loads(output))


def test_an_ensemble_stages(tmp_path):
    listing = Path(shutil.copy(HERE / "ensemble" / "ensemble.json", tmp_path))
    for member in json.loads(listing.read_text())["members"]:
        shutil.copy(SAMPLES_1 / "run" / "model.dsn", tmp_path / member)
    voted, alone = (dsn_lite.stage(SAMPLES_1 / "nights" / "a.edf", model=one) for one in (tmp_path, SAMPLES_1 / "run"))
    assert voted.hypnogram.names == alone.hypnogram.names
