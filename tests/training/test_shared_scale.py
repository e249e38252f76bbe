"""Leads of one unknown unit keep their ratios in a new training, and a run that began otherwise stays as it was."""

import json
from dataclasses import replace

import pytest
from support.edf import noise
from support.tiny import MODEL, Bands, tiny_job

from dsn_lite import DataWarning, Run
from dsn_lite.legacy.scaling import with_scaling_as_begun
from dsn_lite.models.archive import load_model
from dsn_lite.models.preparation import NightSpan, Preprocessing, prepare
from dsn_lite.papers import find_preset
from dsn_lite.recordings.arrays import array_recording
from dsn_lite.recordings.selection import offer
from dsn_lite.training.cache import cache_night
from dsn_lite.training.resume import is_finished
from dsn_lite.training.trainer import run_job

SHARING = replace(MODEL, preprocessing=Bands(shared_scale=True))
ALVAREZ = find_preset("alvarez-estevez").model


def emg_to_eeg(preprocessing, gain, units="", emg_gain=None):
    rows = [gain * noise(60, seed=seed) for seed in range(3)] + [0.7 * (emg_gain or gain) * noise(60)]
    recording = array_recording(rows, 100, ["C4-M1", "C3-M2", "E1-M2", "Chin"], units)
    with pytest.warns(DataWarning, match="unknown unit"):
        values = prepare(NightSpan(recording, offer(recording), 0, 2), preprocessing, ALVAREZ.channels).values
    assert 15 < values[:, 0].std() < 35
    return values[:, 2].std() / values[:, 0].std()


@pytest.mark.parametrize("gain", [1e-6, 0.005, 1, 1000])
def test_leads_of_one_unknown_unit_keep_their_ratio(gain):
    assert emg_to_eeg(ALVAREZ.preprocessing, gain) == pytest.approx(0.7, rel=0.01)


@pytest.mark.parametrize("unit", ["uV", "counts"])
def test_a_lead_of_another_unit_does_not_get_their_factor(unit):
    ratio = emg_to_eeg(ALVAREZ.preprocessing, 0.005, ["", "", "", unit], emg_gain=1)
    assert ratio == pytest.approx(0.7 * 30 / 20, rel=0.05)


def test_a_model_that_was_stored_without_the_setting_rescales_each_lead():
    stored = Preprocessing.from_json({"kind": "alvarez-estevez-preprocessing", "filtered": False})
    assert emg_to_eeg(stored, 0.005) == pytest.approx(0.7 * 30 * 0.005 / 20, rel=0.05)


@pytest.mark.parametrize("name", ["alvarez-estevez", "deepsleepnet-lite", "simplesleepnet", "mixed-nn"])
def test_every_new_model_that_needs_microvolts_has_it(name):
    assert find_preset(name).model.preprocessing.shared_scale


def test_the_epoch_cache_keeps_the_two_apart(cohort):
    night = tiny_job(cohort).split.train[0]
    assert cache_night(night, MODEL).path != cache_night(night, SHARING).path


def test_an_earlier_run_is_found_and_goes_on_as_it_began(cohort, tmp_path):
    def job(passes):
        return replace(tiny_job(cohort, max_passes=passes), model=SHARING, keeps_state=True, folds=2)

    folder = tmp_path / "fold-1"
    record = run_job(replace(job(1), model=MODEL), folder).record
    del record["model"]["preprocessing"]["shared_scale"]
    (folder / "run.json").write_text(json.dumps(record))
    assert is_finished(job(1), folder)
    assert not load_model(run_job(job(2), folder).model).preprocessing.shared_scale
    assert not with_scaling_as_begun(job(1), Run(tmp_path / "fold-2")).model.preprocessing.shared_scale
    assert with_scaling_as_begun(job(1), Run(tmp_path / "other" / "fold-1")).model.preprocessing.shared_scale
