"""How each table follows from those before it (section 3), for printed and for retrained numbers alike."""

from statistics import fmean

from dsn_lite.claims.ledger import Cell
from dsn_lite.claims.printed import Numbers

DATABASES = ("HMC", "Dublin", "SHHS", "Telemetry", "DREAMS", "ISRUC")
BEST = "CNN_LSTM_5"
# Table 4's first columns, and the columns of Table 3 that they average.
AVERAGED = {"I": "Local", "II": "External mean", "III": "Ensemble"}
DIFFERENCES = (("I", "II"), ("I", "III"), ("II", "III"))


def table3_from(table1: Numbers, table2: Numbers) -> dict[Cell, float]:
    """All but the ensemble, which needs predictions."""
    numbers = {(row, "Local"): kappa for (row, column), kappa in table1.items() if column == "TS"}
    for row in dict.fromkeys(row for row, _ in table2):
        others = [(row, f"M({database})") for database in DATABASES if database != row.split()[0]]
        if external := [table2[cell] for cell in others if cell in table2]:
            numbers[row, "External min"], numbers[row, "External max"] = min(external), max(external)
            numbers[row, "External mean"] = fmean(external)
    return numbers


def table4_from(table3: Numbers) -> dict[Cell, float]:
    numbers: dict[Cell, float] = {}
    for configuration in dict.fromkeys(row.split()[1] for row, _ in table3):
        means = {
            name: fmean(kappas)
            for name, column in AVERAGED.items()
            if (kappas := across(table3, configuration, column))
        }
        numbers |= {(configuration, name): mean for name, mean in means.items()}
        numbers |= {(configuration, f"{a} vs {b}"): means[b] - means[a] for a, b in DIFFERENCES if {a, b} <= set(means)}
    return numbers


def table5_from(table3: Numbers) -> dict[Cell, float]:
    """The "our results" columns, which Table 6 repeats."""
    numbers: dict[Cell, float] = {}
    for name, column in (("Local", "Local"), ("External", "Ensemble")):
        cells = {database: (f"{database} {BEST}", column) for database in DATABASES}
        if kappas := {(database, name): table3[cell] for database, cell in cells.items() if cell in table3}:
            numbers |= kappas | {("Range min", name): min(kappas.values()), ("Range max", name): max(kappas.values())}
    return numbers


def across(table3: Numbers, configuration: str, column: str) -> list[float]:
    cells = [(f"{database} {configuration}", column) for database in DATABASES]
    return [table3[cell] for cell in cells if cell in table3]
