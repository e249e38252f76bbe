"""Every path that a user gives may begin with `~`, whether or not a shell has expanded it."""

import shutil
from pathlib import Path

import pytest
from support.staged import prediction_of, random_stages, write_stages
from support.untrained import pretend_to_train

import dsn_lite
from dsn_lite.experiments import dispatch
from dsn_lite.training import summary

pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")

STAGES = random_stages(0, 40)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A home folder with a scored night, and an empty working folder apart from it."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    write_stages(tmp_path / "home/night.scoring.csv", STAGES)
    (tmp_path / "home/lights.csv").write_text("night,lights_off,lights_on\nnight,60,660\n")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "home"


@pytest.fixture
def prediction(home):
    return prediction_of(home / "night.edf", STAGES)


def test_recordings_and_scorings_are_read(prediction):
    recording = dsn_lite.read_recording("~/night.edf")
    assert dsn_lite.read_hypnogram("~/night.scoring.csv", recording=recording).stages.tolist() == STAGES.tolist()


@pytest.mark.parametrize(
    ("method", "name"), [("write_csv", "a.csv"), ("write_edf", "a.edf"), ("write_report", "a.html")]
)
def test_a_prediction_is_written(prediction, home, method, name):
    getattr(prediction, method)(f"~/{name}")
    assert (home / name).is_file()


def test_statistics(prediction, home):
    table = dsn_lite.statistics("~/night.scoring.csv", recording="~/night.edf", lights="~/lights.csv", out="~/out.csv")
    assert table["recording_min"].tolist() == [10]
    assert (home / "out.csv").is_file()


def test_evaluate(prediction, home):
    prediction.write_csv(home / "night.csv")
    assert dsn_lite.evaluate("~/night.csv", "~/night.scoring.csv", out="~/out").epochs == 40
    assert any((home / "out").iterdir())


def test_compare(real, home):
    (home / "predictions").symlink_to(real("handschin/fpz-cz"))
    dsn_lite.compare("~/predictions", "sleep-edf-2013", out="~/out", export="~/labels", data=real())
    assert (home / "out/comparison.csv").is_file()
    assert (home / "labels/folds.csv").is_file()


def test_reproduce(home):
    dsn_lite.reproduce("alvarez-estevez/table4", out="~/out")
    assert (home / "out/claims.csv").is_file()


def test_simulated_nights_are_trained_on(home, monkeypatch):
    monkeypatch.setattr(dispatch, "run_job", pretend_to_train)
    monkeypatch.setattr(summary, "save_history", lambda *_: None)
    dsn_lite.simulate("~/nights", site="d", nights=3, hours=0.1)
    assert dsn_lite.train("deepsleepnet-lite", "~/nights", "~/run").model == home / "run/model.dsn"


@pytest.mark.parametrize("kind", ["Run", "CrossValidation", "Ablation"])
def test_a_result_is_opened(home, kind):
    assert getattr(dsn_lite, kind)("~/out").folder == home / "out"


@pytest.mark.parametrize(
    ("function", "nights", "output"),
    [("ablate", "~/a", "ablation.csv"), ("cross_cohort", ["~/a", "~/b"], "matrix.csv")],
)
def test_an_experiment_keeps_a_file_in_its_folder(home, function, nights, output):
    (home / output).write_text("mine")
    with pytest.raises(dsn_lite.InputError, match="is not an earlier output"):
        getattr(dsn_lite, function)("deepsleepnet-lite", nights, "~")


def test_the_command_expands_what_a_shell_leaves_after_an_equals_sign(prediction, home, run):
    run("nights", "~/night.edf", "--out=~/list.csv")
    assert "night.edf" in (home / "list.csv").read_text()


def test_a_run_in_a_folder_that_is_really_named_so_is_still_found():
    Path("~/run").mkdir(parents=True)
    assert dsn_lite.Run("~/run").folder == Path("~/run")


def test_a_tilde_that_names_no_user_is_part_of_the_name(prediction, home):
    shutil.copy(home / "night.edf", home / "~night.edf")
    (home / "list.csv").write_text("recording,scoring\n~night.edf,night.scoring.csv\n")
    assert [night.signals.name for night in dsn_lite.find_nights(home / "list.csv")] == ["~night.edf"]


def test_a_missing_path_with_such_a_tilde_is_refused_with_a_sentence():
    with pytest.raises(dsn_lite.InputError, match="~nights"):
        dsn_lite.find_nights("~nights")
