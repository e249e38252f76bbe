"""The definitions of the sleep statistics, sleep periods, and the cohort's page."""

from pathlib import Path

import numpy as np
import pytest
from support.edf import write_edf
from support.staged import random_stages, write_staged, write_stages

from dsn_lite import DataWarning, Hypnogram, read_hypnogram, statistics
from dsn_lite.analysis.sleep_statistics import sleep_statistics

NIGHT = np.repeat([0, 1, 0, 2, -1, 0, 2, 3, 4, 0], [6, 2, 3, 19, 1, 2, 12, 10, 5, 8]).astype(np.int8)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("n1_min", 1),
        ("n2_min", 15.5),
        ("n3_min", 5),
        ("rem_min", 2.5),
        ("sleep_period_min", 27),
        ("awakenings", 2),
        ("persistent_sleep_latency_min", 16.5),
        ("waso_min", 2.5),
        ("waso_aasm_min", 6.5),
    ],
)
def test_a_night_worked_by_hand(key, value):
    assert sleep_statistics(Hypnogram(NIGHT))[key] == value


def test_a_night_without_any_stage_has_only_its_length():
    found = sleep_statistics(Hypnogram(np.full(10, -1, np.int8)))
    assert {key: value for key, value in found.items() if not np.isnan(value)} == {
        "recording_min": 5,
        "unscored_min": 5,
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(5))
def test_yasa_agrees_where_the_definitions_do(seed):
    yasa = pytest.importorskip("yasa")
    hypnogram = Hypnogram(random_stages(seed, 900).astype(np.int8))
    ours, theirs = sleep_statistics(hypnogram), yasa.Hypnogram(hypnogram.names).sleep_statistics()
    names = {
        "TIB": "recording_min",
        "SPT": "sleep_period_min",
        "WASO": "waso_min",
        "TST": "sleep_min",
        "SE": "efficiency_percent",
        "SOL": "sleep_latency_min",
    }
    for stage in ("N1", "N2", "N3", "REM"):
        names |= {stage: f"{stage.lower()}_min", f"%{stage}": f"{stage.lower()}_percent"}
    assert {name: ours[key] for name, key in names.items()} == pytest.approx(
        {name: theirs[name] for name in names}, abs=1e-3
    )


def test_the_aasm_counts_the_final_wake_on_24_of_dublins_nights(real):
    nights = [sleep_statistics(read_hypnogram(path, codes="dublin")) for path in real("ucddb").rglob("*_stage.txt")]
    assert sum(night["waso_aasm_min"] > night["waso_min"] for night in nights) == 24


def naps(path, latencies, apart=240):
    notes, stages = [], []
    for latency in latencies:
        nap = ["W"] * (10 + 2 * latency) + ["N1"] * 4 + ["N2"] * 26
        notes += [(len(stages) * 30 + 300, None, "Lights off"), ((len(stages) + len(nap)) * 30, None, "Lights on")]
        stages += nap + ["W"] * (apart - len(nap))
    return write_edf(
        path, [], annotations=notes + [(30 * i, 30, f"Sleep stage {name}") for i, name in enumerate(stages)]
    )


def test_each_nap_of_an_mslt_has_a_row(tmp_path):
    table = statistics(naps(tmp_path / "mslt.edf", (3, 8, 5, 12)))
    assert list(table.sleep_latency_min) == [3, 8, 5, 12]
    assert list(table.period) == [1, 2, 3, 4]


def test_a_short_time_with_the_lights_on_does_not_part_a_night(tmp_path):
    with pytest.warns(DataWarning, match="several pairs of lights"):
        assert len(statistics(naps(tmp_path / "night.edf", (3, 3), apart=90))) == 1


def test_a_list_can_give_the_periods(tmp_path):
    (tmp_path / "lights.csv").write_text("night,lights_off,lights_on\nday,600,1200\nday,0,300\n")
    table = statistics(write_stages(tmp_path / "day.csv", random_stages(0)), lights=tmp_path / "lights.csv")
    assert list(table.recording_min) == [5, 10]


def test_a_whole_day_without_lights_is_warned_of(tmp_path):
    with pytest.warns(DataWarning, match="lasts 24 h and has no lights"):
        statistics(write_stages(tmp_path / "day.csv", random_stages(0, 2880)))


def test_the_page_links_each_report_and_keeps_names_as_text(tmp_path):
    table = write_staged(tmp_path / "staged", "<b>#1", np.r_[random_stages(0), -1])
    table.with_suffix(".html").write_text('<meta name="dsn-lite-source" content="0">')
    statistics(tmp_path / "staged", out=tmp_path / "all.csv")
    page = Path(tmp_path / "all.html").read_text("utf-8")
    assert '<a href="./staged/%3Cb%3E%231.html">&lt;b&gt;#1</a>' in page
    assert "0.5 min without a stage" in page


def test_a_users_own_page_is_kept(tmp_path):
    (tmp_path / "all.html").write_text("mine")
    with pytest.warns(DataWarning, match="page is not written"):
        statistics(write_stages(tmp_path / "n.csv", random_stages(0)), out=tmp_path / "all.csv")
    assert (tmp_path / "all.html").read_text() == "mine"


@pytest.mark.parametrize("in_the_way", [None, "a page", "an edited page", "a folder"])
def test_the_command_names_only_the_files_that_it_wrote(run, tmp_path, monkeypatch, in_the_way):
    monkeypatch.chdir(tmp_path)
    command = "statistics", write_stages(Path("n.csv"), random_stages(0)), "--out", "all.csv"
    if in_the_way == "an edited page":
        run(*command)
    if in_the_way:
        Path("all.html").mkdir() if in_the_way == "a folder" else Path("all.html").write_text("mine")
    assert run(*command)[1].splitlines()[-1] == "Written: all.csv" + ("" if in_the_way else ", all.html")
