"""The folders and files of our own trainings, as predictions."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support.arrays import arrays_in
from support.compatibility import STORED

from dsn_lite import CrossValidation, DataWarning, Run, compare, evaluate, uncertainty
from dsn_lite.training.results import NightResult
from dsn_lite.training.run import write_result

RUN, FOLDS = STORED / "format1" / "run", STORED / "format2" / "training" / "folds"
[TESTED], [TEST_NIGHT] = Run(RUN).results(), Run(RUN).record["split"]["test"]
TEST_FILE = RUN / "predictions" / f"{TEST_NIGHT['key']}.npz"
ACCURACY = np.mean(TESTED.probabilities.argmax(axis=1) == TESTED.stages)


def test_a_runs_predictions_folder_gives_its_test_nights():
    with pytest.warns(DataWarning, match="1 validation night"):
        result = evaluate(RUN / "predictions")
    assert result.to_dict() == evaluate(RUN).to_dict()


def test_one_of_its_files_is_read_wherever_it_lies(tmp_path):
    copy, nights = shutil.copy(TEST_FILE, tmp_path), STORED / "format1" / "nights"
    for given in [TEST_FILE], [copy], [tmp_path], [tmp_path, nights], [copy, nights / f"{TESTED.name}.scoring.csv"]:
        assert evaluate(*given).agreement.accuracy == ACCURACY


def test_a_validation_night_is_called_optimistic():
    [file] = set((RUN / "predictions").iterdir()) - {TEST_FILE}
    with pytest.warns(DataWarning, match="optimistic"):
        evaluate(file)


@pytest.mark.parametrize("given", [FOLDS, str(FOLDS), CrossValidation(FOLDS), CrossValidation(FOLDS).runs])
def test_best_predictions_reads_folds(given):
    epochs = uncertainty.best_predictions(given)
    assert epochs.night.value_counts().to_dict() == {"a": 12, "b": 12, "c": 12}


def test_a_run_with_samples_gives_both_results_by_name(tmp_path, run):
    stored = Run(shutil.copytree(RUN, tmp_path / "run"))
    right = np.eye(5)[TESTED.stages]
    write_result(stored, TEST_NIGHT["key"], replace(TESTED, samples=np.stack([right, right, TESTED.probabilities])))
    result = evaluate(stored)
    assert result.agreement.accuracy == ACCURACY < 1
    assert result.monte_carlo.agreement.accuracy == 1
    assert result.to_dict()["monte_carlo"]["samples"] == 3
    printed = run("evaluate", stored.folder, "--out", tmp_path / "plots")[1]
    assert f"Without Monte Carlo dropout\n  Accuracy     {ACCURACY:.3f}" in printed
    assert "mean of 3 samples; all else is without it\n  Accuracy     1.000" in printed


def test_a_run_on_model_labelled_nights_says_so(tmp_path):
    stored = Run(shutil.copytree(RUN, tmp_path / "run"))
    write_result(stored, TEST_NIGHT["key"], replace(TESTED, model_labelled=np.arange(12) < 8))
    with pytest.warns(DataWarning, match="8 of the 12 epochs compared are model-labelled"):
        evaluate(stored)


@pytest.mark.filterwarnings("ignore:This result is partial")
def test_compare_gives_the_samples_a_row(real, tmp_path):
    night = arrays_in(real("handschin/fpz-cz/SC4001E0-PSG.npz"))
    stages, awake = night["y_true"].astype(np.int8), np.eye(5)[np.zeros((2, 841), int)]
    write_result(Run(tmp_path), "key", NightResult("SC4001", "SC400", 0, stages, night["probs"], awake))
    table = compare(tmp_path, "sleep-edf-2013", "Net", data=real()).to_dataframe().set_index(["model", "measure"])
    assert table.value["Net with Monte Carlo dropout", "accuracy"] == pytest.approx(np.mean(stages[1:-1] == 0))
