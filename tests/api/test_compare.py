import csv
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.arrays import arrays_in
from support.staged import random_stages, write_stages

import dsn_lite
from dsn_lite import DataWarning, InputError, compare, evaluate
from dsn_lite.predictions.alignment import place
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.recordings.hypnogram import STAGES

TRUTH = random_stages(1)
STAGED = np.where(np.arange(240) % 5 == 2, (TRUTH + 1) % 5, TRUTH)
PROBABILITIES = 0.05 + 0.75 * np.eye(5)[STAGED]
YASA = pd.DataFrame(PROBABILITIES, columns=["WAKE", *STAGES[1:]]).sort_index(axis=1).rename_axis("Epoch")
WRITERS = {
    "stages.npy": lambda path: np.save(path, STAGED),
    "names.npy": lambda path: np.save(path, np.array(STAGES)[STAGED]),
    "probabilities.npy": lambda path: np.save(path, PROBABILITIES.astype(np.float32)),
    "transposed.npy": lambda path: np.save(path, PROBABILITIES.T[None]),
    "logs.npz": lambda path: np.savez(path, np.log(PROBABILITIES)),
    "named.npz": lambda path: np.savez(path, probs=PROBABILITIES, y_pred=STAGED, y_true=TRUTH, subject="x", acc=0.8),
    "stages.json": lambda path: path.write_text(json.dumps(STAGED.tolist())),
    "named.json": lambda path: path.write_text(json.dumps({"probabilities": PROBABILITIES.tolist()})),
    "yasa.csv": YASA.to_csv,
    "yasa-stages.csv": lambda path: YASA.assign(Stage=YASA.idxmax(axis=1)).to_csv(path, sep=";", decimal=","),
    "bare.csv": lambda path: np.savetxt(path, PROBABILITIES, delimiter=","),
}


@pytest.fixture(scope="module")
def handschin(real):
    return {path.stem: arrays_in(path) for path in sorted(real("handschin/fpz-cz").glob("*.npz"))}


@pytest.mark.parametrize("name", WRITERS)
def test_evaluate_reads_each_kind_of_prediction(tmp_path, name):
    WRITERS[name](tmp_path / name)
    result = evaluate(tmp_path / name, write_stages(tmp_path / "scorer.csv", TRUTH))
    assert result.agreement.accuracy == 0.8
    assert (result.calibration is None) == (name in ("stages.npy", "names.npy", "stages.json"))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"y_pred": STAGED[:-1]}, "239 epochs.*lengths that fit are 240 for the whole recording"),
        ({"y_pred": STAGED + 1}, "holds 5"),
        ({"a": STAGED, "b": TRUTH}, "does not show which is the prediction"),
        ({"y_pred": STAGED, "y_true": np.roll(TRUTH, 1)}, "true labels are not this night's"),
        ({"y_pred": STAGED, "probs": PROBABILITIES[:, ::-1]}, "not the most probable"),
        ({"y_pred": np.array([{"a": print}])}, "cannot be read as NumPy arrays"),
    ],
)
def test_arrays_that_prove_nothing_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "n.npz", **arrays)
    with pytest.raises(InputError, match=rf"n\.npz.*{message}"):
        evaluate(tmp_path / "n.npz", write_stages(tmp_path / "n.csv", TRUTH))


@given(st.integers(0, 100), st.integers(60, 130), st.sets(st.integers(0, 239), max_size=9), st.booleans())
def test_own_labels_find_any_stretch_of_the_night(start, length, unscored, drops_them):
    night = np.where(np.isin(range(240), list(unscored)), -1, np.random.default_rng(0).integers(5, size=240)).astype(
        np.int8
    )
    epochs = (np.flatnonzero(night >= 0) if drops_them else np.arange(240))[start : start + length]
    placed = place("n", Predicted(np.full(length, 2, np.int8), labels=night[epochs]), night[None], ())
    assert np.flatnonzero(placed.predicted.stages == 2).tolist() == epochs.tolist()


@pytest.mark.parametrize(("stages", "message"), [(np.roll(TRUTH, 2), "misaligned"), ((TRUTH + 1) % 5, "in the order")])
def test_a_length_that_fits_by_chance_is_warned_of(stages, message):
    with pytest.warns(DataWarning, match=message):
        evaluate(stages, dsn_lite.Hypnogram(TRUTH.astype(np.int8)))


