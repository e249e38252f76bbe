"""A study's finished runs, and how far they follow the paper's protocol."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.datasets.dataset import Night
from dsn_lite.experiments.lab import Jobs, Lab
from dsn_lite.training.job import night_key
from dsn_lite.training.run import NightResult, Run, read_result

# A few unreadable nights do not change a table; more than this share does.
_MOST_LEFT_OUT = 0.02


@dataclass(frozen=True, eq=False)
class Outcome:
    """A study's finished runs, by the keys that it gave its jobs."""

    lab: Lab
    jobs: Jobs
    runs: Mapping[Hashable, Run]

    def results(self, key: Hashable, nights: Iterable[Night] | None = None) -> list[NightResult]:
        """Of these nights, else of the test nights, else of the job's others. Unreadable ones are absent."""
        run, job = self.runs[key], self.jobs[key]
        keys = map(night_key, job.split.test or job.also if nights is None else nights)
        return [read_result(run, name) for name in keys if name not in run.record["left_out"]]

    def grouped(self) -> dict[Any, list[NightResult]]:
        """The test nights of all jobs whose keys differ only in their last part, such as the fold."""
        groups: dict[Any, list[NightResult]] = {}
        for key in self.jobs:
            groups.setdefault(key[:-1], []).extend(self.results(key))
        return groups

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
        if self.lab.released:
            return Value(
                number, Evidence.ARTIFACTS, 0, "The authors' released model, run here on the whole set.", cause
            )
        return Value(number, Evidence.RETRAINED, slack, f"Retrained; the tolerance is {slack:g}.", cause)

    def _unreadable(self, name: str) -> str:
        left_out = {key for run in self.runs.values() for key in run.record["left_out"]}
        nights = self.lab.members.get(name, []) if left_out else []
        count = sum(night_key(night) in left_out for night in nights)
        return f"{count} unreadable night(s) of {name}" if count > _MOST_LEFT_OUT * len(nights) else ""
