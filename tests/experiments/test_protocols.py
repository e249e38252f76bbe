"""Which nights, folds and recipes each table is retrained with, and what that will cost."""

import json
import re
from collections import Counter
from pathlib import PurePosixPath

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from support.untrained import pretend_to_train

from dsn_lite import InputError, MissingDataError, reproduce
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.downloads.manifest import artifacts
from dsn_lite.datasets.splits import EpochSplit
from dsn_lite.experiments.night_sources import named_in, typical_sets
from dsn_lite.experiments.options import StudyContext, chosen_folds
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.legacy.recipes import PlannerV01, preset_v01
from dsn_lite.papers.alvarez_estevez.results import studies as alvarez
from dsn_lite.papers.deepsleepnet_lite.results import studies as lite
from dsn_lite.papers.robustsleepnet import recipe
from dsn_lite.papers.robustsleepnet.results import studies as robust
from dsn_lite.papers.robustsleepnet.results.corpus import ranked_names
from dsn_lite.papers.simplesleepnet.results import studies as simple
from dsn_lite.training.resume import run_folder

CASSETTE = {name[:6]: name[:5] for path in artifacts() if re.match("SC4", name := PurePosixPath(path).name)}
SLEEP_EDF = {
    f"sleep-edf-{year}{trim}": {name: subject for name, subject in CASSETTE.items() if subject < last}
    for year, last in ((2013, "SC420"), (2018, "SC499"))
    for trim in ("", "-in-bed")
}
CONFIG = "robustsleepnet/scripts/train/config"


def lab_with(data, roster, **options):
    return StudyPlanner(StudyContext(data, Mode.RETRAIN, **options), named_in(roster))


def subjects(nights):
    return sorted({night.subject for night in nights})


@pytest.mark.parametrize(("study", "count"), [(lite.SMALL_SET, 20), (lite.LARGE_SET, 78)])
def test_deepsleepnet_lite_takes_xsleepnets_folds(real, study, count):
    stored = scipy.io.loadmat(real(f"xsleepnet/sleepedf-{count}/data_split_eval.mat"))
    everyone = sorted(set(CASSETTE.values()))
    splits = [job.split for job in study(lab_with(real(), SLEEP_EDF)).values()]
    for part, name in (("train", "train_sub"), ("validation", "eval_sub"), ("test", "test_sub")):
        ranks = [[everyone.index(one) + 1 for one in subjects(split.parts[part])] for split in splits]
        assert ranks == [fold.ravel().tolist() for fold in stored[name].ravel()]


def test_another_seed_draws_other_folds_and_needs_no_file(tmp_path):
    with pytest.raises(MissingDataError, match=r"data_split_eval\.mat"):
        lite.SMALL_SET(lab_with(tmp_path, SLEEP_EDF))
    first, second = (
        [subjects(job.split.test) for job in lite.SMALL_SET(lab_with(tmp_path, SLEEP_EDF, seed=seed)).values()]
        for seed in (1, 2)
    )
    assert first != second
    assert sorted(first) == sorted(second) == [[f"SC4{number:02}"] for number in range(20)]


def test_our_in_bed_cut_cannot_judge_the_in_bed_rows(whole_sets):
    planner = StudyPlanner(StudyContext(whole_sets, Mode.RETRAIN, seed=1))
    lite.EVERY_VARIANT(planner)
    outcome = StudyResults(planner, {}, {})
    assert outcome.shortfall(["sleep-edf-2013"]) == ""
    assert "our in-bed cut" in outcome.shortfall(["sleep-edf-2013-in-bed"])


