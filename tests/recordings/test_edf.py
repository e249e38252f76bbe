"""Each fault that devices write must give the clean file's samples, not just its stages."""

import warnings
from datetime import date, time
from fractions import Fraction

import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import Lead, noise, tal, write_edf

from dsn_lite import DataWarning, InputError, read_recording
from dsn_lite.recordings import edf_records
from dsn_lite.recordings.joined import open_parts

EEG = noise(60)


def samples(path, label="C3-M2"):
    return read_recording(path).read(label).values


@pytest.fixture
def edf(tmp_path):
    def write(lead_header=None, others=(), **options):
        return write_edf(tmp_path / "night.edf", [*others, Lead("C3-M2", EEG, header=lead_header or {})], **options)

    return write


@pytest.mark.parametrize(
    "kind", [pyedflib.FILETYPE_EDF, pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS]
)
def test_samples_equal_pyedflibs_whatever_the_suffix(tmp_path, kind):
    path = str(tmp_path / "night.rec")
    top = 2**23 if kind in (pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS) else 2**15
    headers = [
        pyedflib.highlevel.make_signal_header(label, "uV", rate, -187.5, 312.25, -top, top - 1)
        for label, rate in (("C3-M2", 100), ("Chin", 256))
    ]
    pyedflib.highlevel.write_edf(path, [EEG, noise(60, 256)], headers, file_type=kind)
    with pyedflib.EdfReader(path) as reader:
        for index, label in enumerate(("C3-M2", "Chin")):
            np.testing.assert_allclose(samples(path, label), reader.readSignal(index), atol=1e-9)


@pytest.mark.parametrize(
    "header",
    [
        {"low": "-3200,0", "high": "3200,0"},
        {"low": "-3.2e3", "high": "+3200"},
        {"low": b"-3200\0\0\0", "high": "  3200"},
        {"digital_low": "-32000.0", "digital_high": "32000,0"},
        {"transducer": "Ag/AgCl Ø 10 mm".encode("latin-1"), "prefiltering": b"\xff\xfe"},
    ],
    ids=str,
)
def test_faults_in_a_signals_header(edf, header):
    np.testing.assert_allclose(samples(edf(header)), EEG, atol=1e-9)


@pytest.mark.parametrize(
    "header",
    [
        {"records": -1},
        {"records": 0},
        {"records": ""},
        {"record_seconds": "1,000"},
        {"size": 0},
        {"patient": b"M\xfcller \0"},
    ],
    ids=str,
)
def test_faults_in_the_general_header(edf, header):
    recording = read_recording(edf(**header))
    assert recording.duration == 60
    np.testing.assert_allclose(recording.read("C3-M2").values, EEG, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "day", "clock"),
    [
        ({"date": "02/03/21", "time": "23:00:05"}, date(2021, 3, 2), time(23, 0, 5)),
        ({"date": "2.3.21", "time": " 1. 2. 3"}, date(2021, 3, 2), time(1, 2, 3)),
        ({"date": "00.00.00", "recording": ""}, None, time(23)),
        ({"date": "31.02.21"}, date(2021, 3, 2), time(23)),
        ({"date": "02.03.yy", "recording": "Startdate 02-MAR-2090 X"}, date(2090, 3, 2), time(23)),
        ({"date": "03.03.21"}, date(2021, 3, 3), time(23)),
        ({"date": "01.01.85", "recording": "Startdate X X X X"}, None, time(23)),
        ({"time": "25.61.00"}, date(2021, 3, 2), None),
    ],
    ids=str,
)
def test_odd_and_impossible_dates(edf, header, day, clock):
    recording = read_recording(edf(**header))
    assert recording.start_date == day
    assert recording.start_time == clock


@pytest.mark.parametrize(
    "no_range", [{"low": 0, "high": 0}, {"digital_low": 0, "digital_high": 0}, {"low": "", "high": "nan"}]
)
def test_a_duplicate_without_a_range_does_not_hide_the_real_channel(edf, no_range):
    recording = read_recording(edf(others=[Lead("C3-M2", 0 * EEG, header=no_range), Lead("", EEG)]))
    assert [channel.label for channel in recording.channels] == ["C3-M2 #2", "unnamed", "C3-M2"]
    np.testing.assert_allclose(recording.read("C3-M2").values, EEG, atol=1e-9)
    with pytest.raises(InputError, match="no range"):
        recording.read("C3-M2 #2")


