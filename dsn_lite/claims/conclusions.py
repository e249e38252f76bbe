"""Judging whether a paper's conclusions hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from dsn_lite.claims.ledger import Basis, Evidence, basis_of
from dsn_lite.metrics.intervals import Interval


class Standing(StrEnum):
    HOLDS = "holds"
    INCONCLUSIVE = "inconclusive"
    FAILS = "fails"
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Judgement:
    """A conclusion's verdict. The note gives the figures that it follows from."""

    verdict: Standing
    evidence: Evidence | None
    note: str
    is_summary: bool = False  # whether `artifacts` evidence is only the authors' own summary

    @property
    def basis(self) -> Basis | None:
        return basis_of(self.evidence, is_summary=self.is_summary)

    @property
    def word(self) -> str:
        """The verdict as it is shown. On the authors' own numbers alone, it is only consistent or inconsistent."""
        if self.basis and self.basis.is_self_reported:
            return {Standing.HOLDS: "consistent", Standing.FAILS: "inconsistent"}.get(self.verdict, self.verdict)
        return self.verdict

    def of_runs(self, shortfall: str) -> "Judgement":
        """Mark the judgement as unchecked if its runs fall short of the protocol. Their figures are still shown."""
        if not shortfall:
            return self
        return replace(self, verdict=Standing.UNCHECKED, evidence=Evidence.REDUCED, note=f"{shortfall} {self.note}")


def combined(standings: Iterable[Standing]) -> Standing:
    """Return the weakest standing, which is that of a conclusion made of these parts."""
    distinct = set(standings)
    weakest_first = (Standing.FAILS, Standing.UNCHECKED, Standing.INCONCLUSIVE, Standing.HOLDS)
    return next((standing for standing in weakest_first if standing in distinct), Standing.UNCHECKED)


def above(interval: Interval, level: float = 0) -> Standing:
    if interval.low > level:
        return Standing.HOLDS
    return Standing.FAILS if interval.high < level else Standing.INCONCLUSIVE


def all_above(
    intervals: Mapping[str, Interval], evidence: Evidence, what: str, *, level: float = 0, decimals: int = 1
) -> Judgement:
    """Judge a conclusion that holds if every interval lies above `level`, and fails if one lies below.

    `what` names the intervals' quantity.
    """
    figures = "; ".join(f"{name} {interval.text(decimals)}" for name, interval in intervals.items())
    return Judgement(combined(above(gain, level) for gain in intervals.values()), evidence, f"{what}: {figures}.")