@pytest.fixture(scope="module")
def corpus(real):
    """RobustSleepNet's eight sets by name, with some nights that its authors did not take."""
    real(CONFIG)
    ours = {"dodo": "dod-o", "dodh": "dod-h", "mros": "mros2", "mesa": "mesa", "shhs": "shhs2", "cap": "cap"}
    roster = {name: {night: night for night in ranked_names(theirs, real())} for theirs, name in ours.items()}
    roster["mros2"] |= {f"mros-visit2-zz{number}": f"zz{number}" for number in range(440)}
    roster["mesa"] = {name: name for name in roster["mesa"] if name[-4:] not in ("1738", "6476")} | {"x": "x"}
    for subset in (1, 3):
        listed = json.loads(real(f"{CONFIG}/supervised_learning_split/mass_ss{subset}.json").read_text())
        roster[f"mass-ss{subset}"] = {one["subject"][:10]: one["subject"][:10] for one in listed["args"]["subjects"]}
    telemetry = {name: name[:5] for name in ranked_names("sleep_edf", real()) if name.startswith("ST")}
    return roster | SLEEP_EDF | {"sleep-edf-telemetry": telemetry, "sleep-edf-telemetry-in-bed": telemetry}


@pytest.fixture(scope="module")
def table2(weights, corpus):
    planner = lab_with(weights, corpus)
    return planner, robust.benchmark(planner)


def test_robustsleepnet_takes_its_authors_nights(weights, table2):
    planner, _ = table2
    assert planner.shortfalls == {}
    assert sorted(night.name for night in planner.members["mros2"]) == sorted(ranked_names("mros", weights))
    assert [len(planner.members[name]) for name in ("mesa", "shhs2", "cap")] == [2051, 2651, 106]


def test_robustsleepnet_takes_its_authors_folds_and_validates_on_another_of_them(table2):
    splits = [table2[1]["LFS", "SC 39", "", 0, fold].split for fold in range(1, 6)]
    assert subjects(splits[0].test) == ["SC403", "SC407", "SC410", "SC419"]  # the first four of their file
    assert all(split.validation in [other.test for other in splits] for split in splits)
    assert [len(subjects(table2[1]["LFS", "SC 153", "", 2, fold].split.test)) for fold in (1, 3, 4)] == [16, 16, 15]


def test_direct_transfer_trains_on_the_896_best_nights(weights, table2):
    split = table2[1]["DT", "DOD-H", "", 0, 0].split
    nights = (*split.train, *split.validation)
    counts = Counter(night.dataset.name for night in nights)
    assert len(nights) == 896
    assert counts["dod-h"] == 0
    assert counts["dod-o"] == 55
    assert counts["cap"] == 106
    shhs = {night.name for night in nights if night.dataset.name == "shhs2"}
    assert shhs == set(ranked_names("shhs", weights)[: len(shhs)])


def test_each_setting_has_the_recipe_of_its_script(table2):
    jobs = {setting: job for (setting, title, *_), job in table2[1].items() if title == "DOD-O"}
    assert {setting: job.recipe for setting, job in jobs.items()} == {
        "LFS": recipe.PRESET.recipe,
        "DT": recipe.TRANSFER.recipe,
        "FT": recipe.FINE_TUNING.recipe,
    }
    assert jobs["FT"].model.name == "robustsleepnet:dodo"
    assert bool(jobs["FT"].model.weights)


def test_simplesleepnet_transfers_on_eight_channels_and_validates_table_8_on_a_fifth_of_the_folds(tmp_path):
    planner = StudyPlanner(StudyContext(tmp_path, Mode.RETRAIN), typical_sets())
    kinds = [slot.kind for slot in simple.transfer(planner)["DOD-H", "from DOD-O", 0].model.channels]
    assert len(kinds) == 8
    assert "ECG" not in kinds
    job = simple.EXTERNAL_SETS(planner)["MASS", "SimpleSleepNet", 1]
    assert [len(part) for part in job.split.parts.values()] == [48, 12, 2]
    assert not job.model.architecture.knows_position


@given(st.integers(0, 1 << 20), st.text(max_size=8), st.integers(0, 3000))
def test_a_split_by_epoch_gives_each_epoch_to_one_part(seed, name, count):
    shares = [
        EpochSplit(0.2, 0.2, seed).share(part, name, np.zeros(count, int)) for part in ("train", "validation", "test")
    ]
    assert (np.sum(shares, axis=0) == 1).all()
    assert count < 2000 or np.allclose(np.mean(shares, axis=1), [0.64, 0.16, 0.2], atol=0.05)


