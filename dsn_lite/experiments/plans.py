"""One study's jobs, with the lab that handed them out."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from dsn_lite.claims.table import Context
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.dispatch import merged
from dsn_lite.experiments.lab import Jobs, Lab
from dsn_lite.experiments.options import refuse_unused_options
from dsn_lite.training.job import Job

Study = Callable[[Lab], Jobs]


@dataclass(frozen=True, eq=False)
class Plan:
    """Without `jobs` if the study is `missing` its data."""

    lab: Lab
    jobs: Jobs
    missing: MissingDataError | None = None


def plan(study: Study, lab: Lab) -> Plan:
    try:
        return Plan(lab, study(lab))
    except MissingDataError as error:
        return Plan(lab, {}, error)


def all_jobs(plans: Iterable[Plan]) -> list[Job]:
    """A job that several studies declare comes once."""
    return merged([job for one in plans for wave in (*one.lab.prerequisites, one.jobs.values()) for job in wave])


def check_narrowing(plans: Collection[Plan], context: Context) -> None:
    if not all(one.missing for one in plans):
        offered = [name for one in plans for name in one.lab.offered]
        used = {option for one in plans for option in one.lab.used_options}
        refuse_unused_options(context, offered, used)
