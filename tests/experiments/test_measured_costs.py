"""Stated costs use the rates that the benchmark stored, where those apply."""

import subprocess
import sys
from dataclasses import replace

import pytest
from support.compatibility import STORED

from dsn_lite import find_nights
from dsn_lite._util import cache
from dsn_lite.backends import chosen
from dsn_lite.datasets.splits import Split
from dsn_lite.experiments.benchmark.report import (
    CPU,
    Check,
    NetworkResult,
    Rate,
    Setup,
    read_report,
    store,
    this_machine,
)
from dsn_lite.experiments.cost import describe_cost, estimate
from dsn_lite.experiments.forecast import describe_briefly
from dsn_lite.papers import all_papers, find_preset
from dsn_lite.training.job import Job

PAPER = "alvarez-estevez"
PASSED = NetworkResult({"resuming": Check(True, "")}, Rate(1000, 0.1, 24))
GPU = Setup(this_machine(), chosen(), "Tesla T4", "mixed_float16")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))


@pytest.fixture
def job(cohort):
    def of(name=PAPER, **options):
        preset = find_preset(name)
        return Job(name, preset.model, preset.recipe, Split(tuple(find_nights(cohort)), ()), **options)

    return of


@pytest.mark.parametrize(("name", "rate"), [(PAPER, 1000), (f"{PAPER}:CNN_1", 5000)])
def test_a_measured_rate_serves_its_network_and_is_scaled_for_a_variant(job, name, rate):
    store(GPU, PAPER, PASSED)
    cost = estimate([job(name)])
    assert cost.seconds == pytest.approx(10 + cost.windows / rate)


def test_a_baseline_is_scaled_from_its_papers_network(job):
    store(GPU, "simplesleepnet", PASSED)
    assert estimate([job("chambon")]).measured_on == GPU


def test_the_cost_says_what_it_rests_on(job):
    assert "on two CPU cores if none stops early. `dsn-lite benchmark` measures" in describe_cost([job()], 1)
    store(GPU, PAPER, PASSED)
    assert "`dsn-lite benchmark` measured on its Tesla T4 in mixed_float16" in describe_cost([job()], 1)


@pytest.mark.parametrize(
    "other",
    [
        {"machine": "another"},
        {"backend": "torch" if chosen() == "jax" else "jax"},
        {"precision": "float32"},
        {"device": CPU},
    ],
    ids=str,
)
def test_the_rate_of_another_setup_is_not_used(job, other):
    store(replace(GPU, **other), PAPER, PASSED)
    assert estimate([job()]).measured_on is None


def test_a_chosen_precision_takes_its_own_rate(job):
    store(GPU, PAPER, PASSED)
    store(exact := replace(GPU, precision="float32"), PAPER, PASSED)
    assert estimate([job(precision="float32")]).measured_on == exact


def test_a_failed_check_withdraws_the_rate(job):
    store(GPU, PAPER, PASSED)
    store(GPU, PAPER, NetworkResult({"resuming": Check(False, "")}, None))
    assert estimate([job()]).measured_on is None


def test_no_sum_mixes_measured_and_assumed_rates(job):
    jobs = [job(), job("robustsleepnet")]
    before = estimate(jobs)
    store(GPU, PAPER, PASSED)
    assert estimate(jobs) == before


@pytest.mark.parametrize(
    ("sound", "damaged"), [('"format": 1', '"format": 2'), (": 1000", ": 0"), (": 1000", ': "a"'), ("{", "[")]
)
def test_a_damaged_or_later_file_is_not_used(job, tmp_path, sound, damaged):
    store(GPU, PAPER, PASSED)
    [path] = tmp_path.glob("rates/*")
    path.write_text(path.read_text().replace(sound, damaged))
    assert estimate([job()]).measured_on is None


def test_stopping_where_the_paper_did_is_capped_by_the_passes_allowed(job):
    third, beyond = (estimate([job(published_passes=passes)]) for passes in (10, 50))
    assert third.published_seconds - 10 == pytest.approx((third.seconds - 10) / 3)
    assert beyond.published_seconds == beyond.seconds


def test_a_dry_run_uses_the_rates_and_the_papers_passes_without_keras(tmp_path):
    store(GPU, PAPER, PASSED)
    command = ["reproduce", f"{PAPER}/table1", "--retrain", "--dry-run", "--only", "CNN_1,Dublin"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dsn_lite", *command], cwd=tmp_path, capture_output=True, text=True
    )
    assert "if each stops where the paper's did. That is an estimate from the rates" in done.stderr
    assert " keras\n" not in done.stderr


def test_the_ledger_says_when_its_time_is_this_machines():
    study = all_papers()[PAPER].tables[0].study
    assert "65 days on two CPU cores if none stops early, or 22 days" in describe_briefly(study, f"{PAPER}/table1")
    store(GPU, PAPER, PASSED)
    assert "on the machine that wrote this page" in describe_briefly(study, f"{PAPER}/table1")


def test_pruning_removes_rates_but_not_a_users_file_beside_them(tmp_path):
    store(GPU, PAPER, PASSED)
    (own := tmp_path / "rates" / f"{'a' * 16}.json").write_text("{}")
    cache.prune(tmp_path)
    assert list(tmp_path.glob("rates/*")) == [own]


def test_a_stored_report_opens():
    path = STORED / "format4" / "benchmark.json"
    assert read_report(path).to_json() == path.read_text().strip()