def numbers(claims):
    return {
        (claim.table, claim.row, claim.column): claim for claim in claims if claim.evidence in ("retrained", "reduced")
    }


def test_local_kappa_is_judged_by_epoch_and_shown_by_subject(whole_sets, trained, tmp_path):
    options = {"retrain": True, "only": "CNN_1,Dublin,DREAMS", "data": whole_sets, "out": tmp_path}
    tables = ("alvarez-estevez/table1", "alvarez-estevez/table2")
    by_epoch, by_subject = (numbers(reproduce(*tables, split=split, **options)) for split in (None, "subject"))
    local, external = ("table1", "Dublin CNN_1", "TS"), ("table2", "Dublin CNN_1", "M(DREAMS)")
    assert [found[cell].evidence for found in (by_epoch, by_subject) for cell in (local, external)] == [
        *("retrained", "retrained"),
        *("reduced", "retrained"),
    ]
    assert "by subject" in by_subject[local].note
    assert len({by_epoch["table1", "Dublin CNN_1", part].reproduced for part in ("TR", "VAL", "TS")}) == 3
    assert [(len(job.split.train), len(job.split.test)) for job in trained] == [(25, 25), (20, 20), (16, 5), (13, 4)]


def test_a_table_of_all_databases_is_not_judged_on_some(whole_sets, trained, tmp_path):
    claims = reproduce("alvarez-estevez/table4", retrain=True, only="CNN_1,Dublin", data=whole_sets, out=tmp_path)
    assert {(claim.evidence, "no run on hmc" in claim.note) for claim in numbers(claims).values()} == {
        ("reduced", True)
    }


def test_some_folds_are_reduced_and_count_towards_all(whole_sets, trained, tmp_path):
    options = {"retrain": True, "seed": 1, "data": whole_sets, "out": tmp_path, "devices": 2}
    some = numbers(reproduce("deepsleepnet-lite/table5", fold="2,5-6", **options))
    assert {(claim.evidence, "3 of 20 folds" in claim.note) for claim in some.values()} == {("reduced", True)}
    everything = numbers(reproduce("deepsleepnet-lite/table5", **options))
    assert {(claim.evidence, "seed 1" in claim.note) for claim in everything.values()} == {("retrained", True)}
    assert len(trained) == 20
    assert {job.devices for job in trained} == {2}


