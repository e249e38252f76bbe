"""The trainings of Experiments 1 to 3: section 2.3."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from dsn_lite.claims.printed import Published
from dsn_lite.datasets.splits import by_epoch, holdout
from dsn_lite.experiments.studies import DatasetSpec, Jobs, StudyPlanner
from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS

# Every model predicts every night, so a simulation's time grows quickly with their number.
_wanted = partial(DatasetSpec, simulated_nights=3)
SETS = {
    "HMC": _wanted(("hmc",), "a"),
    "Dublin": _wanted(("dublin",), "b"),
    "SHHS": _wanted(("shhs2",), "c", count=100),
    "Telemetry": _wanted(("sleep-edf-telemetry-whole",), "d"),
    "DREAMS": _wanted(("dreams",), "e"),
    "ISRUC": _wanted(("isruc1",), "f"),
}


def every_database(planner: StudyPlanner) -> Jobs:
    """One model for each database and configuration. Each predicts every night of every database.

    The paper does not say how it splits. Its validation and test kappa never differ by more than 0.02, which a
    split by subject would not give, so the split is by epoch unless `--split` says otherwise.
    """
    configurations = planner.choose(CONFIGURATIONS, simulated=["CNN_1"])
    databases = planner.present({name: SETS[name] for name in planner.choose(SETS)})
    everything = [night for nights in databases.values() for night in nights]
    stratified = partial(by_epoch, stratified=planner.context.stratifies)
    divide, remark = (stratified, ", by epoch") if planner.splits_by_epoch() else (holdout, "")
    splits = {
        name: divide(nights, validation=0.2, test=0.2, seed=planner.context.seed) for name, nights in databases.items()
    }
    jobs = {
        (database, name): planner.job(f"{name} on {database}{remark}", CONFIGURATIONS[name], split, also=everything)
        for name in configurations
        for database, split in splits.items()
    }
    if planner.simulated:
        return jobs
    table1 = Published(Path(__file__).parent).text("table1")
    return {
        (database, name): replace(job, published_passes=float(table1[f"{database} {name}", "Iterations"]))
        for (database, name), job in jobs.items()
    }
