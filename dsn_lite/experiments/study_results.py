"""A study's finished runs, and how far they follow the paper's protocol."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.datasets.dataset import Night
from dsn_lite.experiments.studies import Jobs, StudyPlanner
from dsn_lite.training.job import night_key
from dsn_lite.training.run import NightResult, Run, read_result

# A few unreadable nights do not change a table; more than this share does.
_MOST_LEFT_OUT = 0.02


class FinishedRun(Protocol):
    """A finished run, either in its own folder or in a pack."""

    @property
    def passes(self) -> float:
        """The number of passes that it trained for."""

    def knows(self, night: Night) -> bool:
        """Whether it has predicted the night, or found it unreadable."""

    def left_out(self, night: Night) -> bool: ...

    def result(self, night: Night) -> NightResult: ...


@dataclass(frozen=True)
class OwnRun:
    run: Run

    @property
    def passes(self) -> float:
        return float(self.run.record["history"][-1]["pass"])

    def knows(self, night: Night) -> bool:
        return True  # A job is finished only once it has tried all its nights.

    def left_out(self, night: Night) -> bool:
        return bool(self.run.record["left_out"]) and night_key(night) in self.run.record["left_out"]

    def result(self, night: Night) -> NightResult:
        return read_result(self.run, night_key(night))


@dataclass(frozen=True, eq=False)
class StudyResults:
    """A study's finished runs, by the keys that it gave its jobs. `trainers` are those who packed them."""

    planner: StudyPlanner
    jobs: Jobs
    runs: Mapping[Hashable, FinishedRun]
    trainers: Sequence[str] = ()

    def results(self, key: Hashable, nights: Iterable[Night] | None = None) -> list[NightResult]:
        """Return a job's results on `nights`; by default on its test nights or, without any, on its `also` nights.

        Unreadable nights are left out.
        """
        run, job = self.runs[key], self.jobs[key]
        wanted = job.split.test or job.also if nights is None else nights
        return [run.result(night) for night in wanted if not run.left_out(night)]

    def grouped(self) -> dict[Any, list[NightResult]]:
        """Pool the test nights of jobs whose keys differ only in their last part, such as the fold."""
        groups: dict[Any, list[NightResult]] = {}
        for key in self.jobs:
            groups.setdefault(key[:-1], []).extend(self.results(key))
        return groups

    def shortfall(self, datasets: Iterable[str], *others: str) -> str:
        """Say why numbers from these sets count as `reduced`, or return an empty string if they follow the protocol."""
        if self.planner.simulated:
            return "Simulated data and a small budget: not a reproduction."
        of_sets = filter(None, map(self._shortfall_of, dict.fromkeys(datasets)))
        reasons = [*of_sets, *self.planner.cuts, *others]
        return f"Short of the protocol, so not a reproduction: {'; '.join(reasons)}." if reasons else ""

    def value(self, number: float, slack: float, shortfall: str, cause: str = "") -> Value:
        if shortfall:
            return Value(number, Evidence.REDUCED, note=f"{shortfall} {self.credit}".rstrip())
        if self.planner.released:
            return Value(
                number, Evidence.ARTIFACTS, 0, "The authors' released model, run here on the whole set.", cause
            )
        drawn = f" with the splits of seed {self.planner.context.seed}" if self.planner.context.seed else ""
        note = f"Retrained{drawn}; the tolerance is {slack:g}. {self.credit}".rstrip()
        return Value(number, Evidence.RETRAINED, slack, note, cause)

    @property
    def is_simulated(self) -> bool:
        return self.planner.simulated

    @property
    def credit(self) -> str:
        """A sentence that says whose runs these are, if they came from packs."""
        return f"From the packed runs of {' and '.join(self.trainers)}." if self.trainers else ""

    def _shortfall_of(self, name: str) -> str:
        if name not in self.planner.members:
            return f"no run on {name}"
        return self.planner.shortfalls.get(name) or self.planner.departures.get(name) or self._unreadable(name)

    def _unreadable(self, name: str) -> str:
        nights = self.planner.members[name]
        count = sum(any(run.left_out(night) for run in self.runs.values()) for night in nights)
        return f"{count} unreadable night(s) of {name}" if count > _MOST_LEFT_OUT * len(nights) else ""