@pytest.mark.parametrize("records", [60, -1])
def test_a_last_record_cut_short_is_dropped_with_a_warning(edf, records):
    path = edf(records=records)
    path.write_bytes(path.read_bytes()[:-33])
    with pytest.warns(DataWarning, match="night.edf"):
        np.testing.assert_allclose(samples(path), EEG[:5900], atol=1e-9)


@pytest.mark.parametrize("extra", [7, 1000])
def test_trailing_bytes_are_not_samples(edf, extra):
    path = edf()
    path.write_bytes(path.read_bytes() + b"\x7f" * extra)
    with pytest.warns(DataWarning, match=f"{extra:,} bytes after"):
        np.testing.assert_allclose(samples(path), EEG, atol=1e-9)


@pytest.mark.parametrize("seconds", [0.1, 0.25, 30])
def test_records_of_any_length(edf, seconds):
    signal = read_recording(edf(seconds=seconds)).read("C3-M2")
    assert signal.rate == 100
    np.testing.assert_allclose(signal.values, EEG, atol=1e-9)


def test_each_channel_has_its_own_exact_rate(edf):
    recording = read_recording(edf(others=[Lead("Chin", noise(60, 500 / 3), 500 / 3)], seconds=3))
    assert [channel.rate for channel in recording.channels] == [Fraction(500, 3), 100]


@pytest.mark.parametrize("header", [{"low": 3200, "high": -3200}, {"digital_low": 32000, "digital_high": -32000}])
def test_inverted_gain(edf, header):
    np.testing.assert_allclose(samples(edf(header)), -EEG, atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "limit"),
    [
        *(
            (unit, "3200")
            for unit in ("UV", "uv", "µV", "μV", b"\xb5V", b"\xe6V", b"\x83\xcaV", "microV", "uVolt", "[uV]")
        ),
        *((unit, "3.2") for unit in ("mV", "MV", "mv", "milliV")),
        *((unit, "0.0032") for unit in ("V", "v", "Volts")),
        ("nV", "3200000"),
    ],
)
def test_every_voltage_becomes_microvolts(edf, unit, limit):
    signal = read_recording(edf({"unit": unit, "low": f"-{limit}", "high": limit})).read("C3-M2")
    assert signal.unit == "uV"
    np.testing.assert_allclose(signal.values, EEG, atol=1e-9)


@pytest.mark.parametrize("unit", ["µV", "μV", b"\xb5V", b"\xe6V", b"\x83\xcaV"])
def test_files_of_one_night_may_spell_microvolts_differently(tmp_path, unit):
    first = write_edf(tmp_path / "a.edf", [Lead("C3-M2", EEG)], time="22.00.00")
    second = write_edf(tmp_path / "b.edf", [Lead("C3-M2", EEG, header={"unit": unit})], time="22.01.00")
    np.testing.assert_allclose(open_parts([first, second]).read("C3-M2").values, np.tile(EEG, 2), atol=1e-9)


def test_another_unit_is_left_alone(edf):
    signal = read_recording(edf({"unit": "mmHg"})).read("C3-M2")
    assert signal.unit == "mmHg"
    np.testing.assert_allclose(signal.values, EEG, atol=1e-9)


def test_a_sub_second_start(edf):
    recording = read_recording(edf(onsets=np.arange(60) + 0.375))
    assert recording.start_time == time(23, 0, 0, 375_000)
    assert recording.duration == 60
    assert recording.gaps == ()


@pytest.mark.parametrize("bdf", [False, True])
def test_discontinuous_records_keep_true_time(edf, bdf):
    onsets = 0.25 + np.r_[0:20, 110.5:150.5]
    recording = read_recording(edf(onsets=onsets, bdf=bdf, reserved="BDF+D" if bdf else "EDF+D"))
    assert recording.duration == 150.5
    assert recording.gaps == ((20, 110.5),)
    values = recording.read("C3-M2").values
    np.testing.assert_allclose(np.r_[values[:2000], values[11050:]], EEG, atol=1e-9)
    assert np.ptp(values[2000:11050]) == 0


