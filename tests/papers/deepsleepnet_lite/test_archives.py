"""The authors' `results.zip` and `data.zip`: from the sample in their formats, and at full size."""

import json
import os
import pickle
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.lite_archives import SAMPLE, below, ragged, write_npz, write_results, zipped

from dsn_lite import DataWarning, InputError, reproduce
from dsn_lite.api.reproduce import check_tables
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.papers.deepsleepnet_lite.archives import RESULTS, describe_archives
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED, measures
from dsn_lite.papers.deepsleepnet_lite.results.columns import SMALL, Setting
from dsn_lite.papers.deepsleepnet_lite.results.prepared_nights import authors_cut, authors_folds
from dsn_lite.papers.deepsleepnet_lite.results.released import AuthorsResults
from dsn_lite.papers.deepsleepnet_lite.results.scoring import PredictedNight, from_runs
from dsn_lite.papers.deepsleepnet_lite.results.studies import cross_validated
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.training.run import NightResult

TABLE4 = "deepsleepnet-lite/table4"
COLUMNS = {"Accuracy": "accuracy", "MF1": "macro_f1", "F1": "weighted_f1", "Confidence": "confidence"}


@pytest.fixture(scope="module")
def sample(real):
    return real(SAMPLE)


@pytest.fixture(scope="module")
def expected(sample):
    return json.loads((sample / "expected.json").read_text())


@pytest.fixture(scope="module")
def hypnograms(real):
    """The scorings of the 39 nights, and their stages with 30 minutes of wake."""
    paths = sorted(real("sleep-edfx/sleep-cassette").glob("SC4[01]*-Hypnogram.edf"))
    trimmed = {path: public_dataset("sleep-edf-2013").trimmed(path).stages for path in paths}
    return {path: stages[stages >= 0] for path, stages in trimmed.items()}


def by_cell(claims):
    return {(claim.table, claim.row, claim.column): claim for claim in claims}


@pytest.mark.parametrize("form", ["nested", "flat", "both copies"])
def test_our_measures_equal_the_authors_summary_but_a_sample_is_never_judged(sample, expected, tmp_path, form):
    files = below(sample / "output" / "results", "any/depth/")
    if form == "flat":
        files |= below(sample / "flat_variant", "any/depth/v1/base/")
    files["__MACOSX/v1/base/output_fold0.npz"] = sample / "README.md"
    zipped(tmp_path / "deepsleepnet-lite" / "results (1).zip", files)
    if form == "both copies":
        (tmp_path / "deepsleepnet-lite" / "output").symlink_to(sample / "output")
    claims = by_cell(reproduce(TABLE4, data=tmp_path))
    for row, theirs in (("base without MC", expected["without_mc"]["all"]), ("base with MC", expected["mc30"]["all"])):
        wanted = {column: 100 * theirs[name] for column, name in COLUMNS.items()}
        wanted |= {"Kappa": theirs["kappa"], "ECE": theirs["ece"]}
        own = {column: claims["table4", row, column] for column in wanted}
        assert {column: claim.reproduced for column, claim in own.items()} == pytest.approx(wanted, abs=1e-6)
        assert {(claim.evidence, claim.verdict) for claim in own.values()} == {("reduced", "unchecked")}
    assert "has only: base with" in claims["table4", "uniform without MC", "F1"].note


def test_our_queries_equal_the_authors(sample, expected, tmp_path):
    (tmp_path / "deepsleepnet-lite").symlink_to(sample)
    results = AuthorsResults(tmp_path)
    for sampled, theirs in ((False, expected["without_mc"]), (True, expected["mc30"])):
        found = results(Setting(SMALL, "base", sampled))
        rejected = found.queried("mean")
        assert found.agreement(~rejected).confusion.tolist() == theirs["kept_after_mean_query"]["confusion"]
        assert 1 - found.agreement(rejected).accuracy == theirs["printed_query"]["percentage_of_misclassified"]
    right = [(one.probabilities.argmax(axis=1) == one.stages)[one.queried("variance")] for one in found.nights.values()]
    assert [len(one) for one in right] == theirs["not_printed"]["variance_query_rejected_per_night"]
    assert [one.sum() for one in right] == theirs["not_printed"]["variance_query_correct_per_night"]
    assert "such as flat_variant/output_fold0.npz, are not understood" in results.lacking()


