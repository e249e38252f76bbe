"""Labs' exports: each layout reads back equal, and what disagrees or is ambiguous is said."""

import csv
import io
import json
import re
import zipfile
from datetime import time, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import exports
from support.edf import Lead, write_edf

from dsn_lite import DataWarning, InputError, read_hypnogram, read_recording
from dsn_lite.scorings import read_scoring

INPUTS = Path(__file__).parents[1] / "inputs"
CASES = json.loads((INPUTS / "scorings.json").read_text(encoding="utf-8"))
NIGHT = ["W", "W", "N1", "N2", "N2", "N2", "N3", "N3", "N2", "REM", "REM", "W"]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Of so many epochs, from 23:51 on 4 March 2024."""
    folder = tmp_path_factory.mktemp("recordings")

    def of(epochs):
        start = {"date": "04.03.24", "time": "23.51.00", "recording": "Startdate 04-MAR-2024 X X X"}
        path = folder / f"{epochs}.edf"
        return read_recording(
            path if path.exists() else write_edf(path, [Lead("C3", np.zeros(epochs), 1 / 30)], seconds=30, **start)
        )

    return of


@pytest.fixture
def read(tmp_path, recording):
    def from_text(text, epochs=None, **options):
        (tmp_path / "scoring.txt").write_text(text, encoding="utf-8")
        night = recording(epochs) if epochs else None
        return " ".join(read_hypnogram(tmp_path / "scoring.txt", recording=night, **options).names)

    return from_text


@pytest.mark.parametrize("name", CASES)
def test_the_collected_exports(recording, name):
    case = CASES[name]
    night = recording({"night.edf": 30, "night_long.edf": 40}[case["recording"]]) if "recording" in case else None

    def check():
        hypnogram = read_hypnogram(INPUTS / name, codes=case.get("codes"), recording=night)
        assert " ".join(hypnogram.names) == case["stages"]
        assert hypnogram.onset == case["onset"]

    if name == "too_many_lines.txt":
        with pytest.raises(InputError, match=r"60 labels for the 900 s.*last 15 s"):
            check()
    elif name == "epoch_clock_late.csv":
        with pytest.warns(DataWarning, match=r"starts \+120 s"):
            check()
    else:
        check()


@pytest.mark.parametrize("layout", exports.WRITERS)
@settings(max_examples=6)
@given(
    runs=st.lists(st.tuples(st.sampled_from(exports.STAGES), st.integers(1, 4)), min_size=2, max_size=10),
    parts=st.sampled_from([1, 1, 2, 3]),
)
def test_a_random_hypnogram_reads_back_equal(read, layout, runs, parts):
    stages = ["W", "W"] + [stage for stage, length in runs for _ in range(length)]
    text = exports.WRITERS[layout](np.repeat(stages, parts).tolist(), 30 // parts)
    assert read(text, len(stages), codes="spisop" if layout == "spisop" else None) == " ".join(stages)


@pytest.mark.parametrize("suffix", ["csv", "txt"])
@pytest.mark.parametrize("dated", [False, True])
def test_what_mne_itself_saves(tmp_path, recording, suffix, dated):
    import mne

    start = exports.START.isoformat(" ", "microseconds") if dated else None
    annotations = mne.Annotations(
        [60, 95.5, 120], [60, 2, 30], ["Sleep stage W", "BAD", "Sleep stage 2"], start, [[], ["C3"], []]
    )
    annotations.save(tmp_path / f"saved.{suffix}", verbose=False)
    assert read_hypnogram(tmp_path / f"saved.{suffix}", recording=recording(6)).names == ["?", "?", "W", "W", "N2", "?"]


TWO_SCORERS = "Epoch,Anna,Ben\n1,W,W\n2,N1,N2\n"
IN_ROWS = "onset,duration,stage,scorer\n0,30,W,Anna\n30,30,N1,Anna\n0,30,W,Ben\n30,30,N2,Ben\n"
RATERS = exports.wonambi(["W", "N1"], 30).replace("Unknown", "REM")


@pytest.mark.parametrize(
    ("text", "options", "stages"),
    [
        # Columns
        ("epoch,auto stage,manual stage\n1,N2,W\n2,N2,N1\n", {}, "W N1"),
        ("epoch,stage_auto,Anna\n1,2,0\n2,2,1\n3,3,2\n", {"codes": "dod"}, "W N1 N2"),
        ("epoch,stage,stage code,position\n1,W,0,R\n2,REM,5,L\n3,N2,2,R\n", {}, "W REM N2"),
        ("epoch,auto stage,manual stage\n1,N2,W\n2,N3,N1\n", {"column": "auto"}, "N2 N3"),
        (TWO_SCORERS, {"column": "ben"}, "W N2"),
        (TWO_SCORERS, {"column": 2}, "W N1"),
        (IN_ROWS, {"column": "Ben"}, "W N2"),
        (RATERS, {"column": "Ben"}, "REM"),
        ("epoch,onset,stage,review\n0,0,W,0\n1,30,N1,1\n", {"column": "Ben"}, "W N1"),
        ("epoch,onset,stage,review\n0,0,W,0\n1,30,N1,1\n", {"column": 2}, "W N1"),
        ("0 0\n0 2\n2 3\n2 0\n", {"column": 1, "codes": "spisop"}, "W W N2 N2"),
        (",stage\n0,W\n1,N1\n3,N2\n4,N2\n5,N2\n", {}, "W N1 ? N2 N2 N2"),
        ("W 0.9 0.1\nN1 0.4 0.6\n", {}, "W N1"),
        ("0,10,0\n10,10,0\n20,10,2\n", {"codes": "dod"}, "W"),
        ("0,60,2\n", {"codes": "dod"}, "N2 N2"),
        ("stage,spo2\nW,94\nN1,96\nN2,98\n", {}, "W N1 N2"),
        ("W,W,N1,N2\n", {}, "W W N1 N2"),
        # Epochs that are not 30 s
        ("Epoch length (s),60\nW\nN2\n", {}, "W W N2 N2"),
        ("Epochenlänge: 10 Sekunden\nEpoche;Stadium\n" + "".join(f"{n};N2\n" for n in range(1, 7)), {}, "N2 N2"),
        ("Durée de l'époque : 15 s\nW\nW\nN1\nN1\n", {}, "W N1"),
        ("Stage (15 s)\nW\nW\nN1\nN1\n", {}, "W N1"),
        ("onset,stage\n0,W\n60,W\n120,N2\n", {}, "W W W W N2 N2"),
        ("epoch,duration,stage\n1,60,W\n2,60,N2\n", {}, "W W N2 N2"),
        ("start epoch,end epoch,stage\n1,2,W\n3,5,N2\n", {}, "W W N2 N2 N2"),
        ("stage,duration (epochs)\nW,2\nN2,1\n", {}, "W W N2"),
        ("epoch,stage\n1,W\n3,N1\n5,N2\n8,W\n", {}, "W W N1 N1 N2 N2 N2 W"),
        ("onset,duration,event\n0,0.004,W\n30,0.004,W\n60,0.004,N2\n", {}, "W W N2"),
        # Clocks
        ("epoch,time,stage\n5,00:02:00,W\n6,00:02:30,N1\n", {}, "? ? ? ? W N1"),
        ("time,stage\n0 days 00:01:00,W\n0 days 00:01:30,N1\n", {}, "? ? W N1"),
        ("".join(f"{n + 1},23:5{n + 1}:00,{60 * n},N2\n" for n in range(6)), {"epochs": 12}, "N2 " * 11 + "N2"),
        ("11:51:30 PM W\n11:52:00 PM N1\n", {"epochs": 3}, "? W N1"),
        ("Hora;Fase\n11:51:30 p. m.;Vigilia\n11:52:00 p. m.;N1\n", {"epochs": 3}, "? W N1"),
        ("Aika;Univaihe\n23:51:30;W\n23:52:00;N1\n", {"epochs": 3}, "? W N1"),
        ("time,stage\n2024-03-05 00:00:00+01:00,N2\n", {"epochs": 19}, "? " * 18 + "N2"),
        ("class start stop\nW 0 ...\nN2 60 ...\n", {"epochs": 4}, "W W N2 N2"),
        ("onset,stage\n1/1/70 00:01:00,W\n1/1/70 00:01:30,N1\n", {"epochs": 4}, "? ? W N1"),
        ("time,stage\n4-Mar-2024 23:59:30,W\n5-Mar-2024,N1\n", {"epochs": 19}, "? " * 17 + "W N1"),
        ("start,stage\nmin,-\n0,W\n1,N1\n", {}, "W W N1"),
        # Words and events
        ("onset,duration,event\n0,30,Ébren\n30,30,N1\n", {"codes": "ébren=W"}, "W N1"),
        ("Ébren\nÉbren\n2\n", {"codes": "dod,Ébren=W"}, "W W N2"),
        ("onset,duration,event\n0,60,N2\n12,1,SP\n33,2,V\n60,30,SP\n", {}, "N2 N2 REM"),
        ("onset,event\n0,W\n41,Movement\n90,N2\n120,Lights on\n150,W\n", {}, "W W W N2 N2 W"),
        ("onset,duration,event\n0,30,W\n30,30,Bathroom\n60,30,N1\n", {}, "W ? N1"),
        ("onset,event\n0,W\n30,Movement\n47,Movement\n90,N2\n", {}, "W W W N2"),
        ("Wachzustand\nNon-REM Stadium 2\nREM-Phase\n", {}, "W N2 REM"),
        ("Lights on\nLights on\nW\nN1\n", {}, "? ? W N1"),
    ],
)
def test_forms(read, text, options, stages):
    assert read(text, **options) == stages


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TWO_SCORERS, {}, r"several scorings.*2 \(Anna\), 3 \(Ben\).*--column"),
        (TWO_SCORERS, {"column": "Carl"}, "no single scoring called 'Carl'"),
        (IN_ROWS, {}, r"1 \(Anna\), 2 \(Ben\)"),
        (RATERS, {}, r"1 \(Ben\), 2 \(Anna\)"),
        ("epoch,stage,corrected\n" + "".join(f"{n},N2,\n" for n in range(9)) + "9,N2,W\n", {}, r"3 \(corrected\)"),
        ("1 0 0\n2 0 2\n3 0 3\n4 1 3\n", {"codes": "nsrr"}, r"2 \(column 2\), 3 \(column 3\)"),
        ("W 120\nN1 180\nN2 420\n", {}, "when each stage starts or when it ends"),
        ("W 120\nN1 60\nN2 240\nW 30\n", {}, "what the numbers in column 2 are"),
        ("stage,duration\n" + "".join(f"N2,{30 * n}\n" for n in range(1, 8)), {}, "only grows"),
        ("onset,duration,event\n0,30,Ébren\n30,30,N1\n", {}, "line 2: 'Ébren' stands where a stage should.*--codes"),
        ("onset,duration,event\n0,30,W\n30,30,Light sleep\n60,30,N3\n90,60,Light sleep\n", {}, "'Light sleep' stands"),
        ("onset,event\n0,Ébren\n90,N1\n150,N2\n300,Ébren\n", {}, "'Ébren' stands"),
        ("onset,duration,event\n0,30,Ébren\n30,30,Alvás\n", {}, "commonest labels are 'Ébren', 'Alvás'"),
        ("Ébren\nÉbren\nN1\nN2\nN2\n", {}, "line 1: 'Ébren' is not a sleep stage"),
        ("0,Ébren\n30,N1\n60,N2\n", {}, "line 1: 'Ébren' is not a sleep stage"),
        ("time,duration,event,stage\n12,11,Apnea,N2\n95,14,Hypopnea,N2\n161.5,20,Apnea,REM\n", {}, "lists events"),
        ("time,stage\n11:00:00,W\n11:00:30,W\n", {"epochs": 30}, "no time in common"),
        ("time,stage\n45355.99375,W\n45355.99410,N1\n", {}, "day numbers"),
        ("Epoch length: 3000\nW\nN1\n", {}, "an epoch lasts 3000 s"),
        ("W\n" * 45, {"epochs": 30}, "last 20 s"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=rf"scoring\.txt.*{message}"):
        read(text, **options)


SUMMER_TIME = "epoch,time,stage\n1,23:51:00,W\n2,23:51:30,W\n3,23:52:00,W\n4,00:52:30,N1\n5,00:53:00,N1\n"


@pytest.mark.parametrize(
    ("text", "options", "message", "stages"),
    [
        ("epoch,manual stage,auto stage\n1,,W\n2,,N1\n", {}, "automatic ones are read", "W N1"),
        ("epoch,time,stage\n1,23:53:00,W\n2,23:53:30,N1\n", {}, "first epoch is taken.*--recording", "W N1"),
        (SUMMER_TIME, {"epochs": 5}, r"line 5: the clock jumps \+3600 s.*summer", "W W W N1 N1"),
        (
            SUMMER_TIME.replace("00:52:30", "23:53:30").replace("00:53", "23:54"),
            {"epochs": 7},
            r"jumps \+60",
            "W W W ? ? N1 N1",
        ),
        ("time,onset,stage\n23:51:00,0,W\n23:52:00,30,N1\n", {}, "onset and the clock differ", "W N1"),
        ("start,end,duration,stage\n0,60,30,W\n", {}, "start and end are 60 s apart", "W"),
        ("Rate: 20 s\n0;W\n30;W\n", {}, "lasts 20 s, but its stages are 30 s apart", "W W"),
        ("*Duration_sec\t900\nWake\t60\n", {}, "lasts 900 s, but its stages end at 60 s", "W W"),
        ("Number of epochs: 9\nW\nN1\n", {}, "has 9 epochs, but has 2", "W N1"),
        (
            "onset,duration,stage\n" + "".join(f"{60 * n},30,W\n" for n in range(6)),
            {},
            "hole after most",
            "W ? " * 5 + "W",
        ),
        ("onset,duration,stage\n0,600,W\n", {"epochs": 2}, "18 scored epochs after the end", "W W"),
        ("time,duration,stage\n23:41:00,660,W\n", {"epochs": 2}, "20 scored epochs before the start", "W W"),
        ("W\nN1\n", {"epochs": 14}, "2 labels for the 420 s", "W N1" + " ?" * 12),
        ("time,stage\n2024-02-10 23:51:00,W\n", {"epochs": 1}, "dated 2024-02-10", "W"),
        ("time,stage\n00:01:00,W\n00:01:30,N1\n00:02:00,N1\n", {"epochs": 5}, "taken as elapsed", "? ? W N1 N1"),
        ("time,stage\n00:00:00,W\n00:00:30,N1\n", {"epochs": 20}, "For midnight", "W N1" + " ?" * 18),
        ("t,stage\n0,W\n90,N1\n120,N2\n", {}, "'t' is taken as each stage's onset", "W W W N1 N2"),
        ("#REF!,0\n2,0\n2,1\n0,0\n", {"codes": "spisop"}, "'#REF!' is taken as a title", "N2 N2 W"),
        ("onset,event\n0,W\n30,Doze\n60,REM\n", {}, "'Doze' stands where", "W W REM"),
        ("Ébren\nN1\nN2\n", {}, "'Ébren' is taken as a title", "N1 N2"),
        ("onset,duration,event\n0,30,W\n30,30,Doze\n60,30,N2\n", {}, "'Doze' stands where", "W ? N2"),
        ("onset,duration,stage\n0,30,W\n30,2592000,N2\n", {}, "when its last stage ends", "W N2"),
    ],
)
def test_what_disagrees_is_said(read, text, options, message, stages):
    with pytest.warns(DataWarning, match=message):
        assert read(text, **options) == stages


def test_an_unknown_word_in_edf_annotations(tmp_path):
    path = write_edf(
        tmp_path / "s.edf", [], annotations=[(0, 30, "Ébren"), (30, 30, "N1"), (41, 3, "Kick"), (60, 30, "Ébren")]
    )
    with pytest.raises(InputError, match="annotation at 0 s: 'Ébren' stands"):
        read_hypnogram(path)
    assert read_hypnogram(path, codes="Ébren=W").names == ["W", "N1", "W"]


def test_dates_place_a_second_night(tmp_path):
    (tmp_path / "s.csv").write_text("time,duration,stage\n3/4/24 23:51:00,30,W\n3/5/24 23:51:00,30,N2\n")
    found = read_scoring(tmp_path / "s.csv", own_clock=True)
    assert np.flatnonzero(found.hypnogram.stages >= 0).tolist() == [0, 2880]
    assert found.start == time(23, 51)


@pytest.mark.parametrize(
    ("layout", "event"),
    [
        ("bids", (3.5, "Lights off")),
        ("philips", (30, "Hypopnea")),
        ("remlogic", (4, "MCAP-A1")),
        ("snooz", (3.1, "a4")),
    ],
)
def test_other_events_keep_their_time(tmp_path, recording, layout, event):
    (tmp_path / "s").write_text(exports.WRITERS[layout](NIGHT, 30))
    assert event in read_scoring(tmp_path / "s", recording=recording(len(NIGHT))).events


@pytest.mark.parametrize("text", ["L\nL\nW\nN2\nL\n", "epoch,stage\n1,Lights on\n2,Lights on\n3,W\n4,N2\n5,L\n"])
def test_epochs_with_the_lights_on_give_markers(tmp_path, text):
    (tmp_path / "s").write_text(text)
    assert read_scoring(tmp_path / "s").events == [(60, "Lights off"), (120, "Lights on")]


def test_codes_from_a_sidecar(tmp_path):
    (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (events := tmp_path / "sub-1/eeg/sub-1_task-sleep_events.tsv").write_text(
        "onset\tduration\tstage\n0\t30\t1\n30\t30\t2\n"
    )
    levels = {"1": "Wake", "2": {"Description": "REM sleep"}}
    (tmp_path / "task-sleep_events.json").write_text(json.dumps({"stage": {"Levels": levels}}))
    (tmp_path / "hypno.txt").write_text("5\n5\n4\n4\n")
    (tmp_path / "hypno_description.txt").write_text("time 15\nW 5\nREM 4\n")
    assert read_hypnogram(events).names == read_hypnogram(tmp_path / "hypno.txt").names == ["W", "REM"]


def save_workbook(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("layout", ["alice", "noxturnal_french", "visbrain"])
def test_a_text_export_opened_in_a_spreadsheet(tmp_path, recording, layout):
    text = exports.WRITERS[layout](NIGHT, 30)
    rows = csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ",")
    typed = [[float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in row] for row in rows]
    path = save_workbook(tmp_path / "no suffix", notes=[["Scored by"], ["Anna"]], night=typed)
    assert read_hypnogram(path, recording=recording(len(NIGHT))).names == NIGHT


@pytest.mark.parametrize("cell", [lambda at: at, lambda at: at.time(), lambda at: at - exports.START])
def test_a_spreadsheets_own_times(tmp_path, recording, cell):
    rows = [["Time", "Stage"], *([cell(at), one] for _, _, at, one in exports.epochs(NIGHT * 2, 30))]
    assert read_hypnogram(save_workbook(tmp_path / "s.xlsx", a=rows), recording=recording(24)).names == NIGHT * 2


def test_an_old_workbook(tmp_path, recording):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, stage in enumerate(NIGHT):
        sheet.write(row, 0, exports.START + timedelta(seconds=30 * row), xlwt.easyxf(num_format_str="D-MMM-YY h:mm:ss"))
        sheet.write(row, 1, stage)
    book.save(tmp_path / "s.xls")
    assert read_hypnogram(tmp_path / "s.xls", recording=recording(len(NIGHT))).names == NIGHT


def test_a_sheet_for_each_scorer(tmp_path):
    path = save_workbook(tmp_path / "s.xlsx", Anna=[["W"], ["N1"]], Ben=[["W"], ["N2"]], light=[[3], [4]])
    with pytest.raises(InputError, match=r"\(Anna\), \d \(Ben\)\. Choose"):
        read_hypnogram(path)
    assert read_hypnogram(path, column="ben").names == read_hypnogram(path, column=2).names == ["W", "N2"]


def test_a_sheet_with_a_stray_cell_at_its_end(tmp_path):
    import openpyxl

    book = openpyxl.load_workbook(save_workbook(tmp_path / "s.xlsx", a=[["W"], ["N1"]]))
    book["a"]["A1048576"] = " "
    book.save(tmp_path / "s.xlsx")
    assert read_hypnogram(tmp_path / "s.xlsx").names == ["W", "N1"]


def test_damaged_and_swollen_workbooks_are_refused(tmp_path):
    path = save_workbook(tmp_path / "s.xlsx", a=[["W"]])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:900])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(65 << 20))
    for name, message in (("cut.xlsx", "not a spreadsheet that can be read"), ("s.xlsx", "unpacks to over 64 MB")):
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            read_hypnogram(tmp_path / name)
