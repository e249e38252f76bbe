"""Conducting studies: plan them all, state the cost, train, and hand the runs back."""

from collections.abc import Callable, Sequence

from dsn_lite.claims.table import Context
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.experiments.cost import describe_cost
from dsn_lite.experiments.dispatch import merged, run_folder, run_jobs, unfinished
from dsn_lite.experiments.lab import Jobs, Lab
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.progress import say
from dsn_lite.training.job import Job
from dsn_lite.training.run import Run

Study = Callable[[Lab], Jobs]


def conduct(studies: Sequence[Study], context: Context) -> dict[Study, Outcome | MissingDataError]:
    """A job that several studies declare is trained once. A study that lacks its data does not stop the others."""
    lab, plans = _plan(studies, context)
    if unknown := {name.lower() for name in context.only} - {"all", *map(str.lower, lab.offered)}:
        choices = (
            f"Choose from: {', '.join(dict.fromkeys(lab.offered))}."
            if lab.offered
            else "These tables have nothing to narrow."
        )
        if not all(isinstance(plan, MissingDataError) for plan in plans.values()):
            raise InputError(f"--only {min(unknown)} is not part of these experiments. {choices}")
    everything = merged([*(job for wave in lab.prerequisites for job in wave), *_jobs(plans)])
    if pending := unfinished(everything, context.runs):
        say(describe_cost(pending, len(everything)))
    elif context.dry_run and everything:
        say(f"All {len(everything)} training(s) are finished.")
    if context.dry_run:
        return {study: plan for study, plan in plans.items() if isinstance(plan, MissingDataError)}
    while lab.prerequisites:
        # Later waves were planned with stand-ins for this one's results.
        run_jobs(lab.prerequisites[0], context.runs, context.scheduler)
        lab, plans = _plan(studies, context)
    run_jobs(merged(_jobs(plans)), context.runs, context.scheduler)
    return {
        study: plan
        if isinstance(plan, MissingDataError)
        else Outcome(lab, plan, {key: Run(run_folder(job, context.runs)) for key, job in plan.items()})
        for study, plan in plans.items()
    }


def _plan(studies: Sequence[Study], context: Context) -> tuple[Lab, dict[Study, Jobs | MissingDataError]]:
    lab = Lab(context)
    plans: dict[Study, Jobs | MissingDataError] = {}
    for study in dict.fromkeys(studies):
        try:
            plans[study] = study(lab)
        except MissingDataError as error:
            plans[study] = error
    return lab, plans


def _jobs(plans: dict[Study, Jobs | MissingDataError]) -> list[Job]:
    return [job for plan in plans.values() if not isinstance(plan, MissingDataError) for job in plan.values()]
