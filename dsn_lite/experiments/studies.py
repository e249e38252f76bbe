"""Planning a study. The planner supplies its nights and jobs, so one declaration serves real and simulated runs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from dsn_lite.claims.table import Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.public.dod import scored_by_each
from dsn_lite.datasets.simulator.cohort import SCORERS, simulated_cohort, simulated_scorers
from dsn_lite.datasets.splits import Split, by_subject, cross_validation
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.dispatch import merged
from dsn_lite.experiments.night_sources import NightSource, on_disk
from dsn_lite.experiments.options import StudyContext, chosen_folds, refuse_unused_options
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Preset
from dsn_lite.training.resume import is_finished, run_folder
from dsn_lite.training.run import Run

SIMULATED_NIGHTS = 6

Jobs = Mapping[Any, Job]
Item = TypeVar("Item")


@dataclass(frozen=True)
class DatasetSpec:
    """A paper's data set: public sets by name, and the simulated site that stands in for them.

    Attributes:
        count: How many nights of each to take; by default all.
        montage: The paper's leads, where they are not the reader's.
        without: The nights that the paper leaves out by name.
        listed: Takes the data folder, and names the `count` nights that the authors used. Without it they are drawn.
        simulated_nights: How many simulated nights stand in for it.
    """

    names: tuple[str, ...]
    site: str
    count: int | None = None
    montage: tuple[ChannelSpec, ...] | None = None
    without: tuple[str, ...] = ()
    listed: Callable[[Path], Collection[str]] | None = None
    simulated_nights: int = SIMULATED_NIGHTS


class StudyPlanner:
    """Supplies one study with nights and jobs, and records how they fall short of the paper's protocol."""

    # Whether the protocol follows the authors' programs. Only the `legacy` planner follows the papers' text alone.
    follows_programs = True

    def __init__(self, context: StudyContext, night_source: NightSource | None = None) -> None:
        self.context, self.night_source = context, night_source or on_disk(context.data)
        self.simulated, self.released = context.mode == Mode.SIMULATED, context.mode == Mode.RELEASED
        self.offered: list[str] = []
        self.used_options: set[str] = set()
        self.prerequisites: list[Sequence[Job]] = []
        self.members: dict[str, list[Night]] = {}
        self.shortfalls: dict[str, str] = {}  # by data set: how many of its nights are used, if not all
        self.departures: dict[str, str] = {}  # by data set: any other difference from the authors' protocol
        self.cuts: dict[str, None] = {}  # an ordered set of the limits on the whole study
        self._nights = cache(self._draw)

    @property
    def reads_authors_files(self) -> bool:
        """Whether the authors' lists of nights and their released models apply to this study."""
        return self.follows_programs and not (self.simulated or self.night_source.typical)

    def present(self, sets: Mapping[str, DatasetSpec], least: int = 1) -> dict[str, list[Night]]:
        """Return the nights of each set that is present, by its name in the paper. Raise if fewer than `least` are."""
        nights_by_title = {title: nights for title, wanted in sets.items() if (nights := self._nights(wanted))}
        if len(nights_by_title) < least:
            absent = dict.fromkeys(name for title in sets if title not in nights_by_title for name in sets[title].names)
            raise MissingDataError(
                f"This needs {least - len(nights_by_title)} more of {', '.join(absent)} in {self.context.data}. "
                "`dsn-lite data list` says how to get them."
            )
        return nights_by_title

    def is_whole(self, nights: Iterable[Night]) -> bool:
        """Return True if no night is missing from the sets that these nights belong to."""
        return not any(night.dataset.name in self.shortfalls for night in nights)

    def by_scorer(self, nights: Sequence[Night]) -> dict[str, list[Night]]:
        """Return a DOD set's nights with each scorer's stages, by the scorer's rank, and with the consensus."""
        if self.simulated:
            versions = simulated_scorers(nights, written=not self.context.packs)
        else:
            versions = (
                [list(nights)] * SCORERS if self.night_source.typical else scored_by_each(nights, self.context.data)
            )
        return {f"Rank {rank}": version for rank, version in enumerate(versions, 1)} | {"Consensus": list(nights)}

    def choose(
        self,
        options: Iterable[str],
        simulated: Iterable[str] | None = None,
        optional: Iterable[str] = (),
        *,
        narrowed: bool = True,
    ) -> list[str]:
        """Return the options that `--only` names. If it names none, return all, or in a simulation the `simulated`."""
        options, only = list(options), [name.lower() for name in self.context.only]
        known = [*options, *optional] if narrowed else []
        self.offered += known
        if named := [option for option in known if option.lower() in only]:
            return named
        return list(simulated) if self.simulated and simulated is not None and "all" not in only else options

    def splits_by_epoch(self) -> bool:
        """Return True unless `--split subject` was given. Only a paper that splits by epoch asks this."""
        self.used_options.add("split")
        return self.context.split != "subject"

    def some(self, steps: Sequence[Item]) -> list[Item]:
        """Return all steps of a series, or in a simulation only the first and the last."""
        return list(dict.fromkeys((steps[0], steps[-1]) if self.simulated and steps else steps))

    def repeats(self, count: int) -> range:
        return range(1 if self.simulated else count)

    def folds(
        self,
        nights: Sequence[Night],
        count: int,
        validation: float,
        repeat: int = 0,
        authors: Callable[[], list[Split]] | None = None,
    ) -> list[Split]:
        """Return the folds of a cross-validation by subject. A simulation trains only the first of three folds.

        The `authors`' own folds are used with seed 0 on complete sets. Otherwise the folds are drawn at random.
        """
        if authors and self.reads_authors_files and self.context.seed == 0 and self.is_whole(nights):
            return authors()
        seed = self.context.seed + repeat
        splits = cross_validation(nights, 3 if self.simulated else count, validation=validation, seed=seed)
        return splits[:1] if self.simulated and self.context.fold is None else splits

    def numbered(self, folds: Sequence[Split]) -> dict[int, Split]:
        """Number the folds from 1, and keep only those that `--fold` names."""
        numbered = dict(enumerate(folds, 1))
        if self.context.fold is None:
            return numbered
        chosen = {number: numbered[number] for number in sorted(chosen_folds(self.context.fold) & set(numbered))}
        if chosen:
            self.used_options.add("fold")
        if len(chosen) < len(numbered):
            self.cuts[f"{len(chosen)} of {len(numbered)} folds"] = None
        return chosen

    def job(
        self, label: str, preset: Preset, split: Split, *, repeat: int = 0, also: Iterable[Night] = (), samples: int = 0
    ) -> Job:
        recipe = preset.simulation if self.simulated else preset.for_a_table().recipe
        if (passes := self.context.passes) and passes < recipe.max_passes:
            recipe = replace(recipe, max_passes=passes)
            self.cuts[f"at most {passes} pass(es)"] = None
        return Job(
            f"simulated {label}" if self.simulated else label,
            preset.for_night(split.train[0]).model,
            recipe,
            split,
            seed=self.context.seed + repeat,
            also=tuple(also),
            samples=samples,
            precision=self.context.precision,
            devices=self.context.devices or 1,
        )

    def need(self, jobs: Sequence[Job]) -> list[Run] | None:
        """Return the runs that later jobs depend on, or None if they do not exist yet.

        The study then plans with a placeholder, and is planned again once they are trained.
        """
        if self.context.packs:
            return None
        folders = [run_folder(job, self.context.runs) for job in jobs]
        if all(map(is_finished, jobs, folders)):
            return list(map(Run, folders))
        self.prerequisites.append(merged(jobs))
        return None

    def simulated_nights(self, spec: DatasetSpec) -> int:
        return spec.simulated_nights

    def _draw(self, wanted: DatasetSpec) -> list[Night]:
        if not self.simulated:
            return [night for name in wanted.names for night in self._draw_from(name, wanted)]
        name = f"simulated {wanted.names[0]}"
        count = self.context.nights or self.simulated_nights(wanted)
        drawn = (
            self.night_source.nights(name)
            if self.context.packs
            else simulated_cohort(wanted.site, wanted.names[0], count)
        )
        self.members[name] = drawn
        return drawn

    def _draw_from(self, name: str, wanted: DatasetSpec) -> list[Night]:
        complete = wanted.count or public_dataset(name).size - len(wanted.without)
        kept = [night for night in self.night_source.nights(name) if night.name not in wanted.without]
        if wanted.listed and self.reads_authors_files and len(kept) >= complete:
            listed = set(wanted.listed(self.context.data))
            kept = [night for night in kept if night.name in listed]
        drawn = [night for own in by_subject(kept, self.context.seed) for night in own]
        chosen = sorted(drawn[: wanted.count][: self.context.nights], key=lambda night: night.name)
        if wanted.montage and chosen:
            dataset = replace(chosen[0].dataset, montage=wanted.montage)
            chosen = [replace(night, dataset=dataset) for night in chosen]
        if len(chosen) < complete:
            self.shortfalls[name] = f"{len(chosen)} of {complete} nights of {name}"
        self.members[name] = chosen
        return chosen


Study = Callable[[StudyPlanner], Jobs]


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """A study's jobs. If its data is absent, `missing` is the error and `jobs` is empty."""

    planner: StudyPlanner
    jobs: Jobs
    missing: MissingDataError | None = None


def plan(study: Study, planner: StudyPlanner) -> StudyPlan:
    try:
        return StudyPlan(planner, study(planner))
    except MissingDataError as error:
        return StudyPlan(planner, {}, error)


def all_jobs(plans: Iterable[StudyPlan]) -> list[Job]:
    """List the jobs of all plans. A job that several studies share is listed once."""
    return merged(
        [job for planned in plans for wave in (*planned.planner.prerequisites, planned.jobs.values()) for job in wave]
    )


def check_narrowing(plans: Collection[StudyPlan], context: StudyContext) -> None:
    if not all(planned.missing for planned in plans):
        offered = [name for planned in plans for name in planned.planner.offered]
        used = {option for planned in plans for option in planned.planner.used_options}
        refuse_unused_options(context, offered, used)
