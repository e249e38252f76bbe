"""Conducting studies: plan them all, state the cost, train, and return the runs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from dsn_lite._util.console import say
from dsn_lite.claims.table import Mode
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.dispatch import named_folders, run_jobs, state_cost
from dsn_lite.experiments.forecast import describe_whole_protocol
from dsn_lite.experiments.night_sources import on_disk
from dsn_lite.experiments.options import StudyContext, check_study_options
from dsn_lite.experiments.packs.judging import judge_packs
from dsn_lite.experiments.protocol import record_protocol
from dsn_lite.experiments.studies import Study, StudyPlan, StudyPlanner, all_jobs, check_narrowing, plan
from dsn_lite.experiments.study_results import OwnRun, StudyResults
from dsn_lite.training.job import Job
from dsn_lite.training.resume import run_folder
from dsn_lite.training.run import Run

Plans = dict[Study, StudyPlan]


def conduct(
    studies: Sequence[Study], context: StudyContext, as_begun: Callable[[Plans], Plans] = dict
) -> dict[Study, StudyResults | MissingDataError]:
    """Train what the studies need. A job that several share is trained once, and missing data stops only its own study.

    `as_begun` may replace the plans with those under which the runs in the folder were begun.
    """
    check_study_options(context)
    studies = list(dict.fromkeys(studies))
    if context.packs:
        return judge_packs(studies, context)
    night_source = on_disk(context.data)
    plans = as_begun({study: plan(study, StudyPlanner(context, night_source)) for study in studies})
    if context.dry_run:
        _dry_run(plans, context)
        return {}
    check_narrowing(plans.values(), context)
    _state_cost(plans, context)
    while waves := [wave for planned in plans.values() for wave in planned.planner.prerequisites]:
        # Later jobs were planned with placeholders for these results, so plan again afterwards.
        run_jobs(waves[0], context.runs, context.scheduler)
        plans = {
            study: plan(study, type(planned.planner)(planned.planner.context, night_source))
            for study, planned in plans.items()
        }
    run_jobs(all_jobs(plans.values()), context.runs, context.scheduler, partial(_record, list(plans.values())))
    return {study: planned.missing or _outcome(planned) for study, planned in plans.items()}


def _state_cost(plans: Mapping[Study, StudyPlan], context: StudyContext) -> None:
    everything = named_folders(all_jobs(plans.values()), context.runs)
    pending = state_cost(everything, trains_here=not (context.scheduler or context.dry_run))
    if context.dry_run and everything and not pending:
        say(f"All {len(everything)} training(s) are finished.")


def _dry_run(plans: Mapping[Study, StudyPlan], context: StudyContext) -> None:
    """State the cost of training on the nights that are present and, if some are missing, on all of them."""
    lacks_data = any(planned.missing or planned.planner.shortfalls for planned in plans.values())
    forecast = describe_whole_protocol(plans) if lacks_data else ""
    if not lacks_data:
        check_narrowing(plans.values(), context)
    _state_cost(plans, context)
    if forecast:
        say(forecast)


def _record(plans: Sequence[StudyPlan], job: Job, folder: Path) -> None:
    """Write the run's `protocol.json`, so that it can be packed.

    Runs that follow a `legacy` protocol, and runs that only predict, get none: they are no retraining of the paper.
    """
    planners = [planned.planner for planned in plans if any(job.label == own.label for own in planned.jobs.values())]
    if current := [
        planner for planner in planners if planner.follows_programs and planner.context.mode != Mode.RELEASED
    ]:
        record_protocol(job, folder, current)


def _outcome(done: StudyPlan) -> StudyResults:
    runs = {key: OwnRun(Run(run_folder(job, done.planner.context.runs))) for key, job in done.jobs.items()}
    return StudyResults(done.planner, done.jobs, runs)
