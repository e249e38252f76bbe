"""What was said of a night stays true of it, until the user says otherwise."""

import html
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.edf import Lead, noise, write_edf
from support.staged import correct
from support.study import MODEL, OTHER_MODEL, SAMPLES, checked_epochs, minutes, record, stage, stage_at_once

from dsn_lite import DataWarning, InputError, find_nights, statistics
from dsn_lite.staged.fingerprint import recording_fingerprint

pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|stands in)")
TABLE, CORRECTED = Path("staged/n.csv"), Path("staged/n.corrected.csv")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listing(*lines):
    Path("list.csv").write_text("\n".join(lines) + "\n")
    return "list.csv"


def names(pattern):
    return sorted(path.name for path in Path("staged").glob(pattern))


def lights():
    table = statistics("staged").fillna(-1)
    return list(zip(table.lights_off_s, table.lights_on_s, strict=True))


def sign(table, recording):
    """Add the last column, as the report does."""
    pd.read_csv(table, dtype=str).assign(fingerprint=recording_fingerprint([Path(recording)])).to_csv(
        table, index=False
    )


@pytest.fixture
def joined(capsys):
    record("nights/a.edf", 10, time="23.00.00")
    record("nights/b.edf", 10, 1, time="23.06.00")
    stage("nights")
    correct(Path("staged/b.csv"), Path("staged/b.csv"), {0: "N3"})
    stage(listing(*re.search(r'lines "(.*)" and "(.*)"', capsys.readouterr().err).groups()))
    capsys.readouterr()


@pytest.mark.usefixtures("joined")
class TestANightInTwoFiles:
    def test_joining_leaves_one_row_and_keeps_a_parts_edits_aside(self):
        assert minutes("staged") == {"a": 11}
        assert names("*.csv*") == ["a.csv", "b.edited.csv.bak"]

    @pytest.mark.parametrize("again", ["nights", "nights/a.edf", "nights/b.edf"])
    def test_it_stays_joined(self, again, capsys):
        stage(again)
        assert minutes("staged") == {"a": 11}
        assert "look like parts" not in capsys.readouterr().err

    def test_it_stays_joined_in_a_renamed_folder(self):
        Path("nights").rename("moved")
        stage("moved")
        assert minutes("staged") == {"a": 11}

    def test_a_missing_part_does_not_shorten_it(self):
        Path("nights/b.edf").unlink()
        stage("nights", status=2)
        assert minutes("staged") == {"a": 11}

    def test_a_list_takes_it_apart_again(self):
        stage(listing("recording", "nights/a.edf", "nights/b.edf"))
        assert minutes("staged") == {"a": 5, "b": 5}


@pytest.fixture
def lit():
    record("nights/n.edf")
    stage(listing("recording,subject,session,lights_off,lights_on", "nights/n.edf,Ann,pre,23:01,23:05"))


@pytest.mark.usefixtures("lit")
class TestLights:
    @pytest.mark.parametrize("folder", ["staged", "."])
    def test_the_reports_command_runs_as_written(self, run, monkeypatch, tmp_path, folder):
        stage("list.csv", "--traces", "review", "--review", 0.1)
        before = statistics("staged")
        command = html.unescape(re.search("<code>(dsn-lite .*)</code>", Path("staged/n.html").read_text("utf-8"))[1])
        monkeypatch.chdir(folder)
        assert run(*shlex.split(command)[1:])[0] == 0
        monkeypatch.chdir(tmp_path)
        pd.testing.assert_frame_equal(statistics("staged"), before)

    def test_they_outlast_the_folder_being_staged_with_another_model(self):
        stage("nights", model=OTHER_MODEL)
        assert lights() == [(60, 300)]
        assert statistics("staged")[["subject", "session"]].to_numpy().tolist() == [["Ann", "pre"]]

    def test_a_time_of_day_follows_a_recording_that_is_exported_again(self):
        record("nights/n.edf", 16, 1, time="22.59.00")
        stage("nights")
        assert lights() == [(120, 360)]

    def test_a_new_end_leaves_the_other(self):
        stage("nights", "--lights-on", 240)
        assert lights() == [(60, 240)]

    def test_an_empty_option_forgets_them(self):
        stage("nights", "--lights-off", "", "--lights-on", "")
        assert lights() == [(-1, -1)]

    def test_a_refused_time_is_not_remembered(self):
        stage("nights", "--lights-off", 9000, status=2)
        stage("nights")
        assert lights() == [(60, 300)]

    def test_they_stay_in_place_when_the_headers_clock_is_anonymised(self):
        record("nights/n.edf", time="00.00.00", date="01.01.85")
        stage("nights")
        assert lights() == [(60, 300)]


