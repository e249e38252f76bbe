import csv
from dataclasses import replace

import numpy as np
import pytest
from plain_networks import blocks_of, plain_twin
from support import layouts
from support.models import a_batch
from support.tiny import Tiny
from support.untrained import pretend_to_train

from dsn_lite import reproduce
from dsn_lite.claims.table import Mode
from dsn_lite.datasets import catalogue
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.planning import plan
from dsn_lite.experiments.studies import DatasetSpec, StudyPlanner
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.legacy.recipes import plans_as_begun
from dsn_lite.methods import majority_vote
from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
from dsn_lite.papers.alvarez_estevez.results import studies
from dsn_lite.papers.alvarez_estevez.results.tables import PAPER
from dsn_lite.training import summary
from dsn_lite.training.resume import run_folder


def test_section_2_3_names_the_fourteen_configurations():
    assert list(CONFIGURATIONS) == list(dict.fromkeys(row for row, _ in PAPER.published("table4")))


@pytest.mark.parametrize("name", ["CNN_3", "CNN_LSTM_3"])
def test_the_network_equals_plain_keras_layers(name):
    model = CONFIGURATIONS[name].model
    network, (inputs, _) = model.build(), a_batch(model)
    random = np.random.default_rng(0)
    for block in blocks_of(network):
        for variable in block.weights[1:]:
            variable.assign(random.uniform(0.2, 1, variable.shape))
    twin = plain_twin(network, model.architecture, dropout=False)
    if name == "CNN_3":
        network.graph.get_layer("dropout").rate = 0
    for training in (False, True, False):  # the last call sees the moving statistics that the second left
        np.testing.assert_allclose(network(inputs, training=training), twin(inputs[0], training=training), atol=1e-3)


def test_a_tied_vote_goes_to_the_higher_mean_probability():
    def voter(stage, sure):
        return [np.where(np.arange(5) == stage, sure, (1 - sure) / 4)]

    assert majority_vote(np.array([voter(1, 0.4), voter(1, 0.4), voter(2, 1.0)])) == [1]
    assert majority_vote(np.array([voter(1, 0.4), voter(1, 0.4), voter(3, 0.5), voter(3, 0.4), voter(0, 1.0)])) == [3]


@pytest.fixture(scope="module")
def miniatures(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    for number in (1, 2, 3):
        layouts.hmc(data, f"SN00{number}")
        layouts.dublin(data, f"ucddb00{number}")
        layouts.nsrr(data, "shhs", "shhs2", f"shhs2-20000{number}", layouts.SHHS)
        layouts.sleep_edf(data, f"ST70{number}1J")
        layouts.dreams(data, number)
        layouts.isruc(data, f"subgroupI/{number}/{number}.rec")
    return data


@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")  # The signals are noise: no model beats the majority.
def test_retrain_runs_through_on_six_miniature_sets(run, miniatures, tmp_path, monkeypatch):
    """With the paper's filters and recipe, and a tiny network. The last test here trains the real one."""
    preset = CONFIGURATIONS["CNN_F_1"]
    monkeypatch.setitem(CONFIGURATIONS, "CNN_F_1", replace(preset, model=replace(preset.model, architecture=Tiny(1))))
    monkeypatch.setattr(summary, "save_history", lambda *_: None)
    command = (
        "reproduce",
        "alvarez-estevez",
        "--retrain",
        "--only",
        "cnn_f_1",
        "--passes",
        1,
        "--data",
        miniatures,
        "--out",
        tmp_path,
    )
    status, output, errors = run(*command)
    assert status == 0
    assert errors.startswith("To do: 6 of 6 training(s), on 18 night(s)")
    assert "not a reproduction" in output
    rows = list(csv.DictReader((tmp_path / "claims.csv").read_text().splitlines()))
    trained = [row for row in rows if row["evidence"] == "reduced"]
    assert {row["verdict"] for row in trained} == {"unchecked"}
    assert [sum(row["table"] == f"table{n}" for row in trained) for n in (1, 2, 3, 4)] == [24, 36, 30, 6]
    assert "3 of 151 nights of hmc; at most 1 pass" in trained[0]["note"]
    assert "Job" not in run(*command)[2]


def test_the_cost_of_all_84_trainings_is_stated_before_any(run, miniatures, tmp_path):
    status, _, errors = run(
        "reproduce", "alvarez-estevez", "--retrain", "--dry-run", "--data", miniatures, "--out", tmp_path
    )
    assert status == 0
    assert "84 of 84 training(s)" in errors
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--retrain"], "dsn-lite data list"),
        (["--simulated", "--only", "CNN_2", "--nights", 3], "CNN_LSTM_F_7"),
        (["--passes", 2], "Add --retrain"),
    ],
)
def test_training_that_cannot_start_says_why(run, tmp_path, options, message):
    status, _, errors = run("reproduce", "alvarez-estevez/table4", *options, "--out", tmp_path)
    assert status == 2
    assert message in errors


def test_only_a_complete_set_is_judged(miniatures, monkeypatch):
    monkeypatch.setitem(catalogue.public_datasets(), "hmc", replace(catalogue.public_dataset("hmc"), size=3))
    planner = StudyPlanner(StudyContext(miniatures, Mode.RETRAIN))
    planner.present({name: DatasetSpec((name,), "a") for name in ("hmc", "dublin", "cap")})
    outcome = StudyResults(planner, {}, {})
    evidence = [
        outcome.value(0.7, 0.05, outcome.shortfall(sets)).evidence
        for sets in (["hmc"], ["hmc", "dublin"], ["hmc", "cap"])
    ]
    assert evidence == ["retrained", "reduced", "reduced"]


def test_the_simulated_models_learn_and_do_worse_at_other_sites(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "SETS", {name: studies.SETS[name] for name in ("Dublin", "Telemetry")})
    claims = reproduce("alvarez-estevez/table4", simulated=True, passes=3, out=tmp_path)
    found = {claim.column: claim.reproduced for claim in claims if claim.evidence == "reduced"}
    assert found["II"] < 0.5 < found["I"] < 1
    assert "not a reproduction" in (tmp_path / "index.html").read_text()
    assert "not a reproduction" in (tmp_path / "alvarez-estevez" / "table4.tex").read_text()
    assert {claim.evidence for claim in claims if claim.reproduced is not None} == {"reduced"}


def test_runs_that_version_02_began_keep_their_unstratified_split(miniatures, tmp_path):
    def planned(**options):
        context = StudyContext(miniatures, Mode.RETRAIN, tmp_path, ("CNN_1", "HMC"), **options)
        return plan(studies.every_database, StudyPlanner(context))

    [earlier] = planned(stratifies=False).jobs.values()
    pretend_to_train(earlier, run_folder(earlier, tmp_path))
    [kept] = plans_as_begun({studies.every_database: planned()}).values()
    assert [job.identity() for job in kept.jobs.values()] == [earlier.identity()]