@given(st.lists(st.integers(0, 9), min_size=1, max_size=60))
def test_the_query_takes_at_least_its_share_and_never_parts_a_tie(variances):
    variance = np.array(variances, dtype=float)
    queried = PredictedNight("", None, None, variance).queried("variance")
    assert queried.mean() >= 0.05
    assert variance[queried].min() > variance[~queried].max(initial=-1)
    assert np.mean(variance > variance[queried].min()) <= 0.05


def test_our_runs_are_scored_without_unscored_epochs_or_the_nights_ends():
    stages, given = np.array([0, -1, 1, 2, 2, -1, 3], np.int8), np.eye(5)[[4, 4, 1, 2, 0, 4, 4]]

    class Finished(SimpleNamespace):
        __hash__ = object.__hash__

    night = NightResult("SC4001", "SC400", 0, stages, given, given[None])
    outcome = Finished(grouped=lambda: {(SMALL, "uniform"): [night]}, shortfall=lambda _: "", value=lambda n, *_: n)
    values = measures.table4(from_runs(outcome))
    assert [values[f"uniform {how} MC", "Accuracy"] for how in ("with", "without")] == pytest.approx([200 / 3] * 2)


def like_table5(hypnograms):
    """Made-up predictions with Table V's confusion. The wrong ones are less sure; the variance tells nothing."""
    random, nights = np.random.default_rng(0), {path.name[:6]: stages[1:-1] for path, stages in hypnograms.items()}
    stages = np.concatenate(list(nights.values()))
    given = np.empty_like(stages)
    for index, stage in enumerate(STAGES):
        edges = np.cumsum([float(PUBLISHED.text("table5")[stage, f"As {other}"]) for other in STAGES])
        own = stages == index
        given[own] = random.permutation(np.searchsorted(edges, 100 * (np.arange(own.sum()) + 0.5) / own.sum()))
    top = (random.uniform(0.3, 0.8, len(stages)) + 0.19 * (given == stages))[:, None]
    columns = stages, np.where(np.eye(5)[given], top, (1 - top) / 4), random.uniform(0, 0.02, len(stages))
    cuts = np.cumsum([len(night) for night in nights.values()])[:-1]
    return dict(zip(nights, zip(*(np.split(column, cuts) for column in columns), strict=True), strict=True))


@pytest.fixture(scope="module")
def full_size(hypnograms, tmp_path_factory):
    folder, nights = tmp_path_factory.mktemp("full") / "deepsleepnet-lite", like_table5(hypnograms)
    write_results(folder / "results/v1/smoothing_uniform/MC30", nights)
    # Without sampling it is always right, so that the paper's gain from sampling fails.
    perfect = {name: (stages, np.eye(5)[stages], 0 * variance) for name, (stages, _, variance) in nights.items()}
    write_results(folder / "results/v1/smoothing_uniform", perfect, flat=True)
    return folder.parent


def test_complete_results_are_judged(full_size):
    targets = [f"deepsleepnet-lite/{name}" for name in ("table4", "table5", "table7", "table9", "figure4", "figure5")]
    tables = check_tables(targets, StudyContext(full_size), None)
    claims = by_cell(claim for table in tables for claim in table.claims)
    shares = [claim for (table, _, column), claim in claims.items() if table == "table5" and column.startswith("As ")]
    assert {(claim.evidence, claim.verdict) for claim in shares} == {("artifacts", "matches")}
    verdicts = {
        ("table4", "uniform with MC", "Accuracy"): "matches",
        ("table4", "uniform with MC", "ECE"): "differs",
        ("table7", "2013 ±30 min mean", "W"): "differs",
        ("table9", "2013 ±30 min all", "Kappa"): "matches",
        ("table9", "2013 ±30 min mean rejected", "Accuracy"): "differs",
        ("figure4", "5% of a night", "Epochs"): "matches",
        ("figure5", "By variance", "Mostly wrong up to (%)"): "matches",
    }
    assert {cell: claims[cell].verdict for cell in verdicts if claims[cell].evidence == "artifacts"} == verdicts
    assert [table.table.name for table in tables if table.figure] == ["table4", "figure4", "figure5"]
    judged = {
        conclusion.statement[:11]: one.verdict
        for table in tables
        for conclusion, one in table.judgements.items()
        if one.evidence == "artifacts"
    }
    assert judged == {"Monte Carlo": "fails", "Rejecting t": "holds", "Querying by": "holds"}


