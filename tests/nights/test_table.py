"""`dsn-lite nights`, the list that it writes, and what every command makes of the table."""

import dataclasses
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.edf import Lead, noise, write_edf
from support.staged import correct, random_stages, with_errors, write_stages

from dsn_lite import DataWarning, InputError, evaluate, find_nights, statistics
from dsn_lite.cli import main
from dsn_lite.nights import resolve
from dsn_lite.training.job import night_key

MODEL = Path(__file__).parents[1] / "compatibility" / "format1" / "run"
pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|stands in|want of a|model-labelled|kappa|shift|no row)")


def record(path, seed=0):
    return write_edf(Path(path), [Lead("EEG Fpz-Cz", noise(360, seed=seed))], seconds=30)


def stage(*arguments, out="staged", status=0):
    with pytest.raises(SystemExit) as stopped:
        main(["stage", *map(str, arguments), "--model", str(MODEL), "--out", str(out)])
    assert stopped.value.code == status


def lights_off(*paths, **options):
    table = statistics(*paths, **options)
    return dict(zip(table.night, table.lights_off_s.fillna(-1), strict=True))


def write(name, text):
    Path(name).write_text(text)
    return name


@pytest.fixture(scope="module")
def staged_lab(tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    for seed, name in enumerate(("P01/night1", "P02/night1", "SC4001E0-PSG", "=unscored")):
        record(root / "nights" / f"{name}.edf", seed)
        for scorer, every in (("nights", 5), ("Anna B", 4)) if seed < 3 else ():
            write_stages(root / scorer / f"{name}.scoring.csv", with_errors(random_stages(seed, 12), every))
    (root / "nights" / "notes.pdf").write_text("")
    (root / "Anna B" / "notes.txt").write_text("Done in March.")
    stage(root / "nights" / "P01", out=root / "staged")
    stage(root / "nights", out=root / "staged")
    correct(root / "staged" / "night1.csv", root / "staged" / "from Ben.csv", {0: "N3"})
    return root


@pytest.fixture(autouse=True)
def _lab(staged_lab, tmp_path, monkeypatch):
    """P01's night is staged as `night1`, and P02's as `P02_night1`."""
    monkeypatch.chdir(shutil.copytree(staged_lab, tmp_path / "lab"))


def test_the_table_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        resolve([Path("nights")]).nights[0].name = "other"


@pytest.mark.parametrize(
    "line",
    [
        "recording nights/P02/night1.edf",
        "subject SC400 (from a public set's names)",
        "session 1",
        "scoring Anna B/P02/night1.scoring.csv (by Anna B; named like the night, in the night's folder)",
        "scoring staged/from Ben.csv (a model's; a copy or correction of this night's staging)",
        "lights off 23:01, on not given (from lights.csv)",
        "nights/notes.pdf (neither a recording nor a scoring)",
        "Anna B/notes.txt (holds no stages)",
    ],
)
def test_the_command_shows(run, line):
    lights = write("lights.csv", "night,lights_off\nnight1,23:01\n")
    assert line in " ".join(run("nights", "nights", "staged", "Anna B", "--lights", lights)[1].split())


@pytest.mark.parametrize(
    "paths", [["nights"], ["staged"], ["Anna B", "nights", "staged"], ["Anna B"], ["staged", "again"]], ids=str
)
@pytest.mark.filterwarnings("ignore:.*notes")
def test_the_written_list_gives_the_same_statistics(run, paths):
    shutil.copytree("staged", "again", ignore=shutil.ignore_patterns("from Ben.csv"))
    lights = write("lights.csv", "night,lights_off,lights_on\nSC4001E0-PSG,30,90\nSC4001E0-PSG,180,300\n")
    assert run("nights", *paths, "--lights", lights, "--out", "list.csv")[0] == 0
    ours, theirs = (
        table.sort_values(["night", "file", "period"], ignore_index=True)
        for table in (statistics("list.csv"), statistics(*paths, lights=lights))
    )
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("paths", [["nights"], ["Anna B"], ["nights", "Anna B"]], ids=str)
def test_the_written_list_gives_the_same_evaluation(run, paths):
    run("nights", *paths, "--out", "list.csv")
    assert evaluate("staged", "list.csv").to_dict() == evaluate("staged", *paths).to_dict()


def test_the_written_list_serves_as_the_predictions(run):
    run("nights", "staged", "--out", "list.csv")
    assert evaluate("list.csv", "Anna B").to_dict() == evaluate("staged", "Anna B").to_dict()


@pytest.mark.parametrize("listing", ["list.csv", "lists/list.csv"])
def test_the_written_list_gives_the_same_nights_to_train_on(run, listing):
    def described(source):
        nights = find_nights(source)
        return [
            (night_key(one), one.subject, one._study, one.signals.resolve(), one.scoring.resolve()) for one in nights
        ]

    run("nights", "nights", "--out", listing)
    assert described(listing) == described("nights")


def test_the_written_list_is_staged_alike(run):
    write_stages(Path("nights/stray.csv"), random_stages(0, 12))
    run("nights", "nights", "--out", "list.csv")
    for source in ("nights", "list.csv"):
        stage(source, out=f"of {source}")
    ours, theirs = (statistics(folder).drop(columns="file") for folder in ("of list.csv", "of nights"))
    pd.testing.assert_frame_equal(ours.sort_values("night", ignore_index=True), theirs)


def test_an_edit_of_the_written_list_counts_and_is_never_overwritten(run):
    run("nights", "nights", "--out", "list.csv")
    table = pd.read_csv("list.csv", dtype=str)
    table.loc[table.recording.str.contains("P0"), "subject"] = "Ann"
    table.to_csv("list.csv", index=False)
    assert [night.subject for night in find_nights("list.csv")] == ["ann", "ann", "SC400"]
    assert run("nights", "nights", "--out", "list.csv")[0] == 2


def test_a_listed_night_whose_outputs_are_gone_is_not_dropped_in_silence(run):
    run("nights", "staged", "--out", "list.csv")
    for output in Path("staged").glob("P02_night1.*"):
        output.unlink()
    with pytest.warns(DataWarning, match="P02_night1 is left out"):
        assert statistics("list.csv").attrs["failed"] == ["P02_night1"]


def test_a_list_of_format_1_opens():
    sample = Path(__file__).parents[1] / "compatibility" / "format4" / "nights.csv"
    shutil.copy(sample, "list.csv")
    assert lights_off("list.csv") == {"night1": 60, "P02_night1": -1, "SC4001E0-PSG": -1, "=unscored": -1}
    assert statistics("list.csv").scorer.tolist().count("Anna B") == 3


def test_an_ambiguous_file_points_to_the_command_which_shows_it(run):
    write_stages(Path("ben/night1.csv"), random_stages(0, 12))
    with pytest.raises(InputError, match="`dsn-lite nights`"):
        evaluate("staged", "ben")
    assert "ben/night1.csv may be of" in run("nights", "staged", "ben")[2]


@pytest.mark.parametrize("header", ["recording", "recordings", "EDF", "File"])
def test_every_list_gives_its_own_lights(header):
    lists = [
        write(f"{number}.csv", f"{header},lights_off\nnights/P0{number}/night1.edf,{60 * number}\n")
        for number in (1, 2)
    ]
    stage(*lists, out="lit")
    assert lights_off("lit") == {"P01_night1": 60, "P02_night1": 120}


def test_two_lists_may_each_say_something_of_a_night():
    scorings = write("a.csv", "recording,scoring\nnights/P01/night1.edf,Anna B/P01/night1.scoring.csv\n")
    lights = write("b.csv", "recordings,lights_off\nnights/P01/night1.edf,60\n")
    assert lights_off(scorings, lights) == {"night1": 60}
    assert list(evaluate("staged", scorings, lights).nights) == ["night1"]


@pytest.mark.parametrize("row", ["night\nnight1", "recording\nnight1.edf", "file\nnights/P01/night1.edf"])
@pytest.mark.parametrize("command", ["statistics", "one file", "stage"])
def test_a_namesake_does_not_get_a_nights_lights(capsys, row, command):
    lights = write("lights.csv", row.replace("\n", ",lights_off\n") + ",60\n")
    if command == "stage":
        stage("nights/P02", "--lights", lights)
        assert "has no row for" in capsys.readouterr().err
        assert lights_off("staged")["P02_night1"] == -1
        return
    with pytest.warns(DataWarning, match="has no row for .*P02"):
        found = lights_off("staged" if command == "statistics" else "staged/P02_night1.csv", lights=lights)
    assert found["P02_night1"] == -1
    assert found.get("night1", 60) == 60


def test_a_namesake_does_not_get_a_nights_subject():
    table = statistics("staged", write("list.csv", "night,subject\nnight1,Ann\n"))
    assert table.night[table.subject == "Ann"].tolist() == ["night1"]


def test_a_copy_without_hidden_files_gives_the_same_table():
    stage(write("list.csv", "recording,subject\nnights/P01/night1.edf,Ann\n"))
    record("nights/P01/night1.edf", seed=9)
    stage("nights")
    shutil.copytree("staged", "sent", ignore=shutil.ignore_patterns(".*"))
    with pytest.warns(DataWarning, match="since been replaced"):
        ours, theirs = (statistics(folder).drop(columns="file") for folder in ("sent", "staged"))
    pd.testing.assert_frame_equal(ours, theirs)
    assert "Ann" in ours.subject.tolist()


@pytest.mark.parametrize("source", [".", "list.csv"])
@pytest.mark.parametrize("staged_again", [False, True])
def test_training_skips_a_correction_of_a_replaced_recording(source, staged_again):
    shutil.rmtree("Anna B")
    for scoring in Path("nights").rglob("*.csv"):
        scoring.unlink()
    Path("staged/from Ben.csv").rename("staged/night1.corrected.csv")
    write("list.csv", "recording,scoring\nnights/P01/night1.edf,staged/night1.corrected.csv\n")
    assert [night.scoring.name for night in find_nights(source)] == ["night1.corrected.csv"]
    record("nights/P01/night1.edf", seed=9)
    if staged_again:
        stage("nights")
    with pytest.warns(DataWarning, match="not used"), pytest.raises(InputError, match="no scored night"):
        find_nights(source)


@pytest.mark.parametrize("name", ["nights/new.edf", "nights/SC4001E0-PSG.edf"], ids=["new", "replaced"])
def test_a_night_that_failed_is_named_with_its_cause(run, name):
    write_edf(Path(name), [Lead("Temp", noise(360))], seconds=30)
    os.truncate(name, 300)
    stage("nights", status=1)
    night = Path(name).stem
    with pytest.warns(DataWarning, match=f"{night} is left out: It could not be staged"):
        table = statistics("staged", out="all.csv")
    assert night not in table.night.tolist()
    assert Path(name).name in table.attrs["causes"][night]
    assert f"<b>{night}</b>: It could not be staged" in Path("all.html").read_text()
    with pytest.warns(DataWarning, match="could not be staged"):
        assert list(evaluate("staged", "Anna B").failed) == [night]


@pytest.mark.parametrize(("name", "pairs"), [("cnn_n{}", True), ("n{}_results", True), ("nap_n{}", False)])
def test_words_for_a_model_do_not_hide_a_predictions_night(name, pairs):
    for number in (1, 2):
        write_stages(Path("model", f"{name.format(number)}.csv"), with_errors(random_stages(number), 3))
        write_stages(Path("truth", f"n{number}.csv"), random_stages(number))
    if pairs:
        assert evaluate("model", "truth").agreement.accuracy == pytest.approx(2 / 3)
    else:
        with pytest.raises(InputError, match="has a partner"):
            evaluate("model", "truth")


def test_two_models_of_one_night_are_not_paired_by_a_guess():
    for model in ("cnn", "lstm"):
        write_stages(Path("model", f"{model}_n1.csv"), random_stages(1))
    write_stages(Path("truth/n1.csv"), random_stages(1))
    with pytest.raises(InputError, match="may be of cnn_n1 or lstm_n1"):
        evaluate("model", "truth")
