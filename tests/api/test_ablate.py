import csv
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import f1_score
from support.tiny import MODEL, RECIPE

import dsn_lite
from dsn_lite import Ablation, DataWarning, InputError, ablate, papers, train
from dsn_lite._util import outputs
from dsn_lite.api import trainable
from dsn_lite.experiments import dispatch
from dsn_lite.training import summary
from dsn_lite.training.methods import describe_methods
from dsn_lite.training.recipe import Preset, parse_choices

pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")

OPTIONS = {"folds": 2, "seeds": 2, "samples": 3, "passes": 1}
VARY = {"smoothing": [None, "uniform"]}
NAMES = ["smoothing=none", "smoothing=uniform"]


@pytest.fixture(scope="module", autouse=True)
def _tiny_is_a_model():
    presets = papers.all_presets() | {"tiny": Preset(MODEL, RECIPE, RECIPE)}
    with pytest.MonkeyPatch.context() as patch:
        for module in (papers, trainable):
            patch.setattr(module, "all_presets", lambda: presets)
        patch.setattr(summary, "save_history", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def done(cohort, tmp_path_factory):
    return ablate("tiny", cohort, tmp_path_factory.mktemp("ablation"), vary=VARY, **OPTIONS)


@pytest.fixture
def copy(done, tmp_path):
    return shutil.copytree(done.folder, tmp_path / "copy")


@pytest.fixture
def trained(monkeypatch):
    """The labels of the jobs that are trained."""
    labels, run_job = [], dispatch.run_job
    monkeypatch.setattr(dispatch, "run_job", lambda job, folder: (labels.append(job.label), run_job(job, folder)))
    return labels


def table(folder):
    with (folder / "ablation.csv").open() as file:
        return {(row["variant"], row["sampled"], row["measure"]): row for row in csv.DictReader(file)}


def pooled(validation, sampled):
    nights = validation.results()
    probabilities = np.concatenate([night.samples.mean(axis=0) if sampled else night.probabilities for night in nights])
    return probabilities, np.concatenate([night.stages for night in nights])


def test_each_variant_has_a_cross_validation_for_each_seed(done):
    seeds = {name: [seed.runs[0].record["seed"] for seed in own] for name, own in done.runs.items()}
    assert list(seeds.items()) == [(name, [0, 1]) for name in NAMES]


def test_all_variants_and_seeds_share_their_folds(done):
    splits = [[run.record["split"] for run in seed.runs] for own in done.runs.values() for seed in own]
    assert splits == [splits[0]] * 4


def test_each_variant_is_trained_with_its_own_setting(done):
    assert [own[0].runs[0].record["recipe"]["smoothing"] for own in done.runs.values()] == [None, "uniform"]


def test_the_csv_has_the_documented_header(done):
    header = (done.folder / "ablation.csv").read_text().splitlines()[0]
    assert header == "variant,sampled,measure,value,difference,low,high"


@pytest.mark.parametrize("sampled", [0, 1])
def test_values_are_the_means_over_seeds_of_independent_measures(done, sampled):
    def measures(probabilities, stages):
        given = probabilities.argmax(axis=1)
        return {
            "accuracy": np.mean(given == stages),
            "kappa": dsn_lite.uncertainty.kappa(probabilities, stages),
            "macro_f1": f1_score(stages, given, labels=np.unique(stages), average="macro"),
            "weighted_f1": f1_score(stages, given, average="weighted"),
            "ece": dsn_lite.uncertainty.expected_calibration_error(probabilities, stages),
            "confidence": probabilities.max(axis=1).mean(),
        }

    by_seed = [measures(*pooled(seed, sampled)) for seed in done.runs[NAMES[1]]]
    written = {
        key[2]: float(row["value"]) for key, row in table(done.folder).items() if key[:2] == (NAMES[1], str(sampled))
    }
    assert written == pytest.approx({name: np.mean([one[name] for one in by_seed]) for name in by_seed[0]}, abs=1e-5)


def test_a_difference_is_from_the_baseline_with_the_same_sampling(done):
    baseline, variant = (table(done.folder)[name, "1", "ece"] for name in NAMES)
    assert float(variant["difference"]) == pytest.approx(float(variant["value"]) - float(baseline["value"]), abs=2e-6)
    assert float(variant["low"]) < float(variant["difference"]) < float(variant["high"])
    assert baseline["difference"] == ""


def test_the_folder_opens_again_after_it_was_moved(done, copy):
    assert Ablation(copy).to_dataframe().equals(done.to_dataframe())


@pytest.mark.parametrize("name", ["table4.md", "table4.tex", "table9.md", "table9.tex", "methods.md"])
def test_simulated_nights_are_named_so(done, name):
    assert "SIMULATED" in (done.folder / name).read_text()


def test_the_figures_are_written(done):
    assert {path.stem for path in done.folder.glob("*.png")} == {"figure3", "figure4", "figure5", "reliability"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_fits_a_page(done, tmp_path):
    tables = "".join((done.folder / name).read_text() for name in ("table4.tex", "table9.tex"))
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log


@pytest.mark.parametrize(
    "fact",
    [
        "5 SIMULATED nights of 5 subjects",
        "Each of the 2 folds",
        "learning rate of 0.02",
        "“smoothing=uniform”, the loss was the cross-entropy, with uniform label smoothing",
        "seeds 0 and 1",
        f"dsn-lite {dsn_lite.__version__}",
        "dsn_lite.ablate('tiny', ",
        "@article{fiorillo2021,",
    ],
)
def test_the_methods_give_the_facts(done, fact):
    assert fact in (done.folder / "methods.md").read_text(encoding="utf-8")


def test_every_run_has_methods_that_name_its_leads(done):
    run = done.runs[NAMES[0]][0].runs[1]
    assert run.record["leads"][0]["name"] in (run.folder / "methods.md").read_text(encoding="utf-8")


def test_the_methods_do_not_list_an_own_network_again_among_the_differences(done):
    [record, _] = (run.record for run in done.runs[NAMES[0]][0].runs)
    differences = ["the network is the user's own", "context is 1, not 3", "patience is 2, not 9"]
    text = describe_methods({"mine": [record | {"differences": differences}]})
    assert "Unlike in the paper, patience is 2, not 9." in text


def test_an_added_variant_is_all_that_is_trained_and_notices_come_once(cohort, copy, run, trained):
    flags = "--folds", 2, "--seeds", 1, "--passes", 1
    status, output, errors = run(
        "ablate", "tiny", cohort, "--vary", "smoothing=none,conditional", *flags, "--out", copy
    )
    assert status == 0
    assert trained == ["smoothing=conditional, seed 0"] * 2
    assert errors.index("To do: 2 of 4") < errors.index("Job 1 of 2: smoothing=conditional, seed 0, fold-1")
    assert errors.count("Training on") == 1
    assert "They leave out the chance of training" in output
    assert "dsn-lite ablate tiny " in (copy / "methods.md").read_text(encoding="utf-8")
    assert not (copy / "figure3.png").exists()


def test_a_killed_commands_temporary_files_go_when_it_is_repeated(cohort, copy):
    targets = copy / "figure4.png", next(copy.rglob("cross_validation.csv"))
    for target in targets:
        outputs._temporary_for(target).write_bytes(b"half")
    ablate("tiny", cohort, copy, vary=VARY, **OPTIONS)
    assert list(copy.rglob("*.partial*")) == []


@pytest.mark.parametrize("key", ["label", "model", "seed", "starting_weights"])
def test_a_record_that_has_lost_an_entry_is_named(cohort, copy, key):
    path = next(copy.rglob("run.json"))
    path.write_text(json.dumps({name: value for name, value in json.loads(path.read_text()).items() if name != key}))
    with pytest.raises(InputError, match=f"run.json is not the record of a run .it lacks {key}"):
        ablate("tiny", cohort, copy, vary=VARY, **OPTIONS)


def test_runs_are_found_again_under_other_names_and_twins_share_them(cohort, copy, trained):
    with pytest.warns(DataWarning, match="b, smoothing=none and a, smoothing=none are the same training"):
        again = ablate({"a": "tiny", "b": "tiny"}, cohort, copy, vary={"smoothing": ["none"]}, **OPTIONS)
    assert trained == []
    assert set(again.to_dataframe()["high"].dropna()) == {0}


def test_the_split_seed_of_train_gives_the_ablations_second_seed(done, cohort, copy, trained):
    folder = copy / done.runs[NAMES[0]][1].folder.relative_to(done.folder)
    train("tiny", cohort, folder, folds=2, passes=1, seed=1, split_seed=0)
    assert trained == []


def test_a_night_that_one_variant_left_out_counts_for_none(done, copy):
    run = Ablation(copy).runs[NAMES[1]][0].runs[0]
    night = run.record["split"]["test"][0]
    (run.folder / "run.json").write_text(json.dumps(run.record | {"left_out": {night["key"]: "It has no EMG."}}))
    assert "in 4 SIMULATED nights" in Ablation(copy).summary()


def test_a_run_that_was_scored_on_other_stages_is_refused(copy, monkeypatch):
    results = dsn_lite.CrossValidation.results

    def shifted(self):
        return [replace(one, stages=np.roll(one.stages, "uniform" in str(self.folder))) for one in results(self)]

    monkeypatch.setattr(dsn_lite.CrossValidation, "results", shifted)
    with pytest.raises(InputError, match="has changed since the ablation"):
        Ablation(copy).summary()


def test_an_edited_methods_paragraph_is_kept(cohort, copy):
    (copy / "methods.md").write_text("Mine")
    with pytest.warns(DataWarning, match="methods.md has changed"):
        ablate("tiny", cohort, copy, vary=VARY, **OPTIONS)
    assert (copy / "methods.md").read_text() == "Mine"


@pytest.mark.parametrize("content", ["", "[]", '{"kind": "ablation", "format": 1, "variants": {"a": 3}, "samples": 0}'])
def test_a_damaged_index_is_named(tmp_path, content):
    (tmp_path / "ablation.json").write_text(content)
    with pytest.raises(InputError, match=r"ablation\.json"):
        Ablation(tmp_path).summary()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {"smoothing": "uniform"}}, "cannot be varied"),
        ({"vary": {"smoothing": []}}, "cannot be varied"),
        ({"vary": {"smoothing": [None, "none"]}}, "given twice"),
        ({"vary": {"smoothing": [None, "unifrom"]}}, "smoothing cannot be 'unifrom'"),
        ({"vary": {"colour": [1, 2]}}, "not a setting"),
        ({"vary": {"max_passes": [1, 2]}}, "both varied and set"),
        ({"seeds": 0}, "--seeds cannot be 0"),
        ({"seed": 1.5}, "--seed cannot be 1.5"),
        ({"vary": VARY, "folds": 3}, "their split differ"),
        ({"vary": VARY, "learning_rate": 0.5}, "its learning_rate is 0.02"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_training(cohort, copy, trained, options, cause):
    with pytest.raises(InputError, match=cause):
        ablate("tiny", cohort, copy, **OPTIONS | options)
    assert trained == []


def test_a_users_table_is_not_replaced(cohort, tmp_path, trained):
    (tmp_path / "table4.tex").write_text("mine")
    with pytest.raises(InputError, match=r"table4\.tex exists"):
        ablate("tiny", cohort, tmp_path)
    assert trained == []


def test_train_takes_own_folds_on_the_command_line(cohort, tmp_path, run):
    names = [night.name for night in dsn_lite.find_nights(cohort)]
    (tmp_path / "folds.csv").write_text("night,fold\n" + "".join(f"{name},{at % 2}\n" for at, name in enumerate(names)))
    run("train", "tiny", cohort, "--folds", tmp_path / "folds.csv", "--passes", 1, "--out", tmp_path / "out")
    tested = [[night.name for night in fold.results()] for fold in dsn_lite.CrossValidation(tmp_path / "out").runs]
    assert tested == [names[::2], names[1::2]]


def test_lists_can_be_varied_on_the_command_line():
    assert parse_choices(["stage-weights=[1,2],[3,4]", "smoothing=none"]) == {
        "stage_weights": [[1, 2], [3, 4]],
        "smoothing": [None],
    }
