"""Tables with the rows of several scorers or of several recordings."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import write_labelled

from dsn_lite import InputError, evaluate, find_nights, read_hypnogram, statistics

INPUTS = Path(__file__).parents[1] / "inputs"
PERSON, PROGRAM = ["W", "N1", "N2", "N2", "REM"], ["W", "W", "N3", "N2", "N1"]


def written(folder, header, rows):
    (folder / "table.csv").write_text("\n".join([header, *rows]))
    return folder / "table.csv"


def rows_of(form, **stages):
    return [
        form.format(name=name, onset=30 * at, epoch=at + 1, stage=stage, clock=f"23:0{at // 2}:{at % 2 * 3}0")
        for name, own in stages.items()
        for at, stage in enumerate(own)
    ]


def test_the_persons_rows_are_the_reference():
    result = evaluate(INPUTS / "two_scorers_truth.csv", INPUTS / "two_scorers_events.tsv")
    assert (result.epochs, result.agreement.accuracy) == (60, 1)


@pytest.mark.parametrize("column", ["annotation_method", "source", "annotator", "Scored by", "x"])
@pytest.mark.parametrize("arrange", [list, sorted])
def test_any_column_may_say_whose_a_row_is(tmp_path, column, arrange):
    rows = arrange(rows_of("{epoch},{stage},{name}", automated=PROGRAM, manual=PERSON))
    path = written(tmp_path, f"epoch,stage,{column}", rows)
    assert read_hypnogram(path).names == PERSON
    assert read_hypnogram(path, column="automated").names == PROGRAM
    assert read_hypnogram(path, column="stage").names == PERSON


def test_two_peoples_rows_need_a_choice(tmp_path):
    path = written(tmp_path, "onset,stage,by", rows_of("{onset},{stage},{name}", Anna="00122", Ben="01134"))
    with pytest.raises(InputError, match=r"1 \(Anna\), 2 \(Ben\).*--column"):
        read_hypnogram(path, codes="dod")
    assert read_hypnogram(path, codes="dod", column="Ben").stages.tolist() == [0, 1, 1, 3, 4]


def test_rows_that_repeat_a_stage_for_each_channel_are_one_scoring(tmp_path):
    rows = rows_of("{onset},30,{stage},{name}", C3=PERSON, C4=PERSON)
    assert read_hypnogram(written(tmp_path, "onset,duration,stage,channel", rows)).names == PERSON


def test_lights_that_no_scorer_marked_are_kept(tmp_path):
    rows = ["30,0,Lights off,", *rows_of("{onset},30,{stage},{name}", auto=PROGRAM, expert=PERSON)]
    assert statistics(written(tmp_path, "onset,duration,event,source", rows)).lights_off_s.tolist() == [30]


def test_statistics_give_a_row_for_each_recording_of_a_table():
    table = statistics(INPUTS / "several_runs.tsv")
    assert table.sleep_min.tolist() == [6.5, 11.5]
    assert table.session.tolist() == ["task-nap_run-1", "task-nap_run-2"]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("night,onset,stage", "{name},{onset},{stage}"),
        ("Recording ID;Epoch;Stage", "{name};{epoch};{stage}"),
        ("run,time,stage", "{name},{clock},{stage}"),
        ("file,stage", "{name}.edf,{stage}"),
        ("subject,night,sleep_stage", "{name},1,{stage}"),
    ],
)
def test_recordings_in_one_table_are_never_read_as_one(tmp_path, header, form):
    path = written(tmp_path, header, rows_of(form, first=PERSON, second=PROGRAM))
    assert statistics(path).sleep_min.tolist() == [2, 1.5]
    with pytest.raises(InputError, match=r"several recordings.*first.*second.*--column"):
        read_hypnogram(path)


def test_the_rows_of_a_table_keep_their_subjects(tmp_path):
    rows = rows_of("{name},{epoch},{stage}", **{"P1,a": PERSON, "P1,b": PERSON, "P2,a": PROGRAM})
    table = statistics(written(tmp_path, "participant_id,session,epoch,stage", rows))
    assert list(zip(table.subject, table.session, strict=True)) == [("P1", "a"), ("P1", "b"), ("P2", "a")]


def test_sessions_whose_times_run_on_are_one_recording(tmp_path):
    rows = [f"{at // 3},{30 * at},{stage}" for at, stage in enumerate(PERSON + PROGRAM)]
    assert read_hypnogram(written(tmp_path, "block,onset,stage", rows)).names == PERSON + PROGRAM


@pytest.mark.parametrize("arrange", [list, lambda rows: sorted(rows, key=lambda row: int(row.split(",")[0]))])
def test_kinds_of_events_are_no_recordings(tmp_path, arrange):
    rows = [*rows_of("{onset},30,{stage},{name}", staging=PERSON), "40,5,Arousal,marking", "100,5,Arousal,marking"]
    assert read_hypnogram(written(tmp_path, "onset,duration,event,task", arrange(rows))).names == PERSON


def test_stages_may_stand_under_the_name_night(tmp_path):
    rows = rows_of("{epoch},{stage}", night=PERSON + PROGRAM)
    assert read_hypnogram(written(tmp_path, "epoch,night", rows)).names == PERSON + PROGRAM


def test_a_recording_finds_its_own_rows(tmp_path):
    write_labelled(tmp_path / "sub-1_task-nap_run-2_eeg.edf", ["C3"], seconds=900)
    shutil.copy(INPUTS / "several_runs.tsv", tmp_path)
    (tmp_path / "list.csv").write_text("recording,scoring\nsub-1_task-nap_run-2_eeg.edf,several_runs.tsv\n")
    [night] = find_nights(tmp_path / "list.csv")
    chosen = read_hypnogram(tmp_path / "several_runs.tsv", column="run-2")
    assert len(chosen) == 30
    assert night.hypnogram(night.open()).names == chosen.names


@given(st.lists(st.lists(st.sampled_from(PERSON), min_size=2, max_size=9), min_size=2, max_size=4))
def test_each_recording_is_read_back(tmp_path_factory, nights):
    stages = {f"run-{number}": own for number, own in enumerate(nights)}
    path = written(tmp_path_factory.mktemp("runs"), "session,onset,stage", rows_of("{name},{onset},{stage}", **stages))
    assert {name: read_hypnogram(path, column=name).names for name in stages} == stages
