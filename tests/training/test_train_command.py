import pytest

from dsn_lite import DataWarning, Run, evaluate, simulate, stage


def test_a_folder_trains_a_model_that_stages_and_can_be_fine_tuned(run, cohort, tmp_path):
    status, output, _ = run("train", "alvarez-estevez:cnn_1", cohort, "--passes", 3, "--out", tmp_path / "first")
    assert (status, "1 test night(s): accuracy" in output) == (0, True)
    [result] = Run(tmp_path / "first").results()
    prediction = stage(cohort / f"{result.name}.edf", model=tmp_path / "first" / "model.dsn")
    assert prediction.probabilities == pytest.approx(result.probabilities, abs=1e-3)
    assert evaluate(prediction, cohort / f"{result.name}.scoring.csv").epochs == 60

    [other] = simulate(tmp_path / "other", site="e", hours=0.1)
    with pytest.warns(DataWarning, match="stands in for"):
        assert stage(other, model=tmp_path / "first").channels == ("CZ-A1", "FP1-A2", "EMG1", "EOG1")
    status, _, errors = run(
        "train", "alvarez-estevez", other, "--from", tmp_path / "first", "--passes", 1, "--out", tmp_path / "second"
    )
    record = Run(tmp_path / "second").record
    assert (status, "nothing is left to validate on" in errors) == (0, True)
    assert (record["recipe"]["learning_rate"], record["model"]["architecture"]["context"]) == (1e-4, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nonet"], "robustsleepnet"),
        (["cnn_1"], "Choose from: alvarez-estevez:CNN_1."),
        (["alvarez-estevez:CNN_2"], "alvarez-estevez:CNN_LSTM_F_7"),
        (["alvarez-estevez", "--channels", "EEG Fpz-Cz"], "takes 4 channel(s)"),
        (["alvarez-estevez", "--precision", "half"], "mixed_float16"),
        (["alvarez-estevez", "--test", 1], "--test"),
        (["alvarez-estevez", "--from", "nowhere"], "nowhere is neither"),
    ],
)
def test_bad_requests_end_in_a_sentence(run, cohort, tmp_path, arguments, message):
    status, _, errors = run("train", arguments[0], cohort, *arguments[1:], "--out", tmp_path)
    assert (status, message in errors) == (2, True)
