"""Faults of the public sets that a user meets on the first day: their units, folders and sizes."""

import re

import numpy as np
import pytest
from support import layouts
from support.edf import Lead, noise, write_edf

from dsn_lite import MissingDataError, find_nights, read_recording
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.public.dublin import Dublin
from dsn_lite.experiments.night_sources import named_in
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.papers import find_preset
from dsn_lite.papers.alvarez_estevez.results.studies import SETS
from dsn_lite.training.cache import cache_night

DUBLIN = ["C4A1", "C3A2", "Lefteye", "RightEye", "EMG"]


def rewritten(night, labels, deviation, unit):
    """Its leads get this deviation in the header's unit."""
    scale = deviation / 30
    ranges = {"unit": unit, "low": f"{-3276.8 * scale:.5g}", "high": f"{3276.7 * scale:.5g}"}
    leads = [Lead(label, noise(layouts.SECONDS, 100, seed), 100, ranges) for seed, label in enumerate(labels)]
    write_edf(night.signals, leads)
    return night


def cached(night, name="deepsleepnet-lite"):
    return cache_night(night, find_preset(name).for_night(night).model)


def dublin(data, deviation, unit):
    layouts.dublin(data, "ucddb002")
    return rewritten(find_nights("dublin", data=data)[0], DUBLIN, deviation, unit)


def isruc(data, deviation):
    layouts.isruc(data, "Cohort III/1/1.rec")
    return rewritten(find_nights("isruc3", data=data)[0], layouts.ISRUC_A, deviation, "uV")


@pytest.mark.parametrize(("stored", "expected"), [(1.4, 20), (2.4, 20), (9, 9), (30, 30)])
def test_only_isrucs_small_nights_are_scaled(tmp_path, stored, expected):
    assert cached(isruc(tmp_path, stored)).epochs().std() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("stored", [1.4, 15])
@pytest.mark.parametrize("model", ["deepsleepnet-lite", "alvarez-estevez:CNN_1"])
def test_isrucs_nights_get_no_remark_on_their_unit(tmp_path, stored, model):
    assert [remark for remark in cached(isruc(tmp_path, stored), model).warnings if "µV" in remark] == []


@pytest.mark.parametrize("unit", ["NV", "uV", "mV", "V", ""])
def test_dublin_has_a_usual_size_whatever_its_header_says(tmp_path, unit):
    night = cached(dublin(tmp_path, 0.06, unit))
    assert night.epochs().std() == pytest.approx(20, rel=0.05)
    assert [remark for remark in night.warnings if "µV" in remark] == []


def test_epochs_that_were_cached_by_the_headers_unit_are_not_used(tmp_path, monkeypatch):
    night = dublin(tmp_path, 0.06, "NV")
    with monkeypatch.context() as patch:
        patch.setattr(Dublin, "open", lambda _, signals: read_recording(signals))
        assert np.std(cached(night).epochs()) < 1e-3
    assert np.std(cached(night).epochs()) > 10


def test_dublin_is_found_in_the_folder_that_its_zip_gives(tmp_path):
    (tmp_path / "files").mkdir()
    with pytest.raises(MissingDataError):
        find_nights("dublin", data=tmp_path)
    layouts.dublin(tmp_path, "ucddb002")
    (tmp_path / "files").rmdir()
    (tmp_path / "ucddb" / "files").rename(tmp_path / "files")
    assert [night.name for night in find_nights("dublin", data=tmp_path)] == ["ucddb002"]


def dry_run(run, data, out, *options):
    command = "reproduce", "alvarez-estevez/table1", "--only", "CNN_1,SHHS", "--retrain", "--dry-run"
    return run(*command, "--data", data, "--out", out, *options)[2]


@pytest.mark.parametrize("seed", [0, 3])
def test_the_dry_run_lists_the_nights_that_all_of_shhs_would_give(run, real, tmp_path, seed):
    real("robustsleepnet/scripts/train/config/perf_by_records/shhs.json")
    errors = dry_run(run, real(), tmp_path, "--seed", seed)
    listed = re.findall(r"(?m)^shhs/polysomnography/edfs/shhs2/(\S+)\.edf shhs/\S+/shhs2/\1-nsrr\.xml$", errors)
    whole = named_in({"shhs2": public_dataset("shhs2").known_nights(real())})
    planner = StudyPlanner(StudyContext(real(), Mode.RETRAIN, seed=seed), whole)
    assert len(whole.nights("shhs2")) == 2651
    assert len(listed) == 100
    assert listed == [night.name for night in planner.present({"SHHS": SETS["SHHS"]})["SHHS"]]


def test_without_the_names_it_says_how_to_get_them(run, tmp_path):
    errors = dry_run(run, tmp_path, tmp_path / "out")
    assert re.search("Only 100 nights are needed.*data fetch small-files", errors)
    assert "polysomnography" not in errors
