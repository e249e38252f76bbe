"""The tables from our runs. Each number is the macro F1 over all epochs of a set (section II-B)."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from dsn_lite.claims.ledger import Cell, Value
from dsn_lite.claims.table import Findings
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.papers.robustsleepnet.checks.result_files import Runs, mean_by_size
from dsn_lite.papers.robustsleepnet.corpus import COLUMNS, SETS
from dsn_lite.papers.robustsleepnet.transfer import transfer_table
from dsn_lite.training.run import pooled_agreement

_CAUSE = "The authors' folds and some of their choices of nights are not available."
_ONE_OF_THREE = (
    "The paper gives the mean of three trainings, and one was released; its reading of some sets differs from ours."
)


def f1_of(outcome: Outcome, setting: str) -> dict[tuple[str, Any], list[float]]:
    """By data set and detail, for each repetition, over the pooled folds."""
    found: dict[tuple[str, Any], list[float]] = {}
    for (own, title, detail, _), results in outcome.grouped().items():
        if own == setting:
            found.setdefault((title, detail), []).append(100 * pooled_agreement(results).macro_f1)
    return found


def scratch(outcome: Outcome) -> dict[str, float]:
    return {title: fmean(f1) for (title, _), f1 in f1_of(outcome, "LFS").items()}


def by_size(outcome: Outcome) -> Runs:
    return {(title, str(size)): f1 for (title, size), f1 in f1_of(outcome, "DT").items()}


def by_montage(outcome: Outcome) -> dict[Cell, float]:
    """`One EEG` is the best single lead."""
    found: dict[Cell, float] = {}
    for (title, name), [f1] in f1_of(outcome, "DT").items():
        cell = title, "One EEG" if name[-1].isdigit() else name
        found[cell] = max(f1, found.get(cell, f1))
    return found


def transfers(outcome: Outcome) -> dict[Cell, float]:
    return transfer_table(
        {(source, target): f1 for (target, source), [f1] in f1_of(outcome, "DT").items()}, scratch(outcome)
    )


def table2(outcome: Outcome) -> Findings:
    findings: dict[Cell, Value] = {}
    for setting in ("LFS", "FT", "DT"):
        for (title, _), f1 in f1_of(outcome, setting).items():
            trained_on = [] if setting == "LFS" or outcome.lab.released else SETS
            findings |= _values(outcome, {(title, setting): fmean(f1)}, [title, *trained_on])
    return findings


def table4(outcome: Outcome) -> Findings:
    found = f1_of(outcome, "DT")
    numbers = {
        ("Mean F1", f"{count} heads"): fmean(f1 for (_, own), [f1] in found.items() if own == count)
        for _, count in found
    }
    return _values(outcome, numbers, SETS, partial=len({title for title, _ in found}) < len(SETS))


def table5(outcome: Outcome) -> Findings:
    found = f1_of(outcome, "DT")
    return _values(
        outcome, {cell: fmean(f1 for (_, own), [f1] in found.items() if own == cell) for _, cell in found}, SETS, 3
    )


def table6(outcome: Outcome) -> Findings:
    found = f1_of(outcome, "DT").items()
    return {
        cell: _values(outcome, {cell: f1}, cell[:1] if outcome.lab.released else SETS)[cell] for cell, [f1] in found
    }


def figure3(outcome: Outcome) -> Findings:
    return _values(
        outcome, mean_by_size(by_size(outcome), scratch(outcome)), SETS, 4, partial=len(scratch(outcome)) < len(SETS)
    )


def figure5(outcome: Outcome) -> Findings:
    return _values(outcome, transfers(outcome), SETS, 5)


def shortfall(outcome: Outcome, titles: Iterable[str] = SETS, *others: str) -> str:
    return outcome.shortfall((name for title in titles for name in COLUMNS[title][1].names), *others)


def _values(
    outcome: Outcome, numbers: Mapping[Cell, float], titles: Iterable[str], slack: float = 2, *, partial: bool = False
) -> dict[Cell, Value]:
    short = shortfall(outcome, titles, *["only some of the target sets"] * partial)
    return {
        cell: outcome.value(number, slack, short, _ONE_OF_THREE if outcome.lab.released else _CAUSE)
        for cell, number in numbers.items()
    }