def test_results_that_lack_one_night_are_reduced(full_size, tmp_path):
    sampled = "deepsleepnet-lite/results/v1/smoothing_uniform/MC30"
    folder = shutil.copytree(full_size / sampled, tmp_path / sampled)
    shutil.copy(folder / "output_fold13.npz", folder / "output_fold0.npz")  # Subject 13 has one night.
    claims = reproduce("deepsleepnet-lite/table5", data=tmp_path)
    assert {(claim.evidence, claim.verdict) for claim in claims} == {("reduced", "unchecked")}
    assert "38 night(s) in 20 fold(s)" in claims[0].note


def night(**changes):
    return {"y_true": [[0, 1]], "y_pred": [[0, 1]], "prob_pred": [np.eye(5)[:2]]} | changes


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (night(y_true=ragged([[os.getcwd], []])), r"asks for \w+\.getcwd, which is not allowed"),
        ({"labels": [[0]]}, "has the arrays labels, but not y_true"),
        (night(y_true=[[0, 5]]), r"the stages \[0\.0, 5\.0\], where 0 to 4"),
        (night(prob_pred=[np.eye(4)[:2]]), r"shape \(2, 4\), where one, one and five"),
        (night(prob_pred=[3 * np.eye(5)[:2]]), "sum to 1"),
        (night(y_pred=[[1, 0]]), "not the most probable stage"),
        (night(y_pred=[[0, 1], [0, 1]]), r"\[1, 2, 1\] rows"),
    ],
)
def test_a_file_that_is_not_understood_is_named_with_what_it_holds(tmp_path, arrays, cause):
    write_npz(tmp_path / "deepsleepnet-lite/v1/base/output_fold0.npz", **arrays)
    with pytest.raises(InputError, match=rf"output_fold0\.npz is damaged or not understood: .*{cause}"):
        reproduce(TABLE4, data=tmp_path)


@pytest.mark.parametrize("damage", [lambda raw: raw[:-50], lambda raw: raw[:200] + bytes(9) + raw[209:]])
def test_a_damaged_archive_gets_one_clear_line(run, tmp_path, damage):
    file = write_npz(tmp_path / "made.npz", **night())
    archive = zipped(tmp_path / "deepsleepnet-lite/results.zip", {"v1/base/output_fold0.npz": file})
    archive.write_bytes(damage(archive.read_bytes()))
    status, _, error = run("reproduce", TABLE4, "--data", tmp_path, "--out", tmp_path / "out")
    assert status == 2
    assert error.count("\n") == 1
    assert str(archive) in error
    assert RESULTS.link in error


def test_two_files_for_one_fold_are_refused_if_they_differ(tmp_path):
    write_npz(tmp_path / "deepsleepnet-lite/a/v1/base/output_fold0.npz", **night())
    write_npz(tmp_path / "deepsleepnet-lite/b/v1/base/output_fold0.npz", **night(y_true=[[1, 1]]))
    with pytest.raises(InputError, match="stand for the same file, but differ"):
        AuthorsResults(tmp_path)


def test_an_archive_of_another_layout_is_described(tmp_path):
    zipped(tmp_path / "deepsleepnet-lite/results.zip", {"fold0/scores.npz": write_npz(tmp_path / "made.npz", a=0)})
    assert (
        "results.zip/fold0/scores.npz, but none with a name like output_fold0.npz" in AuthorsResults(tmp_path).lacking()
    )
    assert [line.count("absent): https://drive.google.com") for line in describe_archives(tmp_path)] == [0, 1, 1, 1]


