"""Tables 2 to 6 and the text's numbers, from the paper's other printed numbers."""

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Relation, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED, summaries

_ROUNDING = 0.005  # of a kappa printed to two decimals
_SHARES = {"TR": 0.64, "VAL": 0.16, "TS": 0.2}  # of a database: section 2.3
_NOT_LINEAR = 0.015  # how far the kappa of a whole may lie from the mean of its parts
_MEANS = Cause(
    "table4-means",
    "Three means in the preprint's Table 4 are not those of Table 3",
    "This is true of the preprint; the journal's abstract has other numbers, and we have not read its tables. Table 3 "
    "may have been revised after the means were taken, and the differences in their rows follow from them.",
)


def check_table2(context: Context) -> Values:
    """The diagonal is a model on the whole of its own database."""
    table1, note = (
        PUBLISHED.numbers("table1"),
        "Table 1's TR, VAL and TS, weighted 64 to 16 to 20; kappa is not linear.",
    )
    return {
        (row, f"M({row.split()[0]})"): Value(
            sum(share * table1[row, part] for part, share in _SHARES.items()),
            Evidence.ARITHMETIC,
            _NOT_LINEAR,
            note,
            relation=Relation.ABOUT,
        )
        for row in dict.fromkeys(row for row, _ in table1)
    }


def check_table3(context: Context) -> Values:
    """A copy, minimum or maximum survives rounding exactly; a mean was taken before rounding."""
    sources = {"Local": "Table 1's TS.", "External min": "From Table 2.", "External max": "From Table 2."}
    cause = "One of the two tables was copied from another run, or mistyped."
    return {
        cell: Value(number, Evidence.ARITHMETIC, 0, sources[cell[1]], cause)
        if cell[1] in sources
        else Value(number, Evidence.ARITHMETIC, _ROUNDING, "The mean of five values in Table 2.", cause)
        for cell, number in summaries.table3_from(PUBLISHED.numbers("table1"), PUBLISHED.numbers("table2")).items()
    }


def check_table4(context: Context) -> Values:
    """The paper averages Table 3 as printed, so no rounding of the inputs is allowed for."""
    table3 = PUBLISHED.numbers("table3")
    return {cell: _table4_value(table3, cell, number) for cell, number in summaries.table4_from(table3).items()}


def check_table5(context: Context) -> Values:
    note = f"Table 3's rows for {summaries.BEST}."
    return {
        cell: Value(kappa, Evidence.ARITHMETIC, note=note)
        for cell, kappa in summaries.table5_from(PUBLISHED.numbers("table3")).items()
    }


def check_text(context: Context) -> Values:
    table4 = PUBLISHED.numbers("table4")
    numbers = {(f"{summaries.BEST}, {name}", "Kappa"): table4[summaries.BEST, name] for name in ("I", "III")}
    for name in (f"{first} vs {second}" for first, second in summaries.DIFFERENCES):
        sizes = [abs(number) for (_, column), number in table4.items() if column == name]
        numbers |= {(f"Least {name}", "Kappa"): min(sizes), (f"Greatest {name}", "Kappa"): max(sizes)}
    return {cell: Value(number, Evidence.ARITHMETIC, note="From Table 4.") for cell, number in numbers.items()}


def _table4_value(table3: summaries.Numbers, cell: Cell, number: float) -> Value:
    configuration, column = cell
    if column not in summaries.AVERAGED:
        first, second = column.split(" vs ")
        return Value(number, Evidence.ARITHMETIC, 0, f"{second} minus {first}, both from Table 3.", _MEANS)
    terms = summaries.across(table3, configuration, summaries.AVERAGED[column])
    note = f"The mean of {', '.join(f'{term:.2f}' for term in terms)} in Table 3."
    return Value(number, Evidence.ARITHMETIC, 0, note, _MEANS)
