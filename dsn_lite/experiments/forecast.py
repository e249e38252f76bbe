"""Estimating a protocol's downloads, disk space and time on complete data sets, before they are downloaded."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dsn_lite._util.fingerprints import fingerprint, of_package, remembered
from dsn_lite._util.folders import cache_folder
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import PublicDataset
from dsn_lite.datasets.downloads.fetching import describe_size
from dsn_lite.datasets.extents import extent_of
from dsn_lite.datasets.public.nsrr import Nsrr
from dsn_lite.datasets.splits import by_subject
from dsn_lite.experiments.benchmark.report import stored_rate
from dsn_lite.experiments.cost import estimate
from dsn_lite.experiments.night_sources import named_in, typical_sets
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.studies import Study, StudyPlan, StudyPlanner, all_jobs, check_narrowing, plan

_NEARLY_WHOLE = 0.9  # Above this share of a set's nights, it is simpler to download its whole folders.


@dataclass(frozen=True)
class _Lacking:
    dataset: PublicDataset
    nights: int
    wanted: int  # the nights that the protocol needs, including those already present

    @property
    def transferred(self) -> float:
        extent = extent_of(self.dataset)
        return 1e6 * self.nights * (extent.archived or extent.megabytes)

    @property
    def stored(self) -> float:
        extent = extent_of(self.dataset)
        return 1e6 * self.nights * (extent.archived + extent.megabytes)


def describe_whole_protocol(present: Mapping[Study, StudyPlan]) -> str:
    """Describe the cost with all the data. `present` are the plans for the nights that are already on disk."""
    here, night_source = next(iter(present.values())).planner, typical_sets()
    plans = [plan(study, StudyPlanner(here.context, night_source)) for study in present]
    check_narrowing(plans, here.context)
    jobs = all_jobs(plans)
    cost, lacking = estimate(jobs), _lacking(plans, here)
    advice = [_how_to_get(need, here) for need in lacking]
    lines = [
        *(line for _, listing in advice for line in listing),
        f"With all its data, this is {len(jobs):,} training(s) on {cost.nights:,} night(s). Roughly:",
        f"  To fetch: {describe_size(sum(need.transferred for need in lacking))}",
        *(
            f"    {need.dataset.name}, {describe_size(need.transferred)}. {remedy}"
            for need, (remedy, _) in zip(lacking, advice, strict=True)
        ),
        f"  Disk: {describe_size(sum(need.stored for need in lacking))} more in {here.context.data}, "
        f"{describe_size(cost.cache_bytes)} in {cache_folder()}, {describe_size(cost.result_bytes)} of predictions "
        f"in {here.context.runs}",
        f"  Time: {cost.describe_time()}",
    ]
    others = [] if lacking else dict.fromkeys(str(need.missing) for need in present.values() if need.missing)
    return "\n".join([*lines, *others])


def _how_to_get(need: _Lacking, here: StudyPlanner) -> tuple[str, list[str]]:
    """Return how to get the nights, and a list of their files if only part of an NSRR data set is needed.

    A subject's place in the random draw depends only on the seed, so the same nights are drawn when only they are
    present.
    """
    dataset, data = need.dataset, here.context.data
    if not isinstance(dataset, Nsrr) or need.wanted > _NEARLY_WHOLE * dataset.size:
        return dataset.remedy(data), []
    access = f"Request access at {dataset.origin.page}. Only {need.wanted} nights are needed"
    if not (known := dataset.known_nights(data)):
        return f"{access}. For their files, run `dsn-lite data fetch small-files` and then this command again.", []
    drawn = by_subject(named_in({dataset.name: known}).nights(dataset.name), here.context.seed)[: need.wanted]
    present = {night.name for night in here.night_source.nights(dataset.name)}
    absent = {night.name for own in drawn for night in own} - present
    listing = [" ".join(dataset.files_of(name)) for name in sorted(absent)]
    return (
        f"{access}: download the files listed above into {data / dataset.origin.folders[0]}.",
        [f"The files of {len(absent)} night(s) of {dataset.name}, each as `nsrr download` takes it:", *listing, ""],
    )


def describe_briefly(study: Study, name: str) -> str:
    """State the cost of the table `name` for someone with no data. Planning takes seconds, so the text is cached."""
    rates = fingerprint(stored_rate(name.partition("/")[0], None))
    return remembered("costs", fingerprint(of_package(), name, rates), lambda: _from_nothing(study, rates))


@cache
def _from_nothing(study: Study, rates: str) -> str:
    """Describe the download and the training. `rates` is only a cache key, so that new rates give a new answer."""
    context = StudyContext(Path(), Mode.RETRAIN)
    whole = plan(study, StudyPlanner(context, typical_sets()))
    jobs, lacking = all_jobs([whole]), _lacking([whole], StudyPlanner(context, named_in({})))
    sets = [need.dataset for need in lacking]
    names = [f"{dataset.name} (by application)" if dataset.origin.needs_agreement else dataset.name for dataset in sets]
    return (
        f"That needs a download of about {describe_size(sum(need.transferred for need in lacking))} "
        f"({', '.join(names)}) and {len(jobs):,} trainings: roughly "
        f"{estimate(jobs).describe_time('the machine that wrote this page')}"
    )


def _lacking(plans: list[StudyPlan], here: StudyPlanner) -> list[_Lacking]:
    """List the nights still to download. Files that several sets share, as Sleep-EDF's variants do, count once."""
    needed = [(name, nights) for planned in plans for name, nights in planned.planner.members.items()]
    counted: set[str] = set()
    lacking = []
    for name, nights in sorted(needed, key=lambda item: (-len(item[1]), item[0])):
        dataset = public_dataset(name)
        # An archive must be downloaded whole, however few of its nights are needed.
        whole = plans[0].planner.night_source.nights(name) if extent_of(dataset).archived else nights
        new = {night.name for night in whole} - counted
        counted |= new
        if (count := min(len(new), len(whole) - len(here.night_source.nights(name)))) > 0:
            lacking.append(_Lacking(dataset, count, len(whole)))
    return lacking
