"""The rules that give a cell its verdict, and a difference its cause."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from math import isfinite

from dsn_lite.claims.ledger import DEVIATION, Cause, Cell, Evidence, Relation, Value, Verdict
from dsn_lite.claims.printed import Rounding, half_step


def agrees(printed: str, value: Value, rounding: Rounding) -> bool:
    low, high = rounding.span(printed)
    slack = value.slack + 1e-9 * half_step(printed)  # for the error of floating point
    too_low = value.number < low - slack and value.relation != Relation.AT_LEAST
    too_high = value.number > high + slack and value.relation != Relation.AT_MOST
    return isfinite(value.number) and not (too_low or too_high)


def verdict_of(printed: str, value: Value, rounding: Rounding) -> Verdict:
    if value.evidence == Evidence.REDUCED or value.doubt or not isfinite(value.number):
        return Verdict.UNCHECKED
    if agrees(printed, value, rounding):
        return Verdict.MATCHES
    may_be_other_run = agrees(printed, replace(value, slack=value.slack + value.other_run), rounding)
    return Verdict.UNCHECKED if value.relation == Relation.ABOUT or may_be_other_run else Verdict.DIFFERS


def is_explained(printed: str, value: Value, rounding: Rounding) -> bool:
    """Return True if recomputing with the suspected cause gives the printed number."""
    if value.explained is None:
        return False
    return agrees(printed, replace(value, number=value.explained, relation=Relation.EQUAL), rounding)


def with_swaps(published: Mapping[Cell, str], values: Mapping[Cell, Value], rounding: Rounding) -> dict[Cell, Value]:
    """Find pairs of cells in a row that match each other's printed number, and give them a swap as their cause."""
    rows: dict[tuple[str, bool], list[Cell]] = {}
    for cell, value in values.items():
        is_exact = value.evidence in (Evidence.ARTIFACTS, Evidence.ARITHMETIC) and value.relation == Relation.EQUAL
        if is_exact and not is_explained(published[cell], value, rounding):
            rows.setdefault((cell[0], cell[1].endswith(DEVIATION)), []).append(cell)
    swapped_values = dict(values)
    for cells in rows.values():
        for one, other in permutations(cells, 2):
            if agrees(published[one], values[other], rounding) and agrees(published[other], values[one], rounding):
                columns = [cell[1].removesuffix(DEVIATION) for cell in cells if cell in (one, other)]
                swapped_values[one] = replace(values[one], cause=swap(*columns), explained=values[other].number)
    return swapped_values


def swap(first: str, second: str) -> Cause:
    return Cause(
        re.sub(r"\W+", "-", f"swapped {first} {second}").lower(),
        f"{first} and {second} are printed in each other's place",
        f"{first} and {second} are swapped: each printed number is the one that we compute for the other.",
    )
