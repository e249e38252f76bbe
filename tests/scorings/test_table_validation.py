"""A reading accounts for the whole file, or the file is refused for what it is."""

import io
import json
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import write_labelled
from support.staged import random_stages

import dsn_lite
from dsn_lite import DataWarning, InputError, evaluate, read_hypnogram, read_recording
from dsn_lite.recordings.hypnogram import STAGES

INPUTS = Path(__file__).parents[1] / "inputs"
CASES = json.loads((INPUTS / "unseen_scorings.json").read_text("utf-8"))
REFUSED = {"events_with_epochs.txt", "workbook_report.xlsx", "prepared_epochs.npz", "markers.vmrk"}
NAMES = [STAGES[stage] for stage in random_stages(0)]


@pytest.fixture
def written(tmp_path):
    def write(lines, name="scoring.txt"):
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return tmp_path / name

    return write


@pytest.mark.filterwarnings("ignore:.*(summer time|is taken as each stage)")
@pytest.mark.parametrize("name", CASES)
def test_each_shared_case(name):
    case = CASES[name]
    recording = read_recording(INPUTS / case["recording"]) if "recording" in case else None
    options = {"codes": case.get("codes"), "column": case.get("column"), "recording": recording}
    if name in REFUSED:
        with pytest.raises(InputError) as refusal:
            read_hypnogram(INPUTS / name, **options)
        assert re.search(case["refusal_names"], str(refusal.value).replace(name, ""))
    else:
        assert read_hypnogram(INPUTS / name, **options).names == case["stages"].split()


