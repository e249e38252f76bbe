"""Researchers' files in the layouts of public projects. Those in `cases/` have made-up stages."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score
from support.arrays import arrays_in

from dsn_lite import DataWarning, compare, evaluate, read_hypnogram, uncertainty
from dsn_lite.recordings.hypnogram import STAGES

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore:This result is partial")


def figures(result):
    return result["epochs"], round(result["accuracy"], 4), round(result["kappa"], 4)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("both_columns/night1.csv both_columns/night1.scoring.csv", (240, 0.7792, 0.7195)),
        ("both_columns/night1.csv both_columns/night1.csv", (240, 0.7792, 0.7195)),
        ("both_columns both_columns", (240, 0.7792, 0.7195)),
        ("both_columns", (240, 0.7792, 0.7195)),
        ("own_labels.csv", (260, 0.8154, 0.7556)),
        ("prefixed/predictions prefixed/scorings", (470, 0.8064, 0.7535)),
        ("twins twins", (500, 0.798, 0.7372)),
        ("twins", (500, 0.798, 0.7372)),
        ("further_arrays.npz", (300, 0.7967, 0.7332)),
        ("output_subject0.npz", (525, 0.8, 0.7439)),
    ],
)
def test_each_case_has_its_result(run, files, expected):
    status, output, _ = run("evaluate", *(CASES / file for file in files.split()), "--json")
    assert status == 0
    assert figures(json.loads(output)) == expected


def test_a_hypnodensity_with_a_row_every_15_seconds():
    with pytest.warns(DataWarning, match="at 15 s each"):
        result = evaluate(CASES / "short_epochs/n1.hypnodensity.txt", CASES / "short_epochs/n1.scoring.csv")
    assert figures(result.to_dict()) == (240, 0.7458, 0.6785)


def test_the_output_says_which_columns_were_taken(run):
    assert "Read pred_name as the prediction, and true_name as" in run("evaluate", CASES / "own_labels.csv")[1]
    assert evaluate(CASES / "further_arrays.npz").to_dict()["columns"] == [
        {"prediction": "y_pred", "probabilities": "", "truth": "y_true"}
    ]


def test_the_tables_of_boas_have_the_figures_of_their_source(real):
    with pytest.warns(DataWarning, match="read as no stage"):
        result = evaluate(real("boas"))
    assert figures(result.to_dict()) == (15_447, 0.8366, 0.7262)


def test_compare_scores_the_prediction_of_a_table_that_has_both(real, tmp_path, run):
    night = arrays_in(real("handschin/fpz-cz/SC4001E0-PSG.npz"))
    truth, staged, names = night["y_true"], night["y_pred"], np.array(STAGES)
    table = {"person": "p7", "epoch_index": range(len(truth)), "onset_sec": 30.0 * np.arange(len(truth))}
    table |= {"target": truth, "prediction": staged, "target_stage": names[truth], "prediction_stage": names[staged]}
    pd.DataFrame(table).to_csv(tmp_path / "SC4001E0.csv", index=False)
    output = run("compare", tmp_path, "--on", "sleep-edf-2013", "--data", real(), "--out", tmp_path / ".out")[1]
    assert "Read prediction_stage as the prediction" in output
    result = compare(tmp_path, "sleep-edf-2013", data=real())
    assert result.epochs == 839
    assert result.values["kappa"] == pytest.approx(cohen_kappa_score(truth[1:-1], staged[1:-1]))


def test_one_night_on_the_set_of_2018(real, tmp_path):
    whole = read_hypnogram(next(real("sleep-edfx").rglob("SC4201*Hypnogram.edf"))).stages
    asleep = np.flatnonzero(whole > 0)
    truth = whole[asleep[0] - 60 : asleep[-1] + 61]
    truth = truth[truth >= 0]
    staged = np.where(np.arange(len(truth)) % 5, truth, (truth + 1) % 5)
    np.savez(tmp_path / "pred_SC4201.npz", y_true=truth, y_pred=staged)
    result = compare(tmp_path, "sleep-edf-2018", data=real())
    assert result.epochs == 1020
    assert result.values["accuracy"] == pytest.approx(np.mean((truth == staged)[1:-1]))


def test_one_file_of_all_nights_serves_every_function(real):
    file = real("calibration/sleepedf20-probabilities.npz")
    result = evaluate(file).to_dict()
    assert (result["epochs"], len(result["nights"]), result["subjects"]) == (42_308, 39, 20)
    assert round(compare(file, "sleep-edf-2013", data=real()).values["kappa"], 4) == 0.7575
    assert uncertainty.best_predictions(file).subject.nunique() == 20


def test_a_sound_model_gets_no_warning_for_its_worst_night(real):
    assert evaluate(real("handschin/deepsleepnet-fpz-cz")).epochs == 41_950


def test_twin_files_are_placed_by_their_labels_in_compare(real, tmp_path):
    for name in ("SC4001", "SC4002"):
        night = arrays_in(real(f"handschin/deepsleepnet-fpz-cz/{name}E0-PSG.npz"))
        np.save(tmp_path / f"{name}_true.npy", night["truth"])
    np.save(tmp_path / "SC4002_pred.npy", night["pred"])
    result = compare(tmp_path, "sleep-edf-2013", data=real())
    assert list(result.conventions) == ["SC4002"]
    assert result.values["accuracy"] == pytest.approx(np.mean((night["pred"] == night["truth"])[1:]))
