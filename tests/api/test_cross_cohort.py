import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.tiny import own_network

import dsn_lite.keras
from dsn_lite import DataWarning, InputError, cross_cohort, find_nights, simulate, stage
from dsn_lite.methods import majority_vote
from dsn_lite.training import summary

pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")


def prepared(folder, name, shape=(12, 3000, 1), **more):
    folder.mkdir(exist_ok=True)
    values = np.random.default_rng(list(name.encode())).normal(0, 30, shape).astype(np.float32)
    np.savez(folder / name, **({"x": values, "y": np.arange(shape[0]) % 5, "fs": 100.0} | more))
    return values


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    root = tmp_path_factory.mktemp("sites")
    for number in range(8):
        prepared(root / "npz", f"SC40{number // 2}{number % 2 + 1}E0.npz")
    return [*(simulate(root / site, site=site, nights=3, hours=0.2)[0].parent for site in "ad"), root / "npz"]


def test_each_model_meets_each_cohort_and_the_ensemble_votes(sites, tmp_path, monkeypatch, run):
    monkeypatch.setattr(summary, "save_history", lambda *_: None)
    dsn_lite.keras.wrap(own_network(), like="deepsleepnet-lite").save(tmp_path / "own.keras")
    command = "cross-cohort", tmp_path / "own.keras", *sites, "--passes", 1, "--out", tmp_path / "out"
    status, _, errors = run(*command)
    assert status == 0
    assert errors.count("To do: 3 of 3") == 1
    assert errors.count("no better than") <= 1
    rows = list(csv.DictReader((tmp_path / "out/matrix.csv").read_text().splitlines()))
    released = (Path(__file__).parents[1] / "compatibility/format3/tables/matrix.csv").read_text().splitlines()[0]
    assert ",".join(rows[0]).startswith(released)
    names = ["a", "d", "npz"]
    assert [(row["trained_on"], row["tested_on"]) for row in rows] == [
        (a, b) for a in (*names, "ensemble") for b in names
    ]
    assert "not a reproduction" in (tmp_path / "out/table4.tex").read_text()
    assert "Job" not in run(*command)[2]
    night = next(sites[0].glob("*.edf"))
    each = [stage(night, model=tmp_path / "out/runs" / name).probabilities for name in names]
    assert stage(night, model=tmp_path / "out/ensemble").hypnogram.stages.tolist() == majority_vote(each).tolist()


def test_a_recording_in_two_cohorts_is_refused(sites, tmp_path):
    with pytest.raises(InputError, match="is in both a and copy"):
        cross_cohort("deepsleepnet-lite", [sites[0], shutil.copytree(sites[0], tmp_path / "copy")], tmp_path / "out")


def test_prepared_nights_of_one_person_share_their_subject(sites):
    assert [night.subject for night in find_nights(sites[2])][:3] == ["SC400", "SC400", "SC401"]


@pytest.mark.parametrize(("shape", "second"), [((4, 3000, 2), np.s_[:, :, 1]), ((4, 2, 3000), np.s_[:, 1])])
def test_a_prepared_nights_leads_are_found_on_either_axis(tmp_path, shape, second):
    values = prepared(tmp_path, "n.npz", shape, ch_label=["Fpz-Cz", "Pz-Oz"])
    [night] = find_nights(tmp_path)
    np.testing.assert_array_equal(night.open().read("Pz-Oz").values, values[second].ravel())


def test_prepared_nights_feed_keras_as_they_are_and_a_bad_one_is_named(tmp_path):
    values = prepared(tmp_path, "good.npz")
    prepared(tmp_path, "bad.npz", fs=128)
    with pytest.warns(DataWarning, match=r"bad\.npz: x has the shape"):
        inputs, targets = next(iter(dsn_lite.keras.dataset("deepsleepnet-lite", tmp_path, 12, shuffle=False)))
    assert np.argmax(targets, axis=1).tolist() == (np.arange(12) % 5).tolist()
    np.testing.assert_allclose(np.asarray(inputs)[:, 1, 0], values[:, :, 0] - np.median(values), atol=1e-3)
