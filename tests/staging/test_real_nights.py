import csv

import numpy as np
import pytest
from support.edf import Lead, write_edf

from dsn_lite import DataWarning, Stager, evaluate, read_hypnogram, read_recording, stage, uncertainty
from dsn_lite.staging.staged_night import is_unfamiliar


def test_exact_meets_the_authors_program_on_a_whole_night(run, real, weights, tmp_path):
    night = real("nights/ucddb018.edf")
    status, output, _ = run(
        "stage", night, "--exact", "--model", "robustsleepnet:sleep_edf", "--out", tmp_path, "--data", weights
    )
    assert status == 0
    assert "channels: EEG central" in output
    header, *rows = csv.reader((tmp_path / "ucddb018.csv").read_text().splitlines())
    assert ",".join(header) == "epoch,onset,duration,stage,p_W,p_N1,p_N2,p_N3,p_REM,uncertainty,review,quality"
    assert rows[2][:4] == ["2", "60", "30", "W"]
    reference = np.loadtxt(real("reference/robustsleepnet-ucddb018.csv"), delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.array([row[4:9] for row in rows], dtype=float), reference[:, 1:], atol=1e-3)
    kappa = evaluate(tmp_path / "ucddb018.csv", real("nights/ucddb018.scoring.csv")).agreement.kappa
    assert kappa == pytest.approx(0.85, abs=0.01)


def test_a_device_file_at_50_hz_stages_with_no_flags(real, weights):
    with pytest.warns(DataWarning, match="clipped"):
        prediction = stage(real("nights/dreams-excerpt3.edf"), data=weights)
    assert prediction.channels == ("C3-A1", "O1-A1", "FP1-A1", "EOG2-A1", "EOG1-A1", "EMG1")
    # The excerpt's own hypnogram channel has mostly stage 2 and deeper, and no REM.
    assert np.isin(prediction.hypnogram.names, ("N2", "N3")).mean() > 0.6


def test_the_default_is_accurate_and_calibrated_and_loses_no_scored_epoch(real, weights):
    stager, names = Stager(data=weights), ("ucddb018", "ucddb022", "SC4001-sleep-onset")
    with pytest.warns(DataWarning, match="flat in 65 of 787"):
        predictions = [stager.stage(real(f"nights/{name}.edf")) for name in names]
    stages = np.concatenate([read_hypnogram(real(f"nights/{name}.scoring.csv")).stages for name in names])
    probabilities = np.concatenate([prediction.probabilities for prediction in predictions])
    quality = np.concatenate([prediction.quality for prediction in predictions])
    np.testing.assert_array_equal(quality, np.where(stages == -1, "flat", "ok"))
    assert uncertainty.kappa(probabilities, stages) >= 0.85
    assert uncertainty.expected_calibration_error(probabilities, stages) <= 0.05  # The plain mean has 0.064.
    agreement = np.mean((probabilities.argmax(axis=1) == stages)[stages >= 0])
    expected = np.average([one.expected_agreement for one in predictions], weights=(822, 722, 232))
    assert expected == pytest.approx(agreement, abs=0.02)
    assert not any(prediction.unfamiliar for prediction in predictions)


def test_eeg_at_the_wrong_rate_looks_unfamiliar(real, weights):
    eeg = read_recording(real("nights/ucddb018.edf")).read("EEG central").values[150 * 3840 : 600 * 3840]
    assert stage(eeg, rate=256, labels="C3-M2", data=weights).unfamiliar


def test_a_lead_that_dies_for_part_of_the_night_does_not_spoil_the_rest(real, weights, tmp_path):
    eeg = 125 * read_recording(real("nights/ucddb018.edf")).read("EEG central").values
    dying = np.where((np.arange(len(eeg)) // 3840) % 200 > 110, 800, eeg)
    night = write_edf(tmp_path / "n.edf", [Lead("C4-M1", dying, 128), Lead("C3-M2", eeg, 128)])
    alone = stage(night, channels="C3-M2", data=weights)
    with pytest.warns(DataWarning, match="C4-M1 is flat"):
        assert evaluate(stage(night, data=weights), alone).agreement.accuracy > 0.98


@pytest.mark.parametrize(("stage", "epochs", "unfamiliar"), [(2, 360, True), (2, 120, False), (0, 360, False)])
def test_hours_of_one_stage_of_sleep_look_unfamiliar_however_sure(stage, epochs, unfamiliar):
    assert is_unfamiliar(0.99, np.full(epochs, stage), np.full(epochs, "ok")) == unfamiliar
