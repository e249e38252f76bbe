"""Whether what a paper says holds."""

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
    is_summary: bool = False  # of the evidence `artifacts`

    @property
    def basis(self) -> Basis | None:
        return basis_of(self.evidence, is_summary=self.is_summary)

    @property
    def word(self) -> str:
        """What a person is told. Nothing holds or fails on its authors' own numbers alone."""
        if self.basis and self.basis.is_self_reported:
            return {Standing.HOLDS: "consistent", Standing.FAILS: "inconsistent"}.get(self.verdict, self.verdict)
        return self.verdict

    def of_runs(self, shortfall: str) -> "Judgement":
        """Runs that fall short of the protocol are shown, never judged."""
        if not shortfall:
            return self
        return replace(self, verdict=Standing.UNCHECKED, evidence=Evidence.REDUCED, note=f"{shortfall} {self.note}")


def combined(standings: Iterable[Standing]) -> Standing:
    """A conclusion of several parts is as weak as its weakest."""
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
    """It holds if every interval lies above `level`, and fails if one lies below. `what` names their quantity."""
    figures = "; ".join(f"{name} {interval.text(decimals)}" for name, interval in intervals.items())
    return Judgement(combined(above(gain, level) for gain in intervals.values()), evidence, f"{what}: {figures}.")
