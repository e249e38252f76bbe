"""Getting a study's results from packs.

The study is planned again on the nights that the packs name, and the packs must hold a run for each of its jobs.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from dsn_lite._util.console import say
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.dataset import abridged
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.experiments.design import design_of, portable_name
from dsn_lite.experiments.night_sources import named_in
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.packs.archive import PackedRun, read_pack
from dsn_lite.experiments.studies import Study, StudyPlan, StudyPlanner, check_narrowing, plan
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.training.job import Job

# How a run's design can differ from a job's, in words.
_OTHER = {"split": "other nights or another split", "epochs": "another split", "leads": "other leads"}

_MOST_COMMANDS = 200  # Each is planned, which takes time.


@dataclass(frozen=True, eq=False)
class Coverage:
    """The packed `runs` that match a plan, by its jobs' keys. If they are not enough, `gap` says why."""

    plan: StudyPlan
    runs: dict[Hashable, PackedRun]
    gap: str


def cover(plan: StudyPlan, packed: Sequence[PackedRun]) -> Coverage | None:
    """Match a packed run to each job, the first that fits. Return None if no run even has the label of a job."""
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
    """Say why the run cannot stand for the job, or return an empty string.

    A job with its own test nights need not have predicted other data sets; its measures then report that.
    """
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


def _describe(faults: dict[str, str], plan: StudyPlan) -> str:
    total = len({job.label for job in plan.jobs.values()})
    unfit = next((f" The packed run of “{label}” {fault}." for label, fault in faults.items() if fault), "")
    return (
        f"The packs do not cover the protocol: they hold {total - len(faults)} of its {total} trainings, "
        f"and lack {abridged([f'“{label}”' for label in faults], 3)}.{unfit} Add the packs that have those."
    )


def _discord(plan: StudyPlan, runs: dict[Hashable, PackedRun]) -> str:
    """Say if runs from different machines disagree on a night's epochs, or if a row of the table has no night."""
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


@dataclass
class _Attempt:
    """The options of one command that trained packed runs, and the nights that it had."""

    context: StudyContext
    roster: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, roster: dict[str, dict[str, str]]) -> None:
        for name, nights in roster.items():
            self.roster.setdefault(name, {}).update(nights)


def judge_packs(studies: Sequence[Study], context: StudyContext) -> dict[Study, StudyResults | MissingDataError]:
    """Return each study's results from the packs. A study with no packed run is left out."""
    runs = [run for path in context.packs for run in read_pack(path)]
    attempts = _attempts(runs, context)
    trainers = dict.fromkeys(run.description["by"] for run in runs)
    say(f"Judging {len(runs)} packed run(s) of {' and '.join(trainers)}. Nothing is trained.")
    best = {study: covered for study in studies if (covered := _best_coverage(study, attempts, runs))}
    if not best:
        labels = abridged([f"“{run.description['design']['label']}”" for run in runs], 3)
        raise InputError(
            f"No run in {', '.join(map(str, context.packs))} belongs to these tables. They hold {labels}. "
            "Name their paper, and leave out --only."
        )
    check_narrowing([coverage.plan for coverage in best.values()], context)
    return {
        study: MissingDataError(covered.gap) if covered.gap else _outcome(covered) for study, covered in best.items()
    }


def _attempts(runs: Sequence[PackedRun], asked: StudyContext) -> list[_Attempt]:
    """List the packs' training commands that match the reviewer's options. Only `--only` overrides a command's own."""
    by_context: dict[StudyContext, _Attempt] = {}
    for run in runs:
        for command in run.description["commands"]:
            options = {name: command[name] for name in ("nights", "passes", "split", "seed")}
            if options["split"] != "subject":
                options["split"] = asked.split and "epoch"
            if all(getattr(asked, name) in (None, 0, value) for name, value in options.items()):
                mode = Mode.SIMULATED if command["simulated"] else Mode.RETRAIN
                epochs = run.description["design"].get("epochs")
                options["stratifies"] = not isinstance(epochs, dict) or "stratified" in epochs
                context = replace(asked, mode=mode, only=asked.only or tuple(command["only"]), **options)
                by_context.setdefault(context, _Attempt(context)).add(run.description["roster"])
    if not by_context:
        raise InputError(
            "No run in the packs was trained with this --seed, --split, --nights or --passes. Leave them out."
        )
    if len(by_context) > _MOST_COMMANDS:
        raise InputError(f"The packs are from {len(by_context)} different commands. Choose some with --only or --seed.")
    return list(by_context.values())


def _best_coverage(study: Study, attempts: Sequence[_Attempt], runs: Sequence[PackedRun]) -> Coverage | None:
    """Return the best match for a study. Commands that divided the work with `--only` are also tried together."""
    tried = [(attempt, _coverage(study, attempt, runs)) for attempt in attempts]
    alike: dict[StudyContext, list[_Attempt]] = {}
    for attempt, coverage in tried:
        if coverage and not coverage.gap:
            alike.setdefault(replace(attempt.context, only=()), []).append(attempt)
    together = [_coverage(study, _joined(group), runs) for group in alike.values() if len(group) > 1]
    return max(filter(None, [*(coverage for _, coverage in tried), *together]), key=_strength, default=None)


def _joined(attempts: Sequence[_Attempt]) -> _Attempt:
    only = tuple(name for attempt in attempts for name in attempt.context.only)
    joined = _Attempt(replace(attempts[0].context, only=only))
    for attempt in attempts:
        joined.add(attempt.roster)
    return joined


def _coverage(study: Study, attempt: _Attempt, runs: Sequence[PackedRun]) -> Coverage | None:
    planner = StudyPlanner(attempt.context, named_in(attempt.roster))
    try:
        return cover(plan(study, planner), runs)
    except InputError as error:
        return Coverage(StudyPlan(planner, {}), {}, f"The packs' nights do not fit the protocol: {error}")


def _strength(coverage: Coverage) -> tuple[bool | int, ...]:
    """Rank a match by how closely it follows the protocol. Results play no part, so the choice favours no verdict."""
    planner, context = coverage.plan.planner, coverage.plan.planner.context
    in_full = not (planner.cuts or context.nights)
    as_the_authors = context.split != "subject" and context.seed == 0
    return (
        bool(coverage.plan.jobs),
        not planner.simulated,
        in_full,
        not coverage.gap,
        as_the_authors,
        len(coverage.runs),
    )


def _outcome(coverage: Coverage) -> StudyResults:
    planner, runs = coverage.plan.planner, coverage.runs
    for run in runs.values():
        planner.departures |= run.description["departures"]
    trainers = list(dict.fromkeys(run.description["by"] for run in runs.values()))
    return StudyResults(planner, coverage.plan.jobs, runs, trainers)
