"""Every command knows a night's subject by one rule."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import write_labelled
from support.untrained import pretend_to_train

import dsn_lite.api.cross_cohort
import dsn_lite.api.train
from dsn_lite import DataWarning, InputError, cross_cohort, evaluate, find_nights, statistics, train
from dsn_lite.api.fine_tuning import warn_of_nights_seen
from dsn_lite.datasets.splits import Split, by_subject
from dsn_lite.nights.subjects import find_subject, session_in
from dsn_lite.training.resume import is_finished
from dsn_lite.training.run import Run

PARTICIPANTS = "participant_id\tage\tpid\nsub-1\t31\t1\nsub-2\t31\t1\nsub-3\t32\t2\nsub-4\t33\t3\nsub-5\t33\t3\n"
PEOPLE = ["sub-1", "sub-1", "sub-3", "sub-4", "sub-4"]


def scored(folder, *names):
    for seed, name in enumerate(names):
        write_labelled(folder / f"{name}.edf", [f"EEG {seed}"])
        (folder / f"{name}.scoring.csv").write_text("onset,duration,stage\n0,30,W\n30,30,N2\n")
    return folder


def prepared(folder, name, **arrays):
    folder.mkdir(exist_ok=True)
    values = np.random.default_rng(list(name.encode())).normal(0, 20, (2, 3000, 1))
    np.savez(folder / f"{name}.npz", x=values, y=[0, 2], fs=100, **arrays)
    return folder


def subjects(source):
    return [night.subject for night in find_nights(source)]


@pytest.fixture
def bids(tmp_path):
    root = scored(tmp_path / "bids", *(f"sub-{number}/eeg/sub-{number}_task-Sleep_eeg" for number in range(1, 6)))
    (root / "participants.tsv").write_text(PARTICIPANTS)
    return root


@pytest.fixture
def untrained(monkeypatch):
    """Runs are written without a training."""

    def run_in(jobs, scheduler=None):
        for folder, job in jobs.items():
            if not is_finished(job, folder):
                folder.mkdir(parents=True, exist_ok=True)
                pretend_to_train(job, folder, {"folds": job.folds})
        return list(map(Run, jobs))

    monkeypatch.setattr(dsn_lite.api.train, "run_job", lambda job, folder: run_in({folder: job})[0])
    monkeypatch.setattr(dsn_lite.api.train, "run_in", run_in)
    monkeypatch.setattr("dsn_lite.api.cross_cohort.run_in", run_in)
    monkeypatch.setattr("dsn_lite.api.cross_cohort.write_voters", lambda *_: None)


@pytest.mark.parametrize(
    ("names", "subject"),
    [
        (("SC4021E0-PSG", "SC4022E0-PSG"), "SC402"),
        (("sc4021e0", "SC4022"), "SC402"),
        (("ST7011J0/night", "ST7012J0/night"), "ST701"),
        (("sub-SC4021_eeg", "sub-SC4022_eeg"), "SC402"),
        (("shhs1/shhs1-299001", "shhs2/shhs2-299001"), "299001"),
        (("SHHS1_299001", "shhs2-299001-c4"), "299001"),
        (("mros-visit1-aa0001", "mros-visit2-AA0001"), "aa0001"),
        (("mesa-sleep-0001-eeg1", "mesa-sleep-0001-eeg3"), "0001"),
        (("Cohort II/3/1/1", "Cohort II/3/2/2"), "II-003"),
        (("rbd10", "rbd11"), "rbd10"),
        (("sub-07/first", "sub-07/ses-2/eeg/export/second"), "sub-07"),
    ],
)
def test_training_and_statistics_see_the_same_person_in_a_name(tmp_path, names, subject):
    scored(tmp_path, *names)
    assert subjects(tmp_path) == [subject] * 2
    assert statistics(tmp_path).subject.tolist() == [subject] * 2


@pytest.mark.parametrize("name", ["sub-sample/night1", "DISC4011", "SC40111", "shhs1-night", "rbd100", "II/3/1/1"])
def test_a_name_that_only_looks_like_a_standard_gives_no_subject(tmp_path, name):
    assert find_subject([tmp_path / f"{name}.edf"]).name == ""


def test_participants_without_numbers_are_known_by_each_other(tmp_path):
    assert subjects(scored(tmp_path, "sub-anna/a", "sub-anna/b", "sub-ben/a")) == ["sub-anna", "sub-anna", "sub-ben"]


@pytest.mark.parametrize(("name", "session"), [("shhs2-299001", "2"), ("mros-visit1-aa0001", "1"), ("night2", "")])
def test_a_visit_is_the_session(name, session):
    assert session_in(name) == session


def test_a_public_sets_person_is_one_in_two_folders(tmp_path):
    nights = [find_nights(prepared(tmp_path / visit, f"{visit}-299001"))[0] for visit in ("shhs1", "shhs2")]
    assert len(by_subject(nights, 0)) == 1


@pytest.mark.parametrize("column", ["pid", "PID", "person_id", "Patient ID", "subject", "originalSubjectId"])
def test_participants_who_share_a_person_are_one_subject(bids, column):
    (bids / "participants.tsv").write_text(PARTICIPANTS.replace("pid", column))
    assert subjects(bids) == PEOPLE


def test_every_command_reads_the_participants(bids, tmp_path):
    (tmp_path / "model").mkdir()
    for scoring in bids.rglob("*.csv"):
        shutil.copy(scoring, tmp_path / "model" / scoring.name.replace(".scoring", ""))
    (tmp_path / "list.csv").write_text(
        "recording,scoring\n" + "".join(f"{night.signals},{night.scoring}\n" for night in find_nights(bids))
    )
    assert statistics(bids).subject.tolist() == PEOPLE
    assert [night["subject"] for night in evaluate(tmp_path / "model", bids).to_dict()["nights"]] == PEOPLE
    assert subjects(tmp_path / "list.csv") == PEOPLE
    assert subjects(bids / "sub-2") == ["sub-1"]


@pytest.mark.parametrize(
    ("column", "values"), [("pid", ["n/a"] * 5), ("pid", ["<NA>"] * 5), ("patient", "yynny"), ("patient", "11001")]
)
def test_a_column_that_names_no_one_joins_no_one(bids, column, values):
    rows = "".join(f"sub-{number}\t{value}\n" for number, value in enumerate(values, 1))
    (bids / "participants.tsv").write_text(f"participant_id\t{column}\n{rows}")
    assert len(set(subjects(bids))) == 5


@given(st.lists(st.integers(1, 5), min_size=1, max_size=12))
def test_participants_share_a_subject_exactly_if_they_share_a_pid(tmp_path_factory, people):
    folder = tmp_path_factory.mktemp("bids")
    rows = "".join(f"sub-{number}\t{number}\t{pid}\n" for number, pid in enumerate(people))
    (folder / "participants.tsv").write_text(f"participant_id\tsubject_id\tpid\n{rows}")
    found = [find_subject([folder / f"sub-{number}_eeg.edf"]).name for number in range(len(people))]
    assert len(set(found)) == len(set(people)) == len(set(zip(found, people, strict=True)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"subject": "P01"}, {"subject": "p01"}),
        ({"subject": 7}, {"subject": [7.0, 7.0]}),
        ({"subject_id": b"anna"}, {"subject": np.array("anna", dtype=object)}),
        ({"subject": "SC4021"}, {"subject": "SC402"}),
    ],
)
def test_prepared_nights_state_their_subject(tmp_path, first, second):
    prepared(prepared(prepared(tmp_path, "a", **first), "b", **second), "c", subject="other")
    assert [len(nights) for nights in sorted(by_subject(find_nights(tmp_path), 0), key=len)] == [1, 2]


def test_a_prepared_file_of_several_people_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.npz holds the epochs of 2 subjects"):
        find_nights(prepared(tmp_path, "a", subject=[1, 2]))


def test_a_list_goes_before_a_name(tmp_path):
    scored(tmp_path, "SC4021", "SC4022")
    rows = "SC4021.edf,SC4021.scoring.csv,a\nSC4022.edf,SC4022.scoring.csv,b\n"
    (tmp_path / "list.csv").write_text(f"recording,scoring,subject\n{rows}")
    assert subjects(tmp_path / "list.csv") == ["a", "b"]


@pytest.mark.usefixtures("untrained")
class TestTraining:
    def test_a_persons_visits_stay_on_one_side(self, run, tmp_path):
        for name in ("shhs1-299001", "shhs1-299002", "shhs2-299001"):
            prepared(tmp_path / "visits", name)
        status, _, errors = run("train", "deepsleepnet-lite", tmp_path / "visits", "--out", tmp_path / "out")
        parts = [[night["name"] for night in part] for part in Run(tmp_path / "out").record["split"].values()]
        assert status == 0
        assert ["shhs1-299001", "shhs2-299001"] in parts
        assert "3 nights of 2 subject(s)" in errors
        assert "another person" not in errors

    def test_it_says_where_subjects_are_unknown(self, run, tmp_path):
        folder = scored(tmp_path / "lab", "a", "b", "c")
        _, _, errors = run("train", "deepsleepnet-lite", folder, "--out", tmp_path / "out")
        assert "each night counts as a different person" in errors
        assert "split by subject" not in errors

    def test_a_cross_validation_keeps_its_folds_and_warns_that_they_leak(self, bids, tmp_path):
        apart = [replace(night, subject=night.name.partition("/")[0]) for night in find_nights(bids)]
        identities = [run.record["identity"] for run in train("deepsleepnet-lite", apart, tmp_path, folds=5).runs]
        shutil.rmtree(tmp_path / "fold-1")
        with pytest.warns(DataWarning, match=r"one person on both sides \(sub-1\S* and sub-2\S*, sub-4"):
            resumed = train("deepsleepnet-lite", bids, tmp_path, folds=5)
        assert [run.record["identity"] for run in resumed.runs] == identities

    def test_a_run_on_two_folders_keeps_its_split(self, tmp_path):
        folders = [prepared(tmp_path / night, f"SC402{night}") for night in "12"]
        nights = [night for folder in folders for night in find_nights(folder)]
        first = train("deepsleepnet-lite", [replace(night, _study="") for night in nights], tmp_path / "out")
        with pytest.warns(DataWarning, match="SC4021 and SC4022"):
            assert train("deepsleepnet-lite", nights, tmp_path / "out").record == first.record

    def test_a_kept_split_that_does_not_leak_gets_no_warning(self, tmp_path, capsys):
        folder = scored(tmp_path / "lab", "SC4011", "SC4021", "SC4031")
        first = train("deepsleepnet-lite", [replace(one, subject=one.name) for one in find_nights(folder)], tmp_path)
        assert train("deepsleepnet-lite", folder, tmp_path).record == first.record
        assert "No one is on both sides" in capsys.readouterr().err

    def test_fine_tuning_warns_of_a_person_whom_its_start_has_seen(self, tmp_path):
        first, second = (find_nights(prepared(tmp_path / visit, f"{visit}-299001")) for visit in ("shhs1", "shhs2"))
        with pytest.warns(DataWarning, match="one subject"):
            start = train("deepsleepnet-lite", first, tmp_path / "out")
        with pytest.warns(DataWarning, match=r"subjects of held-out nights \(shhs2-299001"):
            warn_of_nights_seen(start, [Split((), (), tuple(second))])

    def test_fine_tuning_warns_of_a_start_that_is_named_from_the_home_folder(self, tmp_path, monkeypatch):
        for name in ("HOME", "USERPROFILE"):
            monkeypatch.setenv(name, str(tmp_path))
        nights = find_nights(scored(tmp_path / "lab", "ann", "bob", "cy"))
        train("deepsleepnet-lite", nights, tmp_path / "out")
        with pytest.warns(DataWarning, match="has learnt from held-out nights"):
            warn_of_nights_seen("~/out", [Split((), (), tuple(nights))])

    def test_cohorts_that_share_people_are_not_called_external_in_silence(self, tmp_path):
        for visit in ("shhs1", "shhs2"):
            for person in range(3):
                prepared(tmp_path / visit, f"{visit}-29900{person}")
        with pytest.warns(DataWarning, match="shhs1 and shhs2 share 3 subject"):
            cross_cohort("deepsleepnet-lite", [tmp_path / "shhs1", tmp_path / "shhs2"], tmp_path / "out")
        assert "share 3 subject" in Path(tmp_path / "out/table4.md").read_text(encoding="utf-8")
