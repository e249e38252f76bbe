import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import Lead, noise, write_edf
from support.layouts import runs

from dsn_lite import DataWarning, InputError, read_hypnogram, read_recording

NAMES = ["W", "N1", "N2", "N3", "REM", "?"]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "scoring.txt").write_bytes(text.encode(encoding))
        return " ".join(read_hypnogram(tmp_path / "scoring.txt", **options).names)

    return from_text


@pytest.fixture
def night(tmp_path):
    """Five minutes from 23:58:40."""
    return read_recording(write_edf(tmp_path / "night.edf", [Lead("C3", noise(300))], time="23.58.40"))


@given(
    stages=st.lists(st.sampled_from(NAMES), min_size=2, max_size=30),
    columns=st.sampled_from(
        [["stage"], ["onset", "stage"], ["onset", "duration", "stage"], ["stage", "note", "duration", "onset"]]
    ),
    separator=st.sampled_from([",", ";", "\t", ", ", "|"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\r\n"]),
    case=st.sampled_from([str, str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Scoring of night 3, Müller lab", "# exported; v2"]),
    quote=st.sampled_from(["{}", '"{}"']),
)
def test_a_table_saved_another_way_reads_the_same(
    read, stages, columns, separator, encoding, newline, case, title, quote
):
    onsets = [f"{30 * epoch}{',0' if separator in ';|' else '.0'}" for epoch in range(len(stages))]
    rows = [
        {"stage": stage, "onset": onset, "duration": 30, "note": "é"}
        for stage, onset in zip(stages, onsets, strict=True)
    ]
    lines = [
        separator.join(quote.format(cell) for cell in cells)
        for cells in (columns, *([row[c] for c in columns] for row in rows))
    ]
    assert read(case(newline.join([title, *lines, ""])), encoding) == " ".join(stages)


@given(
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=40).filter(lambda names: set(names) != {"?"}),
    st.sampled_from([0, 0.5, 12.5, 29]),
)
def test_edf_annotations_come_back_on_their_own_grid(tmp_path, stages, onset):
    annotations = list(runs(stages, {name: f"Sleep stage {name.removesuffix('EM')}" for name in NAMES}, onset))
    hypnogram = read_hypnogram(write_edf(tmp_path / "s.edf", [], annotations=annotations))
    assert hypnogram.names == stages
    assert hypnogram.onset == onset


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        ("Wake\nS1\nstage 2\nS3\nS4\nR\nMT\nNREM 3\n", "W N1 N2 N3 N3 REM ? N3"),
        ("W\n1\n2\n4\nR\n", "W N1 N2 N3 REM"),
        ("onset,duration,stage\n60,60,N2\n150,30,REM\n", "? ? N2 N2 ? REM"),
        ("onset,duration,stage\n30,30,N2\n0,30,W\n0,30,W\n", "W N2"),
        ("onset,duration,stage\n-60,90,W\n30,30,\n60,30,N1\n", "W ? N1"),
        ("onset,stage\n0,W\n30,W\n120,N2\n150,N2\n", "W W ? ? N2 N2"),
        ("onset,stage\n0,W\n90,N1\n150,N2\n", "W W W N1 N1 N2"),
        ("onset (min);stage\n0;W\n0,5;W\n1;N1\n", "W W N1"),
        ("start,end,stage\n0,60,W\n90,120,N1\n", "W W ? N1"),
        ("duration,stage\n60,W\n30,N1\n", "W W N1"),
        ("Epoch,Stage\n1,W\n2,N1\n4,N2\n", "W N1 ? N2"),
        ("time,stage\n00:00:00,W\n00:00:30,N1\n", "W N1"),
        ("0,30,W\n30,60,N2\n", "W N2 N2"),
        ("0 W\n30  N1\n60 N1\n", "W N1 N1"),
        ("1\tW\n2\tN1\n3\tR\n", "W N1 REM"),
        ("W,,\nN1,,\n,,\nN2,,\n", "W N1 N2"),
        ("onset,duration,stage\n0,20,W\n20,20,N1\n40,20,N2\n", "W N2"),
        (
            "onset\tduration\ttrial_type\n0\t30\tSleep stage W\n4\t2\tArousal\n9\t3\tMovement\n30\t30\tSleep stage 2\n",
            "W N2",
        ),
        ("onset,duration,stage\n0,30,W\n30,30,N1\nTotal: 2 epochs\n", "W N1"),
    ],
)
def test_forms(read, text, stages):
    assert read(text) == stages


@pytest.mark.parametrize(
    ("codes", "stages"),
    [("dod", "N1 N3 REM"), ("dublin", "REM N2 N3"), ("nsrr", "N1 N3 N3"), ("1=W, 3=N2, 4=rem", "W N2 REM")],
)
@pytest.mark.parametrize("text", ["1\n3\n4\n", "[1, 3, 4]", "1.0e+00\n3.0\n4.0", "onset,stage\n0,1\n30,3\n60,4"])
def test_integers_mean_what_the_named_table_says(read, text, codes, stages):
    assert read(text, codes=codes) == stages


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n1\n2\n", "line 1: 0 is a bare integer.*--codes"),
        ("W\n4\n", "line 2: 4 is a bare integer"),
        ("W\nN2\nN5\nN2\n", "line 3: 'N5' is not a sleep stage"),
        ("N5\nW\nN2\nN2\n", "line 1: 'N5' is not a sleep stage"),
        ("onset,duration,stage\n0,60,W\n30,30,N2\n", "line 3: 'N2' overlaps"),
        ("onset,duration,stage\n0,30,W\nsoon,30,N2\n", "line 3: 'soon'"),
        ("onset,duration,stage\n0,-30,W\n", "negative"),
        ("onset,duration,stage\n0,1e12,W\n", "limit is 96 h"),
        ("onset,stage\n0,W\n0.5,W\n1,W\n", "not to be in seconds"),
        ("epoch,stage\n7,W\n8,W\n", "count from 0 or 1"),
        ("time,stage\n23:00:00,W\n23:00:30,W\n", "--recording"),
        ("onset,duration,annotation\n0,30,Sleep stage W\n30,30,Sleep stage X\n", "'Sleep stage X' is not"),
        ("onset,duration,stage\n", "no sleep stages"),
        ("onset,duration,stage\n0,30,\n30,30,\n", "no sleep stages"),
        ("onset,duration,stage\n#VALUE!,30,W\n30,30,W\n", "line 2: '#VALUE!'"),
        ("onset;stage\n0;W\n900;N1\n1.200;N2\n", "line 4: '1.200'.*thousands"),
        ("", "no sleep stages"),
        ("Dear colleague,\nthe file is attached.\n", "not a scoring"),
        ("PK\x03\x04", "spreadsheet"),
        ("<a><b></a>", "not well-formed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "plain XML"),
    ],
)
def test_refusals_name_file_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"scoring\.txt.*{message}"):
        read(text)