def test_simplesleepnet_as_someones_own_gets_the_ledgers_table(real, tmp_path, run):
    with zipfile.ZipFile(real("dod/dreem-learning-evaluation.zip")) as archive:
        for name in archive.namelist():
            if "dodo/base_models/SimpleNet/" in name and name.endswith(".json"):
                (tmp_path / name.rpartition("/")[2]).write_bytes(archive.read(name))
    out = tmp_path / ".out"
    assert run("compare", tmp_path, "--on", "dod-o", "--name", "=a_κ&", "--out", out, "--data", real())[0] == 0
    table = pd.read_csv(out / "comparison.csv").set_index(["model", "measure"])
    assert table.value["'=a_κ&"][["weighted_f1", "kappa"]].round(3).tolist() == [0.883, 0.823]
    assert not table.loc["SimpleSleepNet", ["difference", "low", "high"]].to_numpy().any()
    claims = dsn_lite.reproduce("simplesleepnet/table3", data=real())
    ledger = {c.row[6:]: c.reproduced / 100 for c in claims if c.row.startswith("DOD-O") and c.column == "Kappa"}
    assert table.value.xs("kappa", level="measure").iloc[1:].to_dict() == pytest.approx(ledger, abs=1e-5)
    assert r"=a\_$\kappa$\&" in (out / "comparison.tex").read_text("utf-8")


def test_a_researchers_files_are_scored_as_deepsleepnet_lite_scores_without_tensorflow(real, tmp_path):
    options = ["--on", "sleep-edf-2013", "--json", "--data", real()]
    command = [sys.executable, "-X", "importtime", "-m", "dsn_lite", "compare", real("handschin/fpz-cz"), *options]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    result = json.loads(done.stdout)
    assert round(result["accuracy"], 4) == 0.8176
    assert round(result["kappa"], 4) == 0.7575
    assert result["epochs"] == 42_230
    assert not result["partial"]
    assert round(result["calibration"]["ece"], 3) == 0.036
    assert "tensorflow" not in done.stderr


def test_shortened_nights_are_placed_by_their_labels_and_marked_as_partial(real, tmp_path):
    with pytest.warns(DataWarning, match="partial: 321 epochs"):
        result = compare(real("handschin/deepsleepnet-fpz-cz"), "sleep-edf-2013", out=tmp_path, data=real())
    nights = [arrays_in(path) for path in real("handschin/deepsleepnet-fpz-cz").glob("*.npz")]
    assert result.values["accuracy"] == pytest.approx(
        np.mean(np.hstack([n["pred"] == n["truth"] for n in nights])), abs=3e-4
    )
    assert all("partial" in (tmp_path / f"comparison.{suffix}").read_text("utf-8") for suffix in ("csv", "md", "tex"))


def test_shortened_nights_without_labels_are_refused_with_the_lengths(real, handschin):
    with pytest.raises(InputError, match=r"825 epochs.*841 for the paper's cut.*2650 to 2880 for the whole recording"):
        compare({"SC4001": handschin["SC4001E0-PSG"]["y_pred"][:825]}, "sleep-edf-2013", data=real())


@pytest.mark.parametrize("name", ["dod-h", "dod-o", "sleep-edf-2013", "sleep-edf-2018"])
def test_the_exported_labels_score_perfectly_and_each_night_is_tested_once(real, tmp_path, run, name):
    assert run("compare", "--on", name, "--export", tmp_path, "--data", real())[0] == 0
    labels = sorted((tmp_path / "labels").glob("*.csv"))
    # Reading all 153 nights of 2018 would take a minute, and show no more than those of 2013 do.
    unread = labels[:-12] if name == "sleep-edf-2018" else []
    for path in unread:
        path.unlink()
    with pytest.warns(DataWarning) as warned:
        result = compare(tmp_path / "labels", name, data=real())
    assert any("scorers seldom agree so well" in str(warning.message) for warning in warned)
    assert result.values == pytest.approx(dict.fromkeys(result.values, 1))
    assert sorted(result.missing_nights) == [path.stem for path in unread]
    assert result.partial == bool(unread)
    folds = csv.DictReader((tmp_path / "folds.csv").read_text().splitlines())
    assert sorted(row["night"] for row in folds if row["part"] == "test") == [path.stem for path in labels]


def test_evaluate_places_the_same_files_and_knows_their_subjects(real, handschin, tmp_path):
    against_the_set = evaluate(real("handschin/fpz-cz"), real("sleep-edfx")).to_dict()
    against_their_own = evaluate(handschin).to_dict()
    assert against_the_set["epochs"] == 42_308
    assert against_the_set["subjects"] == 20
    assert against_the_set["calibration"] == against_their_own["calibration"]


@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")
def test_the_list_of_a_folder_is_compared_alike(real, run, tmp_path):
    folder, listing = real("handschin/fpz-cz"), tmp_path / "list.csv"
    run("nights", folder, "--out", listing)
    ours, theirs = (compare(source, "sleep-edf-2013", data=real()).to_dict() for source in (listing, folder))
    assert ours == theirs
