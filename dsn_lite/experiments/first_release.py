"""Going on with tables that release 0.1 began. Its folds were other ones, and two kinds cannot be pooled."""

from dsn_lite.claims.table import Context, Mode
from dsn_lite.experiments import protocol
from dsn_lite.experiments.studies import Study, StudyPlan, StudyPlanner, all_jobs, plan
from dsn_lite.training.resume import begun_by_first_release, run_folder


def may_hold_earlier_runs(context: Context) -> bool:
    """A cheap test, which saves planning everything twice."""
    if context.mode == Mode.RELEASED or context.split == "epoch":
        return False
    return any(not record.with_name(protocol.FILE_NAME).exists() for record in context.runs.glob("*/run.json"))


def earlier_plan(study: Study, current: StudyPlan) -> StudyPlan | None:
    """The study as 0.1 planned it, if that began some of it and the `current` plan has finished nothing."""
    runs = current.planner.context.runs
    if any((run_folder(job, runs) / protocol.FILE_NAME).exists() for job in all_jobs([current])):
        return None
    earlier = plan(study, StudyPlanner(current.planner.context, current.planner.night_source, first_release=True))
    return earlier if any(begun_by_first_release(job, run_folder(job, runs)) for job in all_jobs([earlier])) else None