@pytest.fixture(scope="module")
def prepared(hypnograms, tmp_path_factory):
    """A `data.zip` whose in-bed nights lack the first 50 epochs and the last 20."""
    folder = tmp_path_factory.mktemp("prepared")
    for path, stages in hypnograms.items():
        write_npz(folder / f"data/eeg_FpzCz_PzOz_v1_trim/{path.name[:7]}0.npz", y=stages[50:-20].astype("i4"), fs=100)
    validation = np.array([[(fold + 1) % 20, (fold + 5) % 20, None] for fold in range(20)])
    tests = np.arange(20)[:, None]
    write_npz(folder / "data/data_split_v1.npz", train_files=tests, valid_files=validation, test_files=tests)
    zipped(folder / "deepsleepnet-lite/data.zip", below(folder / "data"))
    return folder


@pytest.fixture(scope="module")
def nights(hypnograms):
    dataset = public_dataset("sleep-edf-2013-in-bed")
    return [Night(dataset, path.name[:6], path.name[:5], path, path) for path in hypnograms]


def test_table2_is_checked_against_the_authors_nights(prepared):
    for _ in ("from the archive", "from the cache"):
        claim = by_cell(reproduce("deepsleepnet-lite/table2", data=prepared))["table2", "2013 in bed", "Total"]
        assert claim.reproduced == 42308 - 39 * 70
        assert claim.verdict == "differs"
        assert "authors' 39" in claim.note


def test_retraining_takes_the_authors_cut(prepared, nights, hypnograms):
    for one in authors_cut(nights, "2013 in bed", prepared):
        stages = one.dataset.trimmed(one.scoring).stages
        np.testing.assert_array_equal(stages[stages >= 0], hypnograms[one.scoring][50:-20])
    assert authors_cut(nights, "2018 in bed", prepared) is None


def test_retraining_takes_the_authors_folds(prepared, nights):
    splits = authors_folds(nights, "2013 in bed", prepared)
    subjects = [sorted({one.subject for one in part}) for part in splits[16].parts.values()]
    assert len(splits) == 20
    assert len(subjects[0]) == 17
    assert subjects[1:] == [["SC401", "SC417"], ["SC416"]]


def test_a_retraining_is_planned_on_their_cut_and_folds(prepared, hypnograms, real, tmp_path):
    folder = tmp_path / "sleep-edfx"
    folder.mkdir()
    for path in hypnograms:
        (folder / path.name).symlink_to(path)
        (folder / f"{path.name[:7]}0-PSG.edf").symlink_to(real("nights/SC4001-first-5min.edf"))
    (tmp_path / "deepsleepnet-lite").symlink_to(prepared / "deepsleepnet-lite")
    planner = StudyPlanner(StudyContext(tmp_path, Mode.RETRAIN))
    job = next(iter(cross_validated(["2013 in bed"])(planner).values()))
    first = job.split.test[0]
    assert {one.subject for one in job.split.validation} == {"SC401", "SC405"}
    assert np.sum(first.dataset.trimmed(first.scoring).stages >= 0) == len(next(iter(hypnograms.values()))) - 70
    assert planner.departures == {}
    assert pickle.loads(pickle.dumps(job)).identity() == job.identity()


def test_the_samples_nights_and_folds_are_read_but_not_used(sample, nights, tmp_path):
    (tmp_path / "deepsleepnet-lite").symlink_to(sample)
    with pytest.warns(DataWarning, match="lacks SC4001, SC4002, or has other stages"):
        assert authors_cut(nights[:2], SMALL, tmp_path) is None
    with pytest.warns(DataWarning, match=r"test 2 subject\(s\), not each of the 20"):
        assert authors_folds(nights, SMALL, tmp_path) is None
    assert "Only 2 of its 39 nights" in reproduce("deepsleepnet-lite/table2", data=tmp_path)[0].note
