"""What a paper's study asks for nights and budgets, so that one declaration serves real and simulated runs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.claims.table import Context, Mode
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.simulator.cohort import simulated_cohort
from dsn_lite.datasets.splits import Split, by_subject
from dsn_lite.errors import MissingDataError
from dsn_lite.training.execution import is_finished
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.recipe import Preset
from dsn_lite.training.run import NightResult, Run, read_result
from dsn_lite.training.scheduling import run_folder

SIMULATED_NIGHTS = 6
# A few unreadable nights do not change a table; more than this share does.
_MOST_LEFT_OUT = 0.02

Jobs = Mapping[Any, Job]


class Lab:
    """Hands out nights and jobs, and remembers each way in which they fall short of the paper's protocol."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.simulated = context.mode == Mode.SIMULATED
        self.offered: list[str] = []
        self.prerequisites: list[Sequence[Job]] = []
        self.shortfalls: dict[str, str] = {}  # by data set
        self.members: dict[str, list[Night]] = {}
        self._available = cache(lambda name: public_dataset(name).nights(context.data))

    def nights(self, name: str, site: str, count: int | None = None) -> list[Night]:
        """A public set, or `count` of its nights; in a simulation, `site` stands in for it."""
        if self.simulated:
            found = simulated_cohort(site, name, self.context.nights or SIMULATED_NIGHTS)
        else:
            wanted = count or public_dataset(name).size
            drawn = [night for nights in by_subject(self._available(name), self.context.seed) for night in nights]
            found = sorted(
                drawn[: min(count or len(drawn), self.context.nights or len(drawn))], key=lambda night: night.name
            )
            if len(found) < wanted:
                self.shortfalls[name] = f"{len(found)} of {wanted} nights of {name}"
        self.members[name] = found
        return found

    def present(self, sets: Mapping[str, tuple[str, str, int | None]], least: int = 1) -> dict[str, list[Night]]:
        """Whichever of these sets are here, by the paper's names; each is given as the arguments of `nights`."""
        found, absent = {}, []
        for title, arguments in sets.items():
            try:
                found[title] = self.nights(*arguments)
            except MissingDataError:
                self.shortfalls[arguments[0]] = f"no {arguments[0]}"
                absent.append(arguments[0])
        if len(found) < least:
            raise MissingDataError(
                f"Retraining needs {least - len(found)} more of {', '.join(absent)} in {self.context.data}. "
                "`dsn-lite data list` says how to get them."
            )
        return found

    def choose(self, options: Iterable[str], simulated: Iterable[str] | None = None) -> list[str]:
        """The options that `--only` names. Without it: all, or in a simulation the `simulated` ones."""
        options, only = list(options), [name.lower() for name in self.context.only]
        self.offered += options
        if named := [option for option in options if option.lower() in only]:
            return named
        return list(simulated) if self.simulated and simulated is not None and "all" not in only else options

    def job(
        self, label: str, preset: Preset, split: Split, *, repeat: int = 0, also: Iterable[Night] = (), samples: int = 0
    ) -> Job:
        recipe = preset.simulation if self.simulated else preset.recipe
        if self.context.passes:
            recipe = replace(recipe, max_passes=min(recipe.max_passes, self.context.passes))
        label = f"simulated {label}" if self.simulated else label
        return Job(
            label,
            preset.for_night(split.train[0]).model,
            recipe,
            split,
            self.context.seed + repeat,
            tuple(also),
            samples,
            self.context.precision,
        )

    def need(self, jobs: Sequence[Job]) -> list[Run] | None:
        """Runs on which later jobs depend. None until they exist: plan with a stand-in, and be asked again."""
        folders = [run_folder(job, self.context.runs) for job in jobs]
        if all(map(is_finished, jobs, folders)):
            return list(map(Run, folders))
        self.prerequisites.append(jobs)
        return None


@dataclass(frozen=True, eq=False)
class Outcome:
    """A study's finished runs, by the keys that it gave its jobs."""

    lab: Lab
    jobs: Jobs
    runs: Mapping[Hashable, Run]

    def results(self, key: Hashable, nights: Iterable[Night] | None = None) -> list[NightResult]:
        """Of the test nights, or of these; those that could not be read are absent."""
        run = self.runs[key]
        keys = map(night_key, self.jobs[key].split.test if nights is None else nights)
        return [read_result(run, name) for name in keys if name not in run.record["left_out"]]

    def shortfall(self, datasets: Iterable[str], *others: str) -> str:
        """Why numbers from these sets are `reduced`; empty if they follow the protocol."""
        if self.lab.simulated:
            return "Simulated data and a small budget: not a reproduction."
        reasons = [
            reason
            for name in dict.fromkeys(datasets)
            if (reason := self.lab.shortfalls.get(name) or self._unreadable(name))
        ]
        passes = self.lab.context.passes
        reasons += (
            [f"at most {passes} pass(es)"]
            if passes and any(job.recipe.max_passes == passes for job in self.jobs.values())
            else []
        )
        return (
            f"Short of the protocol, so not a reproduction: {'; '.join([*reasons, *others])}."
            if reasons or others
            else ""
        )

    def value(self, number: float, slack: float, shortfall: str, cause: str = "") -> Value:
        if shortfall:
            return Value(number, Evidence.REDUCED, note=shortfall)
        return Value(number, Evidence.RETRAINED, slack, f"Retrained; the tolerance is {slack:g}.", cause)

    def _unreadable(self, name: str) -> str:
        left_out = {key for run in self.runs.values() for key in run.record["left_out"]}
        nights = self.lab.members.get(name, []) if left_out else []
        count = sum(night_key(night) in left_out for night in nights)
        return f"{count} unreadable night(s) of {name}" if count > _MOST_LEFT_OUT * len(nights) else ""