def test_channels_are_remembered_until_they_are_forgotten(capsys):
    write_edf(Path("nights/n.edf"), [Lead("EEG Fpz-Cz", noise(360)), Lead("X1", noise(360, seed=1))], seconds=30)
    stage(listing("recording,channels", "nights/n.edf,X1"))
    stage("nights")
    stage("nights", "--channels", "")
    assert re.findall("channels: (.*)", capsys.readouterr().out) == ["X1", "X1", "EEG Fpz-Cz"]


def edit_column(name, cells):
    pd.read_csv(TABLE, dtype=str).assign(**{name: cells}).to_csv(TABLE, index=False)
    return TABLE.read_bytes()


@pytest.mark.parametrize("before", [(), ("--lights-off", 30)], ids=["added", "changed"])
def test_an_edit_of_in_bed_holds_until_other_lights_are_given(before):
    record("nights/n.edf")
    stage("nights", *before)
    edited = edit_column("in_bed", [0] * 3 + [1] * 7 + [0] * 2)
    for _ in range(2):
        stage("nights", *before)
        assert TABLE.read_bytes() == edited
    for _ in range(2):
        stage("nights", *before, model=OTHER_MODEL)
        assert lights() == [(90, 300)]
    stage("nights", "--lights-off", 60, "--lights-on", 330)
    assert lights() == [(60, 330)]


@pytest.mark.parametrize("column", ["review", "quality", "notes"])
def test_an_edit_of_any_other_cell_is_kept(column):
    record("nights/n.edf")
    stage("nights")
    edited = edit_column(column, "1")
    stage("nights")
    assert TABLE.read_bytes() == edited


def test_two_processes_stage_namesakes_into_one_folder():
    record("P01/night.edf", 10)
    record("P02/night.edf", 12, 1)
    stage("P01", out="warm")  # The model is exported once, here.
    command = [sys.executable, "-m", "dsn_lite", "stage", "--model", MODEL]
    processes = [subprocess.Popen([*command, f"{person}/night.edf"]) for person in ("P01", "P02")]
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted(minutes("staged").values()) == [5, 6]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("P02/night.edf", {"night": 5, "P02_night": 6}),
        ("P02/NIGHT.edf", {"night": 5, "P02_NIGHT": 6}),
        ("P01/night.edf", {"night": 6}),
    ],
)
def test_a_name_is_held_from_the_moment_that_it_is_given(second, expected):
    record("P01/night.edf", 10)
    record(second, 12, 1)
    stage_at_once("P01/night.edf", second)
    assert minutes("staged") == expected


def send():
    shutil.copytree("staged", "sent", ignore=shutil.ignore_patterns(".*"))


@pytest.mark.usefixtures("lit")
class TestACopyWithoutHiddenFiles:
    def test_it_gives_the_same_table(self):
        correct(TABLE, CORRECTED, {5: "N3"})
        send()
        pd.testing.assert_frame_equal(*(statistics(folder).drop(columns="file") for folder in ("sent", "staged")))

    def test_it_can_be_staged_into(self):
        send()
        stage("nights", out="sent")
        assert minutes("sent") == {"n": 4}

    def test_it_refuses_a_correction_of_a_replaced_recording(self):
        correct(TABLE, CORRECTED, {5: "N3"})
        record("nights/n.edf", seed=1)
        stage("nights")
        send()
        with pytest.warns(DataWarning, match="since been replaced"):
            assert checked_epochs(statistics("sent")) == [0]

    def test_training_refuses_such_a_correction_by_its_fingerprint_alone(self):
        sign(correct(TABLE, Path("nights/n.corrected.csv"), {5: "N3"}), "nights/n.edf")
        assert len(find_nights("nights")) == 1
        record("nights/n.edf", seed=1)
        with pytest.warns(DataWarning) as caught, pytest.raises(InputError, match="no scored night"):
            find_nights("nights")
        assert any("n.corrected.csv" in str(warning.message) for warning in caught)

    def test_training_refuses_such_a_correction_in_a_list(self):
        sign(correct(TABLE, CORRECTED, {5: "N3"}), "nights/n.edf")
        record("nights/n.edf", seed=1)
        with pytest.warns(DataWarning, match="since been replaced"), pytest.raises(InputError):
            find_nights(listing("recording,scoring", f"nights/n.edf,{CORRECTED}"))

    def test_the_record_is_no_csv_and_says_that_it_holds_paths(self):
        assert names("*.csv") == ["n.csv"]
        assert "may name a patient" in json.loads(Path("staged/n.night.json").read_text())["notice"]


def test_a_fingerprint_finds_the_night_of_a_correction_that_lost_its_name_and_its_decimals():
    record("nights/a.edf")
    record("nights/n.edf", seed=1)
    stage("nights")
    path = correct(TABLE, Path("staged/from Anna.csv"), {5: "N3"})
    pd.read_csv(path).round(3).to_csv(path, index=False)
    sign(path, "nights/n.edf")
    assert checked_epochs(statistics("staged")) == [0, 1]


