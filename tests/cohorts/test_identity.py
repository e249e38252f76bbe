"""One night, one row, whatever is added, renamed, replaced, edited or deleted."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.edf import Lead, noise, write_edf
from support.staged import correct, random_stages, write_stages
from support.study import MODEL, checked_epochs, minutes, record, stage

import dsn_lite
from dsn_lite import DataWarning, InputError, evaluate, find_nights, statistics
from dsn_lite.nights.list_file import read_night_list

pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|stands in)")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_similar_names_are_different_nights():
    names = [
        "SC0001V1",
        "SC0001V2",
        "P01_CPAP+",
        "P01_CPAP-",
        "P02_PSG",
        "P02_EEG",
        "रात",
        "रीत",
        "a.b",
        "a_manual",
        "a",
    ]
    for number, name in enumerate(names):
        record(f"nights/{name}.edf", 2 * (number + 2), number)
        write_stages(Path(f"scored/{name}.scoring.csv"), np.arange(2 * (number + 2)) % 5)
    stage("nights")
    expected = {name: number + 2 for number, name in enumerate(names)}
    assert minutes("staged") == expected
    assert {
        name: (night.epochs + night.unstaged) / 2 for name, night in evaluate("staged", "scored").nights.items()
    } == expected


def test_a_later_night_of_the_same_name_renames_nothing_and_strands_no_correction():
    record("nights/P01/nap.edf")
    stage("nights")
    correct(Path("staged/nap.csv"), Path("staged/nap.corrected.csv"), {0: "N3"})
    record("nights/P02/nap.edf", 14, 1)
    stage("nights")
    table = statistics("staged")
    assert dict(zip(table.night, checked_epochs(table), strict=True)) == {"nap": 1, "P02_nap": 0}


@pytest.mark.parametrize("people", [("P01", "P02", "P03", "P04"), ("ann", "bob", "cyd", "dee")])
def test_each_subjects_scoring_meets_its_own_night(people):
    for number, person in enumerate(people):
        record(f"{person}/night1.edf", 10 + number, number)
        write_stages(Path(f"anna/{person}/night1.csv"), random_stages(number, 10 + number))
    for person in people[::3]:
        stage(person)
    result = evaluate("staged", "anna")
    found = {name: (night.scorers, night.epochs) for name, night in result.nights.items()}
    assert found == {"night1": (1, 10), f"{people[3]}_night1": (1, 13)}


def test_an_ambiguous_scoring_is_refused_with_the_candidates_and_a_list_settles_it():
    for number, person in enumerate(("P01", "P02")):
        record(f"nights/{person}/night1.edf", seed=number)
    stage("nights")
    write_stages(Path("anna/night1.csv"), random_stages(0, 12))
    with pytest.raises(InputError, match=r"may be of P01_night1 .* or P02_night1 .*list of nights"):
        evaluate("staged", "anna")
    Path("list.csv").write_text("recording,scoring\nnights/P02/night1.edf,anna/night1.csv\n")
    assert list(evaluate("staged", "list.csv").nights) == ["P02_night1"]


@pytest.mark.parametrize("epochs", [12, 20], ids=["exported again", "grown"])
def test_a_replaced_recording_replaces_its_result_and_loses_its_corrections(epochs):
    record("nights/n.edf")
    stage("nights")
    corrected = correct(Path("staged/n.csv"), Path("staged/n.corrected.csv"), {0: "N3"})
    before = corrected.read_bytes()
    record("nights/n.edf", epochs, 1)
    stage("nights")
    with pytest.warns(DataWarning, match="since been replaced"):
        table = statistics("staged")
    assert list(table.night) == ["n"]
    assert list(table.recording_min) == [epochs / 2]
    assert checked_epochs(table) == [0]
    assert corrected.read_bytes() == before
    with pytest.raises(InputError, match="since been replaced"):
        statistics(corrected)


@pytest.mark.parametrize("output", ["n.csv", "n.html", "n.hypnogram.edf", "n.night.json"])
@pytest.mark.parametrize("harm", ["empty", "delete", "cut"])
def test_a_damaged_output_is_made_again(output, harm):
    record("nights/n.edf")
    stage("nights")
    before, file = {path.name: path.read_bytes() for path in Path("staged").iterdir()}, Path("staged", output)
    if harm == "delete":
        file.unlink()
    else:
        file.write_bytes(before[output][: len(before[output]) * 3 // 4 * (harm == "cut")])
    stage("nights")
    assert {path.name: path.read_bytes() for path in Path("staged").iterdir()} == before


def test_an_edited_output_stays_until_a_new_result_needs_its_place():
    record("nights/n.edf")
    stage("nights")
    edited = correct(Path("staged/n.csv"), Path("staged/n.csv"), {0: "N3"}).read_bytes()
    stage("nights")
    assert Path("staged/n.csv").read_bytes() == edited
    stage("nights", "--lights-on", 300)
    assert Path("staged/n.edited.csv").read_bytes() == edited
    table = statistics("staged")
    assert list(table.lights_on_s) == [300]
    assert checked_epochs(table) == [1]


def test_training_refuses_another_nights_scoring():
    record("nights/night1.edf")
    write_stages(Path("nights/night1_2.csv"), random_stages(0, 12))
    with pytest.warns(DataWarning, match="want of a scoring"), pytest.raises(InputError, match="no scored night"):
        find_nights("nights")


def test_an_unscored_recording_is_told_from_its_namesakes():
    record("nights/P01/night.edf")
    record("nights/P02/night.edf")
    write_stages(Path("nights/P01/night.csv"), random_stages(0, 12))
    with pytest.warns(DataWarning, match=r"want of a scoring: \S*P02.night\.edf\.$"):
        find_nights("nights")


def test_a_doubtful_name_must_fit_the_nights_length():
    record("nights/night1.edf", 40)
    write_stages(Path("nights/night1_nap.csv"), random_stages(0, 12))
    with pytest.raises(InputError, match="covers only 12 of the 40 epochs"):
        find_nights("nights")


def test_new_lights_apply_to_an_earlier_correction():
    record("nights/n.edf")
    stage("nights", "--lights-off", 30)
    correct(Path("staged/n.csv"), Path("staged/n.corrected.csv"), {5: "N3"})
    stage("nights", "--lights-off", 90)
    table = statistics("staged")
    assert list(table.lights_off_s) == [90]
    assert checked_epochs(table) == [1]


def test_a_whole_correction_goes_before_a_cut_output_and_its_copies_are_one_night():
    record("nights/n.edf")
    stage("nights")
    corrected = correct(Path("staged/n.csv"), Path("staged/n.corrected.csv"), {5: "N3"})
    for copy in ("n.corrected - Copy.csv", "from Anna.csv"):
        shutil.copy(corrected, Path("staged", copy))
    Path("staged/n.csv").write_text("".join(Path("staged/n.csv").read_text().splitlines(keepends=True)[:4]))
    table = statistics("staged")
    assert list(table.night) == ["n"]
    assert list(table.unscored_min) == [0]
    assert checked_epochs(table) == [1]


def test_a_correction_under_another_nights_name_stays_with_its_recording():
    record("nights/a.edf")
    record("nights/b.edf", seed=1)
    stage("nights")
    correct(Path("staged/a.csv"), Path("staged/b.corrected.csv"), {5: "N3"})
    assert checked_epochs(statistics("staged")) == [1, 0]


def test_a_study_that_is_moved_keeps_its_nights():
    record("study/nights/n.edf")
    stage("study/nights", out="study/staged")
    Path("study").rename("moved")
    record("moved/nights/n.edf", 16, 1)
    stage("moved/nights", out="moved/staged")
    assert minutes("moved/staged") == {"n": 8}


def test_a_folder_of_version_02_keeps_its_names():
    for number, person in enumerate(("P01", "P02")):
        record(f"nights/{person}/n.edf", 10 + 2 * number, number)
    stage("nights")
    for record_file in Path("staged").glob("*.json"):
        record_file.unlink()
    for ending in ("csv", "html", "hypnogram.edf"):  # as 0.2 wrote a night again beside its edited outputs
        shutil.copy(f"staged/P01_n.{ending}", f"staged/P01_n_2.{ending}")
    assert minutes("staged") == {"P01_n": 5, "P02_n": 6}
    stage("nights/P02")
    assert minutes("staged") == {"P01_n": 5, "P02_n": 6}


def test_all_four_commands_take_one_list():
    lines = ["subject;session;recording;scoring_anna;scoring_ben;lights_off"]
    for number, (subject, session) in enumerate(itertools.product(("P01", "P02"), ("pre", "post"))):
        files = record(f"{subject}/{session}/psg.edf", 12, number), f"a{number}.csv", f"b{number}.csv"
        for scoring in files[1:]:
            write_stages(Path(scoring), (np.arange(12) + number) % 5)
        lines.append(";".join([subject, session, *map(str, files), str(30 * number)]))
    Path("list.csv").write_text("\n".join(lines))
    stage("list.csv")
    merged = pd.merge(statistics("staged"), statistics("list.csv"), on=["subject", "session", "lights_off_s"])
    assert sorted(merged.scorer_y) == ["anna"] * 4 + ["ben"] * 4
    result = evaluate("staged", "list.csv", out="evaluation").to_dict()
    assert result["subjects"] == 2
    assert result["between_scorers"] == [{"scorers": ["anna", "ben"], "epochs": 48, "accuracy": 1, "kappa": 1}]
    assert sorted(pd.read_csv("evaluation/by-night.csv").subject) == ["P01", "P01", "P02", "P02"]
    with pytest.warns(DataWarning, match="takes the first"):
        assert [night.subject for night in find_nights("list.csv")] == ["p01", "p01", "p02", "p02"]


def test_the_parts_of_a_split_night_are_joined_by_their_clocks(capsys):
    record("split/part1.edf", 10, time="23.55.00")
    record("split/part2.edf", 10, 1, time="00.02.00", date="03.03.21")
    stage("split", out="apart")
    assert "split/part1.edf;split/part2.edf" in capsys.readouterr().err
    Path("list.csv").write_text("night,recording\np07,split/part2.edf\np07,split/part1.edf\n")
    stage("list.csv")
    assert np.flatnonzero(dsn_lite.read_hypnogram("staged/p07.csv").stages < 0).tolist() == [10, 11, 12, 13]
    assert minutes("staged") == {"p07": 12}


def test_files_that_overlap_are_not_joined(run):
    Path("list.csv").write_text(f"recording\n{record('a.edf')};{record('b.edf', seed=1)}\n")
    status, _, errors = run("stage", "list.csv", "--model", MODEL)
    assert status == 2
    assert "not parts of one night" in errors


def test_one_file_a_channel_is_joined(capsys):
    for seed, label in enumerate(("EEG Fpz-Cz", "EOG")):
        write_edf(Path(f"n1/{label}.edf"), [Lead(label, noise(360, seed=seed))], seconds=30)
    stage("n1", out="apart", status=1)  # The model takes no EOG, so that file alone fails.
    assert "look like channels of one recording" in capsys.readouterr().err
    Path("list.csv").write_text("night,recording,scoring\nn1,n1/EOG.edf;n1/EEG Fpz-Cz.edf,n1.csv\n")
    write_stages(Path("n1.csv"), np.arange(12) % 5)
    [night] = find_nights("list.csv")
    assert [channel.label for channel in night.open().channels] == ["EOG", "EEG Fpz-Cz"]
    stage("list.csv")
    assert minutes("staged") == {"n1": 6}


def test_a_subject_is_one_person_however_an_accent_is_stored(tmp_path):
    (listing := tmp_path / "nights.csv").write_text("subject,recording\nZo\u00eb,a.edf\nZoe\u0308,b.edf\n", "utf-8")
    assert {night.subject for night in read_night_list(listing)} == {"Zo\u00eb"}
