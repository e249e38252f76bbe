"""`evaluate` on folders, and `statistics`."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from support.edf import write_edf, write_labelled
from support.staged import correct, prediction_of, random_stages, with_errors, write_staged, write_stages

import dsn_lite
from dsn_lite import DataWarning, InputError, evaluate, statistics
from dsn_lite.nights import resolve
from dsn_lite.nights.lights import Lights
from dsn_lite.nights.predicted import as_predictions

TRUTH = {"p01": random_stages(1), "p02": random_stages(2, 200), "p03": random_stages(3)}
STAGED = {name: with_errors(stages, every) for (name, stages), every in zip(TRUTH.items(), (5, 7, 10), strict=True)}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    for name in TRUTH:
        write_staged(root / "staged", name, STAGED[name])
        write_stages(root / "scored" / f"{name}.scoring.csv", TRUTH[name])
    return root


@pytest.fixture
def lab(original, tmp_path, monkeypatch):
    """The working folder, with staged/ and scored/."""
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "lab"))


pytestmark = pytest.mark.usefixtures("lab")


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_folders_are_paired_and_pooled(run):
    write_staged(Path("staged"), "p04", TRUTH["p01"])
    write_stages(Path("scored/p010.csv"), TRUTH["p01"])
    Path("scored/notes.txt").write_text("Scored in March.")
    status, printed, errors = run("evaluate", "staged", "scored", "--json")
    result = json.loads(printed)
    assert status == 0
    assert errors == ""
    assert result["epochs"] == 680
    assert not Path("evaluation").exists()
    assert result["kappa"] == pytest.approx(cohen_kappa_score(*(np.hstack([*one.values()]) for one in (TRUTH, STAGED))))
    assert {night["night"]: night["kappa"] for night in result["nights"]} == pytest.approx(
        {name: cohen_kappa_score(TRUTH[name], STAGED[name]) for name in TRUTH}
    )
    assert result["intervals"]["kappa"][0] < result["kappa"] < result["intervals"]["kappa"][1]
    assert [Path(file).name for file in result["unpaired"]] == ["p04.csv", "p010.csv"]
    extra_sleep = [((STAGED[name] > 0).sum() - (TRUTH[name] > 0).sum()) / 2 for name in TRUTH]
    assert result["bland_altman"]["sleep_min"]["bias"] == pytest.approx(np.mean(extra_sleep))


def test_a_scoring_in_a_labs_own_words_is_listed_if_it_has_no_partner():
    Path("scored/p09.csv").write_text("Vaken\nLugn\nDjup\n" * 10)
    assert evaluate("staged", "scored", codes="Vaken=W,Lugn=N2,Djup=N3").unpaired == [Path("scored/p09.csv")]


def test_a_damaged_night_is_left_out_and_the_rest_is_printed_and_plotted(run):
    Path("scored/p02.scoring.csv").write_text("onset,duration,stage\n0,30,W\n30,30,N7\n")
    status, printed, errors = run("evaluate", "staged", "scored")
    assert status == 1
    assert "480 epochs of 2 nights" in printed
    assert "p02 is left out" in errors
    assert sorted(path.name for path in Path("evaluation").glob("*.png")) == [
        "bland-altman.png",
        "confusion.png",
        "reliability.png",
        "review.png",
        "risk-coverage.png",
    ]


@pytest.mark.parametrize(
    ("staged", "paired", "unpaired"),
    [
        ("night1.csv", "Night1.scoring.xml night1-Hypnogram.txt night1/stages.txt anna/night1.csv", "night10.csv"),
        ("night1.csv", "night1-nsrr.xml night1.anna.csv", "night1_2.csv night1_followup.csv"),
        ("night1.csv", "night1_anna.csv night1_scorer2.csv", "night1_day2.csv"),
        ("site-a_night1.csv", "site-a/night1.csv", "site-b/night1.csv"),
        ("SC4001E0-PSG.csv", "SC4001EC-Hypnogram.txt", "SC4002EC-Hypnogram.txt"),
        ("sub-1_task-sleep_eeg.csv", "sub-1/eeg/sub-1_task-sleep_events.tsv", "sub-11_task-sleep_events.tsv"),
    ],
)
def test_names_that_pair(staged, paired, unpaired):
    write_stages(Path("a", staged), [0])
    paired, _ = ({write_stages(Path("b", name), [0]) for name in names.split()} for names in (paired, unpaired))
    [night] = resolve([Path("b")], predicted=as_predictions(resolve([Path("a")]))).nights
    assert {file.path for file in night.scorings} == paired


def test_several_folders_are_several_scorers():
    write_stages(Path("ben/p01.csv"), with_errors(TRUTH["p01"], 9))
    result = evaluate("staged", "scored", "ben")
    alone = evaluate("staged/p01.csv", "scored/p01.scoring.csv", "ben/p01.csv")
    assert [night.scorers for night in result.nights.values()] == [2, 1, 1]
    assert result.nights["p01"].to_dict() == alone.to_dict()


def test_folders_without_a_pair_are_refused():
    write_stages(Path("other/x.csv"), [0])
    with pytest.raises(InputError, match=r"No night of staged \(p01, p02, p03\) has a partner in other \(x\)"):
        evaluate("staged", "other")
    with pytest.raises(InputError, match="the model's own"):
        evaluate("staged", "staged")


@pytest.mark.parametrize(
    "files",
    [
        "staged/p01.csv staged/p03.csv scored/p01.scoring.csv scored/p03.scoring.csv",
        "staged/p01.csv scored/p01.scoring.csv scored/p03.scoring.csv",
        "staged/p01.csv scored/p03.scoring.csv",
        "staged/p01.csv scored/p01.scoring.csv scored/bob.csv",
        "staged/alice.csv scored/bob.csv",
    ],
)
def test_files_of_different_nights_are_refused_with_the_right_command(run, files):
    write_staged(Path("staged"), "alice", STAGED["p01"])
    write_staged(Path("staged"), "bob", STAGED["p02"])
    write_stages(Path("scored/bob.csv"), TRUTH["p02"])
    status, printed, errors = run("evaluate", *files.split())
    assert status == 2
    assert printed == ""
    assert "`dsn-lite evaluate staged scored`" in errors


def test_a_poor_model_and_numbered_scorers_are_not_different_nights():
    scorers = [write_stages(Path(f"scorer{n}.csv"), with_errors(TRUTH["p01"], 6 + n)) for n in (1, 2)]
    assert evaluate("staged/p03.csv", *scorers).agreement.kappa < 0.3
    with pytest.warns(DataWarning, match="Check that they are of one night"):
        assert evaluate("staged/p01.csv", scorers[0], write_stages(Path("scorer3.csv"), TRUTH["p03"])).scorers == 2


def test_a_corrected_night_is_not_passed_off_as_a_scorers(run):
    changes = dict.fromkeys(range(4), "W") | dict.fromkeys(range(5, 9), "N3")
    corrected = correct(Path("staged/p01.csv"), Path("staged/p01.corrected.csv"), changes)
    with pytest.warns(DataWarning, match="232 of the 240 epochs compared are model-labelled"):
        result = evaluate("staged/p01.csv", corrected).to_dict()
    assert result["model_labelled"] == 232
    assert result["checked"]["epochs"] == 8
    assert result["checked"]["accuracy"] == 0.5
    status, printed, errors = run("evaluate", "staged/p01.csv", corrected)
    assert status == 0
    assert "Only the 8 that a person checked" in printed
    assert "optimistic" in errors
    with pytest.warns(DataWarning, match="model-labelled"):
        cohort = evaluate("staged", "staged")
    assert cohort.to_dict()["checked"] == result["checked"]
    assert len(cohort.unpaired) == 2


def test_statistics_equal_the_predictions_with_one_row_a_night(run):
    assert run("statistics", "staged", "--out", "staged/all.csv")[0] == 0
    status, printed, errors = run("statistics", "staged", "--out", "staged/all.csv")
    rows = read_rows("staged/all.csv")
    assert status == 0
    assert errors == ""
    assert "p02" in printed
    assert [row["night"] for row in rows] == list(TRUTH)
    expected = prediction_of(Path(".staged/p02.edf"), STAGED["p02"]).statistics()
    assert {key: float(rows[1][key]) for key in expected} == pytest.approx(expected)
    assert [key for key in rows[1] if key in expected] == list(expected)


def test_a_large_cohort_is_printed_with_the_same_cells(run, monkeypatch):
    def rows():
        return [line.split() for line in run("statistics", "staged")[1].splitlines() if line.startswith("p0")]

    wrapped = rows()
    monkeypatch.setattr("dsn_lite.cli.statistics._MOST_WRAPPED_ROWS", 0)
    assert len(wrapped) == 3
    assert rows() == wrapped


def test_a_scorer_goes_before_a_correction_and_that_before_the_model():
    for name in ("p01", "p02"):
        correct(Path(f"staged/{name}.csv"), Path(f"staged/{name}.corrected.csv"), {0: "N1"})
    correct(Path("staged/p01.csv"), Path("staged/p01.corrected (1).csv"), {0: "N1", 1: "N2"})
    shutil.copy("scored/p02.scoring.csv", "staged")
    table = statistics("staged")
    assert [Path(file).name for file in table.file] == ["p01.corrected (1).csv", "p02.scoring.csv", "p03.csv"]
    assert list(table.model_labelled_epochs) == [238, 0, 240]
    assert table.sleep_latency_min[0] == 0
    correct(Path("staged/p01.csv"), Path("staged/p01.csv"), {7: "REM"}, marked=False)
    with pytest.warns(DataWarning, match="p01.csv has corrections that"):
        statistics("staged")


def test_lights_from_flags_the_list_markers_and_stage_agree():
    stages, path = TRUTH["p01"], "scored/p01.scoring.csv"
    expected = prediction_of(Path(".staged/p01.edf"), stages[4:200]).statistics()
    markers = [(120, None, "Lights off"), (6000, None, "Lights on")]
    table = write_staged(Path("lit"), "p01", stages, Lights(120, 6000))
    names = dsn_lite.read_hypnogram(path).names
    scored = [(30 * epoch, 30, f"Sleep stage {name}") for epoch, name in enumerate(names)]
    write_labelled(Path("beside/p01.edf"), [("C3", 1)], 7200, 30, annotations=markers)
    Path("lights.csv").write_text("night,lights_off,lights_on\np01,23:02,0:40\n")
    for found in (
        statistics(path, lights_off=120, lights_on=6000),
        statistics(path, lights="lights.csv", recording=".staged"),
        statistics(write_staged(Path("plain"), "p01", stages), lights="lights.csv"),
        statistics(write_edf(Path("own/p01.edf"), [], annotations=scored + markers)),
        statistics(shutil.copy(path, "beside")),
        statistics(correct(table, Path("moved/p01.corrected.csv"), {})),
        statistics(table.with_suffix(".hypnogram.edf")),
        statistics(correct(Path("plain/p01.csv"), Path("lit/p01.corrected.csv"), {0: "W"}).parent),
    ):
        assert found.loc[0, list(expected)].to_dict() == pytest.approx(expected)
        assert found.lights_off_s[0] == 120
        assert found.lights_on_s[0] == 6000
    with pytest.warns(DataWarning, match="seldom agree so well"):
        compared = evaluate(table, path).to_dict()
    assert compared["epochs"] == 240
    assert set(compared["statistics"]["sleep_latency_min"].values()) == {3}


def test_times_of_day_are_placed_without_the_recording():
    rows = "".join(f"23:0{minute}:{second}0,30,{stage}\n" for minute, second, stage in ("10W", "13W", "20R"))
    Path("clock").mkdir()
    Path("clock/p01.csv").write_text("time,duration,stage\n" + rows)
    assert statistics("clock", lights_off="23:01:30").sleep_latency_min[0] == 0.5
    with pytest.warns(DataWarning, match="covers only 3 of the 240 epochs"):
        compared = evaluate("staged", "clock").nights["p01"]
    assert compared.epochs == 3
    assert compared.agreement.confusion[4].tolist() == [0, 1, 0, 0, 0]


def test_statistics_go_on_past_a_damaged_night_but_not_over_an_input(run):
    Path("scored/notes.txt").write_text("Scored in March.")
    assert run("statistics", "scored")[0] == 0
    Path("scored/p02.scoring.csv").write_bytes(b"\0\1\2")
    status, _, errors = run("statistics", "scored", "--out", "all.csv")
    assert status == 1
    assert "p02 is left out" in errors
    assert len(read_rows("all.csv")) == 2
    before = Path("staged/p01.csv").read_text()
    status, _, errors = run("statistics", "--out", *sorted(Path("staged").glob("*.csv")))
    assert status == 2
    assert "is kept" in errors
    assert Path("staged/p01.csv").read_text() == before


def test_a_prediction_is_evaluated_after_its_recording_is_gone():
    prediction = prediction_of(
        write_labelled(Path("p01.edf"), [("C3", 40)], 7200, 30, annotations=[(5, 1, "x")]), STAGED["p01"]
    )
    prediction.source.unlink()
    assert evaluate(prediction, "scored/p01.scoring.csv").agreement.accuracy == 0.8


def test_the_column_is_passed_on(run):
    rows = "".join(
        f"{epoch},{dsn_lite.recordings.hypnogram.STAGES[stage]},W\n" for epoch, stage in enumerate(STAGED["p01"])
    )
    Path("two").mkdir()
    Path("two/p01.csv").write_text("epoch,anna,ben\n" + rows)
    assert json.loads(run("evaluate", "staged", "two", "--column", "anna", "--json")[1])["accuracy"] == 1
    run("statistics", "two", "--column", "ben", "--out", "ben.csv")
    assert float(read_rows("ben.csv")[0]["sleep_min"]) == 0
