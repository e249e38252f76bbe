import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import Lead, noise, write_edf, write_labelled

from dsn_lite import DataWarning, InputError, Night, find_nights
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.splits import EpochSplit, Split, cross_validation, holdout


@pytest.fixture
def folder(tmp_path):
    def fill(*names):
        for name in names:
            if name.lower().endswith((".edf", ".rec")):
                write_labelled(tmp_path / name, ["C3-M2", "O1-M2"])
            else:
                (tmp_path / name).write_text("no stages here" if "notes" in name else "W\nN2\n")
        return tmp_path

    return fill


def test_each_scoring_finds_its_recording(folder):
    root = folder(
        "n1.edf",
        "n1.txt",
        "n1_notes.txt",
        "n10.EDF",
        "N10.scoring.csv",
        "n1_b.rec",
        "n1_b-hypno.txt",
        "x/n1-PSG.edf",
        "x/n1.tsv",
    )
    write_edf(root / "inside.edf", [Lead("C3", noise(60))], annotations=[(0, 30, "Sleep stage W"), (30, 30, "N2")])
    nights = find_nights(root)
    assert {night.name: night.scoring.name for night in nights} == {
        "inside": "inside.edf",
        "n1": "n1.txt",
        "n10": "N10.scoring.csv",
        "n1_b": "n1_b-hypno.txt",
        "x/n1-PSG": "n1.tsv",
    }
    assert {tuple(night.hypnogram(night.open()).names) for night in nights} == {("W", "N2")}
    assert [night.scoring.name for night in find_nights(root / "n1.edf")] == ["n1.txt"]


def test_two_scorings_are_an_error_unless_one_is_marked(folder):
    with pytest.raises(InputError, match=r"several scorings: n1_anna\.txt, n1_ben\.txt"):
        find_nights(folder("n1.edf", "n1_anna.txt", "n1_ben.txt"))
    assert find_nights(folder("n1.scoring.txt"))[0].scoring.name == "n1.scoring.txt"


def test_a_recording_without_a_scoring_is_named(folder):
    with pytest.warns(DataWarning, match=r"n2\.edf"):
        assert len(find_nights(folder("n1.edf", "n1.txt", "n2.edf"))) == 1


def test_bids_names_give_the_subject(folder):
    root = folder("sub-07_ses-1_eeg.edf", "sub-07_ses-1_events.tsv", "sub-07_ses-2_eeg.edf", "sub-07_ses-2_events.tsv")
    assert [night.subject for night in find_nights(root)] == ["sub-07", "sub-07"]


def test_bids_recordings_find_their_events_among_the_sidecars(folder, tmp_path):
    near, far = "sub-1/eeg/sub-1_task-sleep_acq-psg", "sub-2/ses-1/eeg/sub-2_ses-1_task-sleep_acq-psg"
    folder(f"{near}_eeg.edf", f"{far}_eeg.edf")
    events = "onset\tduration\tstage_1\tstage_2\n0\t60\tW\tN2\n"
    for name in (
        f"{near}_events.tsv",
        "sub-2/ses-1/sub-2_ses-1_task-sleep_events.tsv",
        "sub-2/sub-2_task-nap_events.tsv",
    ):
        (tmp_path / name).write_text(events)
    (tmp_path / f"{near}_channels.tsv").write_text("name\tlow_cutoff\nC3\t0\n")
    (tmp_path / f"{far}_eeg.json").write_text("{}")
    nights = find_nights(tmp_path, column="stage_2")
    assert [night.scoring.name for night in nights] == [
        "sub-1_task-sleep_acq-psg_events.tsv",
        "sub-2_ses-1_task-sleep_events.tsv",
    ]
    assert [night.hypnogram(night.open()).names for night in nights] == [["N2", "N2"]] * 2


def test_a_corrected_scoring_is_preferred(folder):
    assert find_nights(folder("n1.edf", "n1.csv", "n1.corrected.csv"))[0].scoring.name == "n1.corrected.csv"


def test_a_list_names_each_nights_column(folder):
    root = folder("a.edf")
    (root / "a.txt").write_text("epoch,Anna,Ben\n1,W,N1\n2,W,N2\n")
    (root / "list.csv").write_text("recording,scoring,column\na.edf,a.txt,Ben\n")
    [night] = find_nights(root / "list.csv", column="Anna")
    assert night.hypnogram(night.open()).names == ["N1", "N2"]


def test_a_list_saved_by_a_spreadsheet(folder):
    root = folder("é/a.edf", "é/a.txt", "b.edf", "b.txt")
    text = "Our nights\n\nSubject;Recording;Scoring;Channels\nP1;é\\a.edf;é\\a.txt;O1-M2\n;;;\np1;b.edf;b.txt;\n"
    (root / "list.csv").write_text(text, encoding="utf-16")
    nights = find_nights(root / "list.csv")
    assert [(night.name, night.subject, len(night.offer(night.open()).derivations)) for night in nights] == [
        ("b", "p1", 2),
        ("é/a", "p1", 1),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a.edf,gone.txt,1", "line 2: the scoring 'gone.txt'"),
        ("a.edf,a.txt,", "subject is missing"),
        ("a.edf,a.txt,1\n./a.edf,a.txt,2", "twice"),
    ],
)
def test_faults_in_a_list(folder, rows, message):
    root = folder("a.edf", "a.txt")
    (root / "list.csv").write_text(f"recording,scoring,subject\n{rows}\n")
    with pytest.raises(InputError, match=rf"list\.csv.*{message}"):
        find_nights(root / "list.csv")


def people(subjects):
    dataset = OwnNights(name="lab", root=None)
    return [Night(dataset, f"night{index}", str(subject), None, None) for index, subject in enumerate(subjects)]


@given(
    st.lists(st.integers(0, 15), max_size=40).filter(lambda ids: len(set(ids)) >= 4),
    st.integers(2, 20),
    st.integers(0, 9),
)
def test_cross_validation_tests_every_night_once_and_shares_no_subject(subjects, folds, seed):
    nights = people(subjects)
    splits = cross_validation(nights, folds, validation=0.2, seed=seed)
    assert sorted(night.name for split in splits for night in split.test) == sorted(night.name for night in nights)
    for split in splits:
        parts = [{night.subject for night in part} for part in split.parts.values()]
        assert all(parts)
        assert sum(map(len, parts)) == len(set(subjects))
    assert cross_validation(nights[::-1], folds, validation=0.2, seed=seed) == splits


def test_holdout_shares_and_seed():
    split, other = (holdout(people(range(100)), validation=0.2, test=0.2, seed=seed) for seed in (0, 1))
    assert [len(part) for part in split.parts.values()] == [64, 16, 20]
    assert split != other


def test_a_subject_on_both_sides_is_refused():
    first, second = people([1, 1])
    with pytest.raises(InputError, match="both the train and the test"):
        Split((first,), (), (second,))
    with pytest.raises(InputError, match="too few"):
        holdout([first, second], validation=0.2, test=0.2, seed=0)


@given(st.lists(st.integers(-1, 4), min_size=1, max_size=400), st.integers(0, 99))
def test_a_stratified_split_gives_each_part_its_share_of_every_stage(stages, seed):
    stages, split = np.array(stages), EpochSplit(0.2, 0.2, seed, stratified=True)
    parts = {part: split.share(part, "night", stages) for part in ("train", "validation", "test")}
    assert (sum(parts.values()) == 1).all()
    for part, own in parts.items():
        counts = [np.bincount(chosen + 1, minlength=6) for chosen in (stages[own], stages)]
        assert np.abs(counts[0] - split.fraction(part) * counts[1]).max() <= 1
