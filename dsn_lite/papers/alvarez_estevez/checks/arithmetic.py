"""Tables 3 to 6 from the paper's other printed numbers."""

from pathlib import Path

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.published import read_published
from dsn_lite.claims.table import Context, Findings
from dsn_lite.papers.alvarez_estevez import summaries

PUBLISHED = Path(__file__).parents[1] / "published"
_ROUNDING = 0.005  # of a kappa printed to two decimals


def check_table3(context: Context) -> Findings:
    """A copy, minimum or maximum survives rounding exactly; a mean was taken before rounding."""
    sources = {"Local": "Table 1's TS.", "External min": "From Table 2.", "External max": "From Table 2."}
    cause = "One of the two tables was probably copied from another run, or mistyped."
    return {
        cell: Value(number, Evidence.ARITHMETIC, 0, sources[cell[1]], cause)
        if cell[1] in sources
        else Value(number, Evidence.ARITHMETIC, _ROUNDING, "The mean of five values in Table 2.", cause)
        for cell, number in summaries.table3_from(_printed("table1"), _printed("table2")).items()
    }


def check_table4(context: Context) -> Findings:
    """The paper averages Table 3 as printed, so no rounding of the inputs is allowed for."""
    table3 = _printed("table3")
    return {cell: _table4_value(table3, cell, number) for cell, number in summaries.table4_from(table3).items()}


def check_table5(context: Context) -> Findings:
    note = f"Table 3's rows for {summaries.BEST}."
    return {
        cell: Value(kappa, Evidence.ARITHMETIC, note=note)
        for cell, kappa in summaries.table5_from(_printed("table3")).items()
    }


def _table4_value(table3: summaries.Numbers, cell: Cell, number: float) -> Value:
    configuration, column = cell
    if column not in summaries.AVERAGED:
        first, second = column.split(" vs ")
        return Value(
            number, Evidence.ARITHMETIC, 0, f"Our {second} minus our {first}.", "It rests on a mean that differs."
        )
    terms = summaries.across(table3, configuration, summaries.AVERAGED[column])
    note = f"The mean of {', '.join(f'{term:.2f}' for term in terms)} in Table 3."
    cause = "Probably one or two of the six were mistyped, or revised in Table 3 after the mean was taken."
    return Value(number, Evidence.ARITHMETIC, 0, note, cause)


def _printed(table: str) -> dict[Cell, float]:
    return {cell: float(text) for cell, text in read_published(PUBLISHED / f"{table}.csv").items()}