@given(
    st.integers(0, 10_000),
    st.sampled_from(["{onset},{stage},Typ {kind}", "{stage};{onset};{seconds}", "{epoch}\t{stage}\tX{kind}"]),
    st.booleans(),
)
def test_events_of_any_name_with_a_stage_beside_each_are_no_hypnogram(tmp_path_factory, seed, layout, has_header):
    random = np.random.default_rng(seed)
    onsets = np.sort(random.choice(np.arange(300, 7200), 40, replace=False))
    rows = [
        layout.format(onset=at, epoch=at // 30 + 1, stage=NAMES[at // 30], kind=at % 3, seconds=10.5 + at % 13)
        for at in onsets
    ]
    header = layout.format(onset="onset", epoch="epoch", stage="stage", kind="", seconds="duration")
    (path := tmp_path_factory.mktemp("events") / "n.txt").write_text("\n".join([header] * has_header + rows))
    with pytest.raises(InputError):
        read_hypnogram(path)


@pytest.mark.parametrize("header", ["Stage,Minutes,Percent", "Stadium;Dauer (min);%", "stage\tepochs\tshare"])
def test_a_summary_is_no_hypnogram(written, header):
    rows = ["W,45.5,10", "N1,30,7", "N2,220,49", "N3,71,16", "REM,80,18"]
    with pytest.raises(InputError):
        read_hypnogram(written([header, *(row.replace(",", re.search("[,;\t]", header)[0]) for row in rows)]))


def recording_from(start, folder, epochs):
    clock = {"date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"}
    return read_recording(write_labelled(folder / "night.edf", [("C3", 1)], 30 * epochs, 30, **clock))


def clock_rows(start, change, hours, form="%d.%m.%Y %H:%M:%S"):
    """Local times, on a clock that is put on by `hours` at `change`."""
    moments = [start + timedelta(seconds=30 * epoch) for epoch in range(len(NAMES))]
    local = [moment + timedelta(hours=hours * (moment >= change)) for moment in moments]
    return [f"{moment:{form}};{name}" for moment, name in zip(local, NAMES, strict=True)]


@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M:%S", "%I:%M:%S %p"])
@pytest.mark.parametrize(("day", "hours"), [((2024, 3, 10), 1), ((2024, 11, 3), -1)])
def test_a_night_in_which_the_clocks_change_keeps_its_place(written, tmp_path, day, hours, form):
    start = datetime(*day, 0, 40, 10)
    recording = recording_from(start, tmp_path, 240)
    scoring = written(clock_rows(start, datetime(*day, 2), hours, form))
    with pytest.warns(DataWarning, match="summer time"):
        assert read_hypnogram(scoring, recording=recording).names == NAMES


def test_an_hour_that_nobody_scored_is_not_taken_for_summer_time(written, tmp_path):
    start = datetime(2024, 3, 31, 1)
    scoring = written(clock_rows(start, datetime(2024, 3, 31, 2), 1))
    recording = recording_from(start, tmp_path, 360)
    assert read_hypnogram(scoring, recording=recording).names == NAMES[:120] + ["?"] * 120 + NAMES[120:]
    with pytest.raises(InputError, match="Either summer time begins, or that hour was not scored"):
        dsn_lite.statistics(scoring)


@pytest.mark.parametrize(
    "words", [("Wake", "Stage 1", "Stage 2", "Stage 3", "REM sleep"), ("W", "N1", "N2", "Deep sleep", "R")]
)
def test_labels_of_two_words_in_columns_of_blanks(written, words):
    labels = ["Not scored", *(words[stage] for stage in random_stages(0))]
    lines = [f"{30 * epoch:<6} {label:<11} 30" for epoch, label in enumerate(labels)]
    assert read_hypnogram(written(["onset  type        duration", *lines])).names == ["?", *NAMES]


@pytest.mark.parametrize("initials", ["MS", "S", "H", "TO", "Min", "Ende"])
@pytest.mark.parametrize("codes", [None, "dod"])
def test_the_column_decides_whatever_its_name_spells(written, initials, codes):
    stages = random_stages(0)
    labels = np.array(range(5) if codes else STAGES)
    path = written([f"KL,{initials}", *(f"{labels[(stage + 1) % 5]},{labels[stage]}" for stage in stages)])
    assert read_hypnogram(path, column=initials, codes=codes).names == NAMES
    with pytest.raises(InputError, match="several scorings"):
        read_hypnogram(path, codes=codes)


@pytest.mark.parametrize(
    "text", ['{"stages": {"a": ["W"]}}', '[["W", 0], ["N1", 30]]', '[\n"W",\n"N1"', "W\nN1\n}\nN2"]
)
def test_what_is_not_understood_gets_no_advice_to_invent_a_code(written, text):
    with pytest.raises(InputError, match=r"onset,duration,stage|Export it again") as refusal:
        read_hypnogram(written([text]))
    assert "--codes" not in str(refusal.value)


@pytest.mark.filterwarnings("ignore")
def test_yasas_own_json_is_read_with_its_probabilities(tmp_path):
    yasa, pandas = pytest.importorskip("yasa"), pytest.importorskip("pandas")
    shares = pandas.DataFrame(0.05 + 0.75 * np.eye(5)[random_stages(0)], columns=["WAKE", *STAGES[1:]])
    yasa.Hypnogram(NAMES, start="2024-05-01 23:00:00", proba=shares).to_json(tmp_path / "n.json")
    result = evaluate(tmp_path / "n.json", tmp_path / "n.json")
    assert read_hypnogram(tmp_path / "n.json").names == NAMES
    assert result.calibration.ece == pytest.approx(0.2)


@pytest.mark.parametrize("row", ["W", "{epoch},N2", "{onset},30,N2"])
def test_a_million_labels_are_refused_without_being_read(written, row):
    with pytest.raises(InputError, match="labels, which last over 96 hours"):
        read_hypnogram(written([row.format(epoch=epoch, onset=30 * epoch) for epoch in range(999_000)]))


def test_a_workbook_of_endless_styles_is_refused(tmp_path):
    openpyxl.Workbook().save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as seed, zipfile.ZipFile(tmp_path / "n.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        for name in seed.namelist():
            book.writestr(name, seed.read(name).replace(b"</cellXfs>", b"<xf/>" * 3_000_000 + b"</cellXfs>"))
    with pytest.raises(InputError, match=r"styles\.xml is too large"):
        read_hypnogram(tmp_path / "n.xlsx")


@pytest.mark.parametrize(
    "lines",
    [
        ["onset,event,stage", *(f"{at},PLM,{NAMES[at // 30]}" for at in range(3000, 4000, 25))],
        ["onset,stage,note", "328,N2,turned", "1741,N3,CPAP 6", "3017,W,toilet", "4403,REM,mask leak"],
        ["onset,stage,amplitude", "1234.5,N2,44.2", "5003.2,N3,81.0", "7001.1,W,23.9"],
    ],
    ids=["periodic", "remarks", "few"],
)
def test_events_that_pass_for_epochs_or_for_changes_of_stage_are_refused(written, lines):
    with pytest.raises(InputError, match="lists events"):
        read_hypnogram(written(lines))


def test_each_stage_once_with_its_seconds_is_a_summary_unless_it_is_as_short_as_a_nap(written):
    def lines(scale):
        return ["stage,duration", *(f"{name},{scale * count}" for count, name in enumerate(STAGES, 1))]

    assert len(read_hypnogram(written(lines(60)))) == 30
    with pytest.raises(InputError, match="summary"):
        read_hypnogram(written(lines(1800)))


def test_the_recording_shows_summer_time_in_a_list_of_only_the_changes(written, tmp_path):
    recording = recording_from(datetime(2024, 3, 31, 1), tmp_path, 241)
    changes = {"01:00": "W", "01:20": "N1", "01:45": "N2", "03:10": "N3", "03:35": "REM", "04:00": "W"}
    path = written(["time,stage", *(f"2024-03-31 {clock}:00,{name}" for clock, name in changes.items())])
    with pytest.warns(DataWarning, match="summer time"):
        names = read_hypnogram(path, recording=recording).names
    assert names == ["W"] * 40 + ["N1"] * 50 + ["N2"] * 50 + ["N3"] * 50 + ["REM"] * 50 + ["W"]


def in_utc(names):
    start = datetime(2024, 6, 1, 22)
    return ["time,stage", *(f"{start + timedelta(seconds=30 * at):%FT%T}Z,{name}" for at, name in enumerate(names))]


def test_times_in_utc_meet_a_recording_in_local_time_that_is_as_long(written, tmp_path):
    recording = recording_from(datetime(2024, 6, 1, 23), tmp_path, len(NAMES))
    with pytest.warns(DataWarning, match="time zones"):
        assert read_hypnogram(written(in_utc(NAMES)), recording=recording).names == NAMES


def test_times_in_utc_that_nothing_ties_to_the_recording_are_refused(written, tmp_path):
    recording = recording_from(datetime(2024, 6, 1, 23), tmp_path, len(NAMES))
    with pytest.raises(InputError, match="another time zone"):
        read_hypnogram(written(in_utc(NAMES[:-20])), recording=recording)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            f"<CMPStudyConfig><SleepStages>{'<SleepStage>2</SleepStage>' * 350_000}</SleepStages></CMPStudyConfig>",
            "has 350,000 labels",
        ),
        ("+0\x151\x14Sleep stage 2\x14\0" * 350_000, "has 350,000 labels"),
        ("onset,duration,event\n" + "7.5,1,Snore\n" * 350_000, "no sleep stage in the first"),
    ],
    ids=["xml", "annotations", "events"],
)
def test_endless_files_of_other_kinds_are_refused_before_their_entries_are_read(written, text, cause):
    with pytest.raises(InputError, match=cause):
        read_hypnogram(written([text]))