@pytest.mark.parametrize("onset", ["1 200", "1,200.0", "1.200,0", "1'200"])
def test_thousands_separators_that_are_unambiguous(read, onset):
    assert read(f"onset;duration;stage\n{onset};30;N2\n") == "? " * 40 + "N2"


def test_a_code_outside_its_table_is_an_error(read):
    with pytest.raises(InputError, match="line 2: 4 is not in the code table"):
        read("0\n4\n", codes="isruc")


@pytest.mark.parametrize("mark", [":", "."])
def test_remlogic_rows_are_placed_by_the_clock_across_midnight(read, night, mark):
    rows = [
        ("W", "23:58:10", "SLEEP-S0", 30),  # before the signal
        ("W", "23:58:40", "SLEEP-S0", 30),
        ("S1", "23:59:10", "SLEEP-S1", 30),
        ("S1", "23:59:22", "MCAP-A1", 6),
        ("1S3", "00:00:10", "SLEEP-S3", 30),
        ("MT", "00:00:40", "SLEEP-MT", 30),
        ("R", "00:01:10", "SLEEP-REM", 30),
    ]
    preamble = "RemLogic Event Export\nPatient:\tN 1\n\nEvents Included:\nSLEEP-S0\nSLEEP-REM\n\n"
    header = "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    body = "".join(f"{a}\tUnknown Position\t{b.replace(':', mark)}\t{c}\t{d}\tROC-LOC\n" for a, b, c, d in rows)
    assert read(preamble + header + body, recording=night) == "W N1 ? N3 ? REM ? ? ? ?"


def test_an_edf_scoring_that_starts_later_is_placed_by_its_header(tmp_path, night):
    path = write_edf(tmp_path / "s.edf", [], annotations=[(0, 60, "Sleep stage 2")], time="00.00.10")
    with pytest.warns(DataWarning, match=r"starts \+90 s"):
        assert read_hypnogram(path, recording=night).names[:6] == ["?", "?", "?", "N2", "N2", "?"]


