"""Whether packed runs are the trainings that a plan asks for."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from dsn_lite.datasets.dataset import abridged
from dsn_lite.experiments.design import design_of, portable_name
from dsn_lite.experiments.packs.archive import PackedRun
from dsn_lite.experiments.plans import Plan
from dsn_lite.training.job import Job

# How a run's design can differ from a job's, in words.
_OTHER = {"split": "other nights or another split", "epochs": "another split", "leads": "other leads"}


@dataclass(frozen=True, eq=False)
class Coverage:
    """`runs` by the keys of the plan's jobs. `gap` says why they are not enough, if they are not."""

    plan: Plan
    runs: dict[Hashable, PackedRun]
    gap: str


def cover(plan: Plan, packed: Sequence[PackedRun]) -> Coverage | None:
    """None if no run even has the name of one of its trainings. Of several runs of one, the first counts."""
    by_label: dict[str, list[PackedRun]] = {}
    for run in packed:
        by_label.setdefault(run.description["design"]["label"], []).append(run)
    if not any(job.label in by_label for job in plan.jobs.values()):
        return None
    runs, faults = {}, {}
    for key, job in plan.jobs.items():
        tried = {run: _fault(run, job) for run in by_label.get(job.label, ())}
        if sound := [run for run, fault in tried.items() if not fault]:
            runs[key] = sound[0]
        else:
            faults[job.label] = next(iter(tried.values()), "")
    return Coverage(plan, runs, _describe(faults, plan) if faults else _discord(plan, runs))


def _fault(run: PackedRun, job: Job) -> str:
    """A job with test nights of its own need not have predicted other sets; its measures then say so."""
    for name, wanted in design_of(job).items():
        if run.description["design"].get(name) != wanted:
            return f"has {_OTHER.get(name, f'another {name}')} than the protocol"
    own = set(job.nights)
    for night in [*job.split.test, *(night for night in job.also if night in own)] or job.also:
        if not run.knows(night):
            return f"has not predicted {night.name}"
        if (prediction := run.prediction(night)) and prediction["samples"] < job.samples:
            return f"has fewer than {job.samples} Monte Carlo samples"
    return ""


def _describe(faults: dict[str, str], plan: Plan) -> str:
    total = len({job.label for job in plan.jobs.values()})
    unfit = next((f" The packed run of “{label}” {fault}." for label, fault in faults.items() if fault), "")
    return (
        f"The packs do not cover the protocol: they hold {total - len(faults)} of its {total} trainings, "
        f"and lack {abridged([f'“{label}”' for label in faults], 3)}.{unfit} Add the packs that have those."
    )


def _discord(plan: Plan, runs: dict[Hashable, PackedRun]) -> str:
    """Runs from several machines must have read the same nights, and each row needs some."""
    spans: dict[str, tuple[float, int]] = {}
    predicted = dict.fromkeys((key[:-1] for key in plan.jobs), False)
    for key, job in plan.jobs.items():
        for night in (*job.split.test, *job.also):
            if prediction := runs[key].prediction(night):
                predicted[key[:-1]] |= not runs[key].left_out(night)
                span = prediction["onset"], prediction["epochs"]
                if spans.setdefault(portable_name(night), span) != span:
                    return f"The packed runs disagree on the scored epochs of {night.name}. Train on the same files."
    return "" if all(predicted.values()) else "Some of the packed runs could read none of their nights."
