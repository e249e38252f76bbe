"""The numbers of the abstract and the text that no table holds, or that it holds otherwise."""

from dataclasses import replace
from pathlib import Path

from dsn_lite.claims.judging import swap
from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.printed import read_numbers
from dsn_lite.claims.table import Context, Values
from dsn_lite.papers.simplesleepnet.checks.predictions import check_table3, cohorts

PUBLISHED = Path(__file__).parents[1] / "published"
# Each change of F1: its table, and the rows with the higher and the lower value.
_CHANGES = {
    "Gain of the large model": ("table5", "Large", "SimpleSleepNet"),
    "Loss of the small model": ("table5", "SimpleSleepNet", "Small"),
    "Loss with one channel": ("table6", "All channels", "F4-O2"),
}


def check_text(context: Context) -> Values:
    table3 = context.once(check_table3)
    values: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        name, scorers = cohort.name, f"{cohort.name} Scorers (avg.)"
        values["Nights", name] = Value(len(cohort.files.scorings), Evidence.ARTIFACTS, note="The released scorings.")
        values["Abstract: SimpleSleepNet's F1", name] = table3[f"{name} SimpleSleepNet", "F1"]
        values["Abstract: the scorers' F1", name] = replace(
            table3[scorers, "F1"], cause=swap("F1", "Accuracy"), explained=table3[scorers, "Accuracy"].number
        )
        values |= {("The scorers' F1 for N1", name + part): table3[scorers, f"N1{part}"] for part in ("", " SD")}
        for row, (table, higher, lower) in _CHANGES.items():
            printed = read_numbers(PUBLISHED / f"{table}.csv")
            change = printed[f"{name} {higher}", "F1"] - printed[f"{name} {lower}", "F1"]
            values[row, name] = Value(change, Evidence.ARITHMETIC, note=f"The printed F1 of {higher} minus {lower}.")
    return values