@pytest.mark.parametrize("target", ["n.corrected.csv", "n.csv", "from Anna.csv"])
def test_a_row_names_the_model_that_gave_its_stages(target):
    record("nights/n.edf")
    stage("nights")
    before = statistics("staged")[["model", "model_version", "expected_agreement"]]
    correct(TABLE, Path("staged", target), {5: "N3"})
    stage("nights", model=OTHER_MODEL)
    pd.testing.assert_frame_equal(statistics("staged")[before.columns], before)
    assert statistics(TABLE).model[0] != before.model[0]


def test_a_correction_of_a_staging_elsewhere_names_no_model():
    record("nights/n.edf")
    stage("nights")
    stage("nights", out="elsewhere", model=OTHER_MODEL)
    sign(correct(Path("elsewhere/n.csv"), CORRECTED, {5: "N3"}), "nights/n.edf")
    assert list(statistics("staged").model) == ["not recorded"]


class TestAFailure:
    @pytest.fixture(autouse=True)
    def _good_night(self, _in_a_folder):
        record("nights/good.edf", 10, 2)

    @pytest.mark.parametrize("was_staged", [False, True], ids=["new", "replaced"])
    def test_statistics_and_the_page_name_it_with_its_cause(self, run, was_staged):
        if was_staged:
            record("nights/n.edf")
            stage("nights")
            correct(TABLE, CORRECTED, {5: "N3"})
        Path("nights/n.edf").write_text("not EDF")
        stage("nights", status=1)
        status, _, errors = run("statistics", "staged", "--out", "table.csv")
        assert status == 1
        assert "n.edf is not an EDF file" in errors
        assert "n.edf is not an EDF file" in Path("table.html").read_text("utf-8")
        assert list(pd.read_csv("table.csv").night) == ["good"]

    def test_it_ends_when_the_recording_is_back(self):
        record("nights/n.edf")
        stage("nights")
        correct(TABLE, CORRECTED, {5: "N3"})
        Path("nights/n.edf").write_text("not EDF")
        stage("nights", status=1)
        record("nights/n.edf")
        stage("nights")
        assert checked_epochs(statistics("staged")) == [0, 1]

    def test_a_listed_recording_that_is_missing_keeps_what_its_list_said(self):
        stage(listing("recording,lights_off", "nights/good.edf,", "nights/n.edf,60"), status=1)
        with pytest.warns(DataWarning, match=r"n\.edf cannot be read"):
            assert statistics("staged").attrs["failed"] == ["n"]
        record("nights/n.edf")
        stage("nights")
        assert lights() == [(-1, -1), (60, 360)]

    @pytest.mark.parametrize("mistake", [("nights/god.edf",), ("nights", "--channels", "C9")], ids=["path", "option"])
    def test_a_mistyped_command_harms_no_result(self, mistake):
        stage("nights")
        stage(*mistake, status=2)
        assert minutes("staged") == {"good": 5}


def anonymise(path):
    raw = path.read_bytes()
    path.write_bytes(raw[:8] + b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80) + b"01.01.85" + raw[176:])
    return path


CHANGES = {
    "anonymised": anonymise,
    "anonymised and renamed": lambda path: anonymise(path).rename(path.with_name("code17.edf")),
    "annotated": lambda path: record(path, annotations=[(40, 5, "Arousal")]),
    "given an unused lead": lambda path: write_edf(
        path, [Lead("EEG Fpz-Cz", noise(360)), Lead("SpO2", noise(360, seed=1))], seconds=30
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_edit_counts_while_the_signals_are_the_same(change):
    path = record("nights/n.edf", patient="1 F 01-JAN-1970 Ann")
    stage("nights")
    correct(TABLE, TABLE, {5: "N3"})
    CHANGES[change](path)
    stage("nights")
    assert names("*.csv*") == ["n.csv"]
    assert checked_epochs(statistics("staged")) == [1]


@pytest.mark.parametrize("change", [lambda path: path, anonymise], ids=["as it was", "anonymised"])
def test_a_folder_of_version_03_gets_visible_records_and_keeps_its_correction(change):
    shutil.copytree(SAMPLES / "format3" / "staged", "staged")
    Path("nights").mkdir()
    change(Path(shutil.copy(SAMPLES / "format1" / "nights" / "a.edf", "nights")))
    before = statistics("staged")[["night", "scorer", "model", "model_labelled_epochs"]]
    stage("nights")
    assert names("*.json") == ["a.night.json"]
    pd.testing.assert_frame_equal(statistics("staged")[before.columns], before)