def test_stages_within_a_recording_count_from_its_first_sample(tmp_path):
    annotations = [(0.5, 30, "Sleep stage W"), (5, None, b"Licht gel\xf6scht"), (30.5, 30, "Sleep stage N1")]
    path = write_edf(tmp_path / "n.edf", [Lead("C3", noise(60))], onsets=np.arange(60) + 0.5, annotations=annotations)
    hypnogram = read_hypnogram(path, recording=read_recording(path))
    assert hypnogram.names == ["W", "N1"]
    assert hypnogram.onset == 0


def test_epochs_in_a_gap_of_the_recording_are_unscored(tmp_path, read):
    path = write_edf(tmp_path / "n.edf", [Lead("C3", noise(80))], onsets=np.r_[0:50, 90:120], reserved="EDF+D")
    assert read("W\n" * 9, recording=read_recording(path)) == "W ? ? W"


def test_profusion_epochs_of_20_seconds(read):
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 0, 0, 5, 5, 9))
    xml = (
        f'<?xml version="1.0" encoding="utf-8"?><C><EpochLength>20</EpochLength><SleepStages>{stages}</SleepStages></C>'
    )
    assert read(xml, "utf-16") == "W W REM ?"


@given(
    st.lists(
        st.sampled_from(
            [
                "onset",
                "stage",
                "epoch",
                "event",
                "time",
                "duration",
                "W",
                "N2",
                "?",
                "0",
                "30",
                "-1",
                "1e9",
                "23:00:00",
                *',,;\t\n\n\n"[]< ',
            ]
        ),
        max_size=30,
    )
)
def test_any_text_is_read_or_refused_cleanly(read, pieces):
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            outcome = set(read("".join(pieces), codes="dod").split()) <= set(NAMES)
    except InputError as error:
        outcome = "scoring.txt" in str(error)
    assert outcome


def test_the_dublin_stage_files_hold_20789_epochs(real):
    stages = np.concatenate([read_hypnogram(path, codes="dublin").stages for path in real("ucddb").glob("*_stage.txt")])
    assert len(stages) == 20_789
    assert (stages == -1).sum() == 15


def test_every_real_scoring_opens_and_equals_edfios_reading(real):
    import edfio

    for path in real("nights").glob("*.scoring.csv"):
        assert read_hypnogram(path).names == [line.split(",")[2] for line in path.read_text().split()[1:]]
    paths = list(real("sleep-edfx").glob("*/*-Hypnogram.edf"))
    assert len(paths) >= 39
    for path in paths:
        hypnogram = read_hypnogram(path)
        expected = np.full(len(hypnogram), -1)
        for onset, duration, text in edfio.read_edf(path).annotations:
            expected[int(onset // 30) : int((onset + duration) // 30)] = {
                "W": 0,
                "1": 1,
                "2": 2,
                "3": 3,
                "4": 3,
                "R": 4,
            }.get(text[-1], -1)
        np.testing.assert_array_equal(hypnogram.stages, expected)


def first_scored_hour(tmp_path, hours, **header):
    """Of a scoring that starts at 01:00, in a recording that starts on 2 March at 23:00."""
    night = write_edf(tmp_path / "night.edf", [Lead("C3", np.zeros(hours * 60), 1 / 60)], seconds=60)
    scoring = write_edf(
        tmp_path / "scoring.edf", [], annotations=[(0, 3600, "Sleep stage 2")], time="01.00.00", **header
    )
    with pytest.warns(DataWarning) as caught:
        stages = read_hypnogram(scoring, recording=read_recording(night)).stages
    return np.argmax(stages >= 0) / 120, any("more than one day" in str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("hours", "day", "recording", "expected"),
    [
        (48, "03.03.21", "Startdate 03-MAR-2021 X X X", (2, False)),
        (48, "04.03.21", "Startdate 04-MAR-2021 X X X", (26, False)),
        (48, "01.01.85", "Startdate X X X X", (2, True)),
        (48, "01.01.85", "", (2, True)),
        (8, "04.03.21", "Startdate 04-MAR-2021 X X X", (2, False)),
    ],
)
def test_a_scoring_of_one_night_of_several_goes_to_its_date(tmp_path, hours, day, recording, expected):
    assert first_scored_hour(tmp_path, hours, date=day, recording=recording) == expected
