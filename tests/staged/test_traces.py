"""Reports hold every epoch's traces unless the user asks for less."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from support.edf import write_labelled
from support.staged import correct, prediction_of, random_stages
from support.study import record, stage

from dsn_lite import statistics
from dsn_lite.staging.night_traces import estimate_trace_bytes

pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|stands in|was edited)")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def traced(report):
    return json.loads(re.search(r'application/json">(.*?)</script>', Path(report).read_text("utf-8"))[1])["traced"]


@pytest.fixture(scope="module")
def long_report(tmp_path_factory):
    """The traces of its six lanes are too large for `auto`."""
    labels = [(name, 40) for name in ("F3", "C3", "C4", "O1", "LOC", "ROC", "Chin", "ECG")]
    night = write_labelled(tmp_path_factory.mktemp("long") / "n.edf", labels, 9000, 30)
    prediction_of(night, random_stages(0, 300)).write_report(report := night.with_suffix(".html"))
    return report


def test_a_report_of_six_leads_has_every_epoch_by_default(long_report):
    assert traced(long_report) == list(range(300))


def test_the_estimate_is_near_the_reports_size_although_a_night_is_missing(long_report):
    nights = [[long_report.with_suffix(".edf")], [Path("missing.edf")]]
    assert estimate_trace_bytes(nights) == pytest.approx(2 * long_report.stat().st_size, rel=0.05)


@pytest.mark.parametrize(
    ("nights", "options", "is_told"), [(10, [], True), (10, ["--traces", "review"], False), (2, [], False)]
)
def test_a_large_batch_is_told_first_what_its_traces_take(capsys, nights, options, is_told):
    for seed in range(nights):
        record(f"nights/{seed}.edf", seed=seed)
    stage("nights", *options)
    first = capsys.readouterr().out.splitlines()[0]
    assert bool(re.search(r"10 nights take about 480.0 kB, .* free\. With --traces review", first)) == is_told


def test_staging_a_folder_of_smaller_reports_again_loses_nothing():
    for seed, name in enumerate("ab"):
        record(f"nights/{name}.edf", 40, seed)
    stage("nights", "--traces", "review", "--lights-off", 60)
    saved = correct(Path("staged/a.csv"), Path("staged/a.corrected.csv"), {3: "REM"})
    edited = correct(Path("staged/b.csv"), Path("staged/b.csv"), {4: "REM"})
    contents, before = [saved.read_bytes(), edited.read_bytes()], statistics("staged")
    assert len(traced("staged/a.html")) < 40
    stage("nights")
    assert len(traced("staged/a.html")) == 40
    assert [saved.read_bytes(), edited.read_bytes()] == contents
    pd.testing.assert_frame_equal(statistics("staged"), before)
