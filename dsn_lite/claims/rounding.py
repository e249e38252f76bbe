"""Arithmetic on printed numbers, with the room that their rounding leaves."""

from collections.abc import Callable, Mapping

from dsn_lite.claims.ledger import Cell, Evidence, Value, half_step

Numbers = Mapping[Cell, float]


def from_printed(
    formula: Callable[[Numbers], Numbers],
    printed: Mapping[Cell, str],
    note: str,
    cause: str,
    exact: Numbers | None = None,
) -> dict[Cell, Value]:
    """Each result's slack is the sum of what each input's rounding can move it; `exact` inputs are counts."""
    numbers = {cell: float(text) for cell, text in printed.items()} | dict(exact or {})
    results = formula(numbers)
    moved = [formula(numbers | {cell: numbers[cell] + half_step(text)}) for cell, text in printed.items()]
    return {
        cell: Value(number, Evidence.ARITHMETIC, sum(abs(other[cell] - number) for other in moved), note, cause)
        for cell, number in results.items()
    }
