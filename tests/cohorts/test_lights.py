from datetime import datetime, time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsn_lite import DataWarning, InputError, Stager
from dsn_lite.nights.discovery import lit_by, night_of_file
from dsn_lite.nights.lights import Lights, LightsSource

NIGHT, HOURS_8, ELEVEN = Path("site/night1.edf"), 8 * 3600, time(23)


def lights(off=None, on=None, listing=None, events=(), night=NIGHT, start=ELEVEN):
    [row] = lit_by(listing, [night_of_file(night)])
    return LightsSource(off, on).of(night, row.lights, HOURS_8, start, events)


@pytest.mark.parametrize(
    "off", ["23:10", "23:10:00", "11:10 PM", "11:10pm", "23h10", "2021-03-02 23:10", "600", "600.0", "600 s", 600]
)
def test_ways_to_give_a_time(off):
    assert lights(off, "6:30") == Lights(600, 27000)


def test_pythons_own_times():
    assert lights(datetime(2021, 3, 2, 23, 10), time(6, 30)) == Lights(600, 27000)


@pytest.mark.parametrize("off", ["23.10", "0130", "0,965277", "1,200", "25:00", "23:61", "soon", "-5", float("inf")])
def test_what_is_no_time_or_may_be_two_is_refused(off):
    with pytest.raises(InputError, match="Give a time of day"):
        LightsSource(off)


@given(st.integers(0, 86399), st.integers(0, HOURS_8 - 60), st.integers(60, HOURS_8))
def test_times_of_day_equal_seconds_wherever_midnight_falls(start, off, dark):
    def clock(seconds):
        return time(seconds // 3600 % 24, seconds // 60 % 60, seconds % 60)

    on = min(off + dark, HOURS_8)
    assert lights(clock(start + off), clock(start + on), start=clock(start)) == Lights(off, on)


def test_times_outside_the_recording_move_to_its_ends():
    with pytest.warns(DataWarning, match="starts 10 min after"), pytest.warns(DataWarning, match="ends 30 min before"):
        assert lights("22:50", "7:30") == Lights(0, HOURS_8)


@pytest.mark.parametrize(("off", "on"), [(900, 600), (HOURS_8, None), ("8:00", None), ("6:30", "23:10")])
def test_swapped_or_late_times_are_refused(off, on):
    with pytest.raises(InputError, match="swapped"):
        lights(off, on)


def test_a_time_of_day_needs_a_start():
    with pytest.raises(InputError, match="has no start time"):
        lights("23:10", start=None)


@pytest.mark.parametrize(
    ("off", "on"),
    [
        ("Lights off@@EEG F4-A1", "Lights on"),
        ("LightsOut", "LIGHTS_ON"),
        ("LOut", "LOn"),
        ("Licht aus", "Licht an"),
        ("Lumière éteinte", "Lumière allumée"),
        ("Luces apagadas", "Luces encendidas"),
        ("Luci spente", "Luci accese"),
        ("Licht uit", "Licht aan"),
        ("Luzes apagadas", "Luzes acesas"),
    ],
)
def test_of_several_markers_the_first_off_and_the_last_on_count(off, on):
    events = [(0, on), (40, off), (9000, on), (9300, off), (20000, on), (21000, "Light sleep onset")]
    assert lights(events=events) == Lights(40, 20000)


def test_markers_that_do_not_end_the_night():
    assert lights(events=[(0, "Lights on")]) == Lights()
    assert lights(events=[(40, "Lights off"), (9000, "Lights on"), (9300, "Lights off")]) == Lights(40)
    with pytest.warns(DataWarning, match="not used"):
        assert lights(events=[(HOURS_8 + 5, "Lights off")]) == Lights()


def test_flags_go_before_the_list_and_that_before_markers(tmp_path):
    (listing := tmp_path / "l.csv").write_text(
        "Recording;Lights Off;Lights On\nD:\\data\\Night1.edf;23:05;\nnight2;1;99"
    )
    events = [(40, "Lights off"), (20000, "Lights on")]
    assert lights(listing=listing, events=events) == Lights(300, 20000)
    assert lights(60, listing=listing, events=events, night=Path("night1.corrected.csv")) == Lights(60, 20000)
    with pytest.warns(DataWarning, match="no row for night10"):
        assert lights(listing=listing, night=Path("night10.csv")) == Lights()


def test_folders_tell_listed_nights_apart(tmp_path):
    (listing := tmp_path / "l.csv").write_text("night,lights_off\na/n.edf,60\nb/n.edf,90\n")
    assert [lights(listing=listing, night=Path(name)).off for name in ("x/a/n.edf", "staged/b_n.csv")] == [60, 90]
    with pytest.raises(InputError, match="lines 2, 3"):
        lights(listing=listing, night=Path("n.csv"))


@pytest.mark.parametrize(
    ("text", "message"), [("a,b\n1,2", "not a list of lights"), ("night,lights_on\nn,late", "line 2: 'late'")]
)
def test_a_bad_list_is_refused_before_any_night(tmp_path, text, message):
    (tmp_path / "l.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        Stager(lights=tmp_path / "l.csv")