@given(st.text("0123456789,- x²", max_size=8))
def test_a_choice_of_folds_is_understood_or_refused(text):
    try:
        assert 1 <= min(chosen_folds(text)) <= max(chosen_folds(text)) < 1000
    except InputError as error:
        assert "--fold" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("deepsleepnet-lite/table5", {"fold": 21}, "no cross-validation with fold 21"),
        ("deepsleepnet-lite/table5", {"fold": "5-2"}, "--fold cannot"),
        ("deepsleepnet-lite/table5", {"split": "subject"}, "--split is about"),
        ("alvarez-estevez/table1", {"split": "night"}, "epoch or subject"),
        ("alvarez-estevez/table1", {"fold": 1}, "no cross-validation"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(whole_sets, trained, tmp_path, table, options, message):
    with pytest.raises(InputError, match=message):
        reproduce(table, retrain=True, seed=1, data=whole_sets, out=tmp_path, **options)
    assert trained == []


def as_the_first_release(study, data, out, count, **options):
    planner = PlannerV01(StudyContext(data, Mode.RETRAIN, out / "runs", **options))
    for job in list(study(planner).values())[:count]:
        pretend_to_train(job, run_folder(job, out / "runs"), {"format": 1})
    return {path: path.read_bytes() for path in out.rglob("*.*")}


@pytest.mark.parametrize(
    ("study", "only", "folder"),
    [
        (alvarez.every_database, "CNN_1", "CNN_1-on-Dublin-c91dcd9505"),
        (lite.SMALL_SET, "uniform", "uniform-on-sleep-edf-2013-fold-1-8196ee2412"),
        (simple.EXTERNAL_SETS, "simplesleepnet", "simplesleepnet-on-S-EDF-20-fold-1-a5303ab034"),
        (robust.benchmark, "SC 39", "LFS-on-SC-39-run-1-fold-1-d6fce0c576"),
    ],
)
def test_the_first_releases_plans_lead_to_the_folders_that_it_named(whole_sets, study, only, folder):
    jobs = study(PlannerV01(StudyContext(whole_sets, Mode.RETRAIN, only=(only,))))
    assert run_folder(next(iter(jobs.values())), whole_sets).name == folder


def test_a_table_keeps_the_authors_moving_averages(whole_sets, trained, tmp_path):
    reproduce("deepsleepnet-lite/table5", retrain=True, fold=1, seed=1, data=whole_sets, out=tmp_path)
    assert [job.recipe.batch_statistics for job in trained] == ["moving"]


def test_a_table_that_the_first_release_began_goes_on_with_its_folds_and_recipe(run, whole_sets, trained, tmp_path):
    stored = as_the_first_release(lite.SMALL_SET, whole_sets, tmp_path, 17)
    status, _, errors = run(
        "reproduce", "deepsleepnet-lite/table5", "--retrain", "--data", whole_sets, "--out", tmp_path
    )
    assert status == 0
    assert "release 0.1 began" in errors
    assert len(trained) == 3
    assert {job.recipe for job in trained} == {preset_v01(lite.SMOOTHINGS["uniform"]).recipe}
    assert {path: path.read_bytes() for path in stored} == stored
    assert "the recipe of release 0.1" in (tmp_path / "claims.csv").read_text("utf-8")


def test_asking_for_the_split_by_epoch_leaves_the_first_releases_runs_alone(whole_sets, trained, tmp_path):
    stored = as_the_first_release(alvarez.every_database, whole_sets, tmp_path, 1, only=("CNN_1", "Dublin"))
    options = {"retrain": True, "only": "CNN_1,Dublin", "data": whole_sets, "out": tmp_path}
    evidence = [
        {claim.evidence for claim in numbers(reproduce("alvarez-estevez/table1", split=split, **options)).values()}
        for split in (None, "epoch", None)
    ]
    assert evidence == [{"reduced"}, {"retrained"}, {"retrained"}]
    assert len(trained) == 1
    assert {path: path.read_bytes() for path in stored} == stored


@pytest.mark.parametrize(
    ("command", "trainings", "fetched"),
    [
        (["alvarez-estevez/table1", "--only", "CNN_1,Dublin"], 1, "900.0 MB"),
        (["deepsleepnet-lite/table5"], 20, "1.9 GB"),
        (["deepsleepnet-lite"], 100, "7.7 GB"),  # The four variants share their files.
        (["simplesleepnet/table8", "--only", "mixed-nn,S-EDF-20"], 20, "1.9 GB"),
        (["robustsleepnet/table2", "--only", "LFS,SC 39 in bed"], 15, "1.9 GB"),
    ],
)
def test_a_dry_run_needs_no_data_and_writes_nothing(run, tmp_path, command, trainings, fetched):
    folders = ("--data", tmp_path / "data", "--out", tmp_path / "out")
    status, _, errors = run("reproduce", *command, "--retrain", "--dry-run", *folders)
    assert status == 0
    assert list(tmp_path.iterdir()) == []
    assert re.search(rf"is {trainings} training.*To fetch: {fetched}.*data fetch.*Disk: \d.*Time: \d", errors, re.S)


def test_a_dry_run_counts_only_what_is_still_to_fetch(run, whole_sets, tmp_path):
    command = ("alvarez-estevez", "--only", "CNN_1,Dublin,Telemetry", "--data", whole_sets, "--out", tmp_path)
    errors = run("reproduce", *command, "--retrain", "--dry-run")[2]
    assert re.search(r"To do: 1 of 1.*is 2 training.*To fetch: 1.1 GB", errors, re.S)
