"""What a paper's study asks for nights and budgets, so that one declaration serves real and simulated runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

from dsn_lite.claims.table import Context, Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.public.dod import scored_by_each
from dsn_lite.datasets.simulator.cohort import simulated_cohort, simulated_scorers
from dsn_lite.datasets.splits import Split, by_subject, cross_validation
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.dispatch import merged, run_folder
from dsn_lite.psg.montage import Slot
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Preset
from dsn_lite.training.resume import is_finished
from dsn_lite.training.run import Run

SIMULATED_NIGHTS = 6

Jobs = Mapping[Any, Job]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Wanted:
    """A paper's data set: public sets by name, and the simulated site that stands in for them.

    Attributes:
        count: How many nights of each to draw; by default all.
        montage: The paper's leads, where they are not the reader's.
        without: The nights that the paper leaves out by name.
    """

    names: tuple[str, ...]
    site: str
    count: int | None = None
    montage: tuple[Slot, ...] | None = None
    without: tuple[str, ...] = ()


class Lab:
    """Hands out nights and jobs, and remembers each way in which they fall short of the paper's protocol."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.simulated, self.released = context.mode == Mode.SIMULATED, context.mode == Mode.RELEASED
        self.offered: list[str] = []
        self.prerequisites: list[Sequence[Job]] = []
        self.shortfalls: dict[str, str] = {}  # by data set
        self.members: dict[str, list[Night]] = {}
        self._available = cache(lambda name: public_dataset(name).available(context.data))
        self._nights = cache(self._draw)

    def present(self, sets: Mapping[str, Wanted], least: int = 1) -> dict[str, list[Night]]:
        """The nights of whichever of these sets are here, by the paper's names."""
        found = {title: nights for title, wanted in sets.items() if (nights := self._nights(wanted))}
        if len(found) < least:
            absent = dict.fromkeys(name for title in sets if title not in found for name in sets[title].names)
            raise MissingDataError(
                f"This needs {least - len(found)} more of {', '.join(absent)} in {self.context.data}. "
                "`dsn-lite data list` says how to get them."
            )
        return found

    def by_scorer(self, nights: Sequence[Night]) -> dict[str, list[Night]]:
        """A DOD set's nights as each of its scorers labelled them, by rank, and as they are."""
        versions = simulated_scorers(nights) if self.simulated else scored_by_each(nights, self.context.data)
        return {f"Rank {rank}": found for rank, found in enumerate(versions, 1)} | {"Consensus": list(nights)}

    def choose(
        self,
        options: Iterable[str],
        simulated: Iterable[str] | None = None,
        optional: Iterable[str] = (),
        *,
        narrowed: bool = True,
    ) -> list[str]:
        """What `--only` names of these. Without it: all `options`, or in a simulation the `simulated` ones."""
        options, only = list(options), [name.lower() for name in self.context.only]
        known = [*options, *optional] if narrowed else []
        self.offered += known
        if named := [option for option in known if option.lower() in only]:
            return named
        return list(simulated) if self.simulated and simulated is not None and "all" not in only else options

    def some(self, steps: Sequence[Item]) -> list[Item]:
        """The steps of a series; in a simulation, the first and the last."""
        return list(dict.fromkeys((steps[0], steps[-1]) if self.simulated and steps else steps))

    def repeats(self, count: int) -> range:
        return range(1 if self.simulated else count)

    def folds(self, nights: Sequence[Night], count: int, validation: float, repeat: int = 0) -> list[Split]:
        """Cross-validation by subject. A simulation trains only the first of three folds."""
        splits = cross_validation(
            nights, 3 if self.simulated else count, validation=validation, seed=self.context.seed + repeat
        )
        return splits[:1] if self.simulated else splits

    def job(
        self, label: str, preset: Preset, split: Split, *, repeat: int = 0, also: Iterable[Night] = (), samples: int = 0
    ) -> Job:
        recipe = preset.simulation if self.simulated else preset.recipe
        if self.context.passes:
            recipe = replace(recipe, max_passes=min(recipe.max_passes, self.context.passes))
        label, model = f"simulated {label}" if self.simulated else label, preset.for_night(split.train[0]).model
        return Job(
            label, model, recipe, split, self.context.seed + repeat, tuple(also), samples, self.context.precision
        )

    def _draw(self, wanted: Wanted) -> list[Night]:
        if self.simulated:
            return simulated_cohort(wanted.site, wanted.names[0], self.context.nights or SIMULATED_NIGHTS)
        nights = []
        for name in wanted.names:
            kept = [night for night in self._available(name) if night.name not in wanted.without]
            drawn = [night for own in by_subject(kept, self.context.seed) for night in own]
            found = sorted(drawn[: wanted.count][: self.context.nights], key=lambda night: night.name)
            if wanted.montage:
                found = [replace(night, dataset=replace(night.dataset, montage=wanted.montage)) for night in found]
            if len(found) < (complete := wanted.count or public_dataset(name).size - len(wanted.without)):
                self.shortfalls[name] = f"{len(found)} of {complete} nights of {name}"
            self.members[name] = found
            nights += found
        return nights

    def need(self, jobs: Sequence[Job]) -> list[Run] | None:
        """Runs on which later jobs depend. None until they exist: plan with a stand-in, and be asked again."""
        folders = [run_folder(job, self.context.runs) for job in jobs]
        if all(map(is_finished, jobs, folders)):
            return list(map(Run, folders))
        self.prerequisites.append(merged(jobs))
        return None