def test_short_pauses_between_records_add_up(edf):
    recording = read_recording(edf(onsets=1.008 * np.arange(60), reserved="EDF+D"))
    assert recording.duration == pytest.approx(59 * 1.008 + 1, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"signals": 9999}, "claims 9999 signals"),
        ({"records": 99_999_999}, "limit is 96 h"),
        ({"record_seconds": 99_999_999}, "limit is 96 h"),
        ({"record_seconds": 0}, "length of a data record"),
        ({"onsets": np.r_[0:59, 1e9], "reserved": "EDF+D"}, "limit is 96 h"),
        ({"onsets": np.r_[0:30, 10:40], "reserved": "EDF+D"}, "starts before"),
        ({"reserved": "EDF+D"}, "no time stamp"),
        ({"lead_header": {"samples": "many"}}, "damaged header"),
        ({"lead_header": {"samples": 99_999_999}}, "no complete data record"),
        ({"version": "GDF 2.20"}, "not an EDF file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_file_and_cause(edf, options, cause):
    with pytest.raises(InputError, match=rf"night\.edf.*{cause}"):
        read_recording(edf(**options))


def test_a_small_file_cannot_ask_for_all_memory_through_a_gap(tmp_path):
    lead = Lead("C3", np.resize(EEG, 100_000), 50_000)
    recording = read_recording(write_edf(tmp_path / "night.edf", [lead], onsets=[0, 340_000], reserved="EDF+D"))
    with pytest.raises(InputError, match=r"night\.edf.*limit of 1,000,000,000 samples"):
        recording.read("C3")


def test_the_limits_are_above_72_hours_and_512_signals(tmp_path):
    long = write_edf(tmp_path / "long.edf", [Lead("C3", np.zeros(73 * 60), 1 / 60)], seconds=60)
    wide = write_edf(tmp_path / "wide.edf", [Lead(f"E{index}", EEG[:100]) for index in range(513)])
    assert read_recording(long).duration == 73 * 3600
    assert len(read_recording(wide).channels) == 513


def test_only_the_channel_in_use_takes_memory(tmp_path, monkeypatch):
    import tracemalloc

    monkeypatch.setattr(edf_records, "_CHUNK_BYTES", 100_000)
    path = write_edf(tmp_path / "wide.bdf", [Lead(f"E{index}", EEG + index) for index in range(200)], bdf=True)
    tracemalloc.start()
    values = samples(path, "E7")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(values, EEG + 7, atol=1e-9)
    assert peak < path.stat().st_size / 4


@given(
    st.lists(
        st.tuples(st.integers(0, 767), st.sampled_from([b"-1", b"0", b"9e9", b" ", b"\xff", b",", b"99999"])),
        max_size=4,
    ),
    st.integers(0, 3000),
)
def test_a_damaged_header_is_read_or_refused_cleanly(tmp_path, damage, length):
    path = write_edf(tmp_path / "night.edf", [Lead("C3", EEG[:500])], onsets=range(5), reserved="EDF+D")
    raw = bytearray(path.read_bytes())
    for place, text in damage:
        raw[place : place + len(text)] = text
    path.write_bytes(raw[:length])
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            recording = read_recording(path)
            outcome = all(np.isfinite(recording.read(channel.label).values).all() for channel in recording.channels)
    except InputError as error:
        outcome = "night.edf" in str(error)
    assert outcome


def test_every_real_recording_opens(real):
    paths = sorted(real("nights").glob("*.edf"))
    assert len(paths) >= 5
    for path in paths:
        recording = read_recording(path)
        for channel in recording.channels:
            assert len(recording.read(channel.label).values) == recording.duration * channel.rate


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_annotation_in_either_encoding(encoding):
    assert edf_records.parse_annotations(tal(30, 30, "Éveil".encode(encoding)))[0].text == "Éveil"
