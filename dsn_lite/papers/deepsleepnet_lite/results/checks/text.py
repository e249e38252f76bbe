"""The numbers in the abstract and the text, against the tables that they quote and against Sleep-EDF."""

from dsn_lite.claims.ledger import Cause, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.public.sleep_edf import read_sheet
from dsn_lite.errors import MissingDataError
from dsn_lite.papers.deepsleepnet_lite.archives import year_of
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.papers.deepsleepnet_lite.results.checks import labels
from dsn_lite.papers.deepsleepnet_lite.results.columns import COMPARED, LARGE, SMALL, VARIANTS, best_quoted_accuracy
from dsn_lite.recordings.hypnogram import STAGES

_MISQUOTED = Cause("misquoted", "The text gives another number than its source", "A slip in copying.")


def check_text(context: Context) -> Values:
    rows = _abstract() | _data(context) | _results()
    return {(row, "Printed"): value for row, value in rows.items()}


def _abstract() -> dict[str, Value]:
    table, rows = PUBLISHED.text("table9"), {}
    for variant in (SMALL, LARGE):
        for words, column in (("accuracy", "Accuracy"), ("MF1", "MF1"), ("kappa", "Kappa")):
            before, after = (float(table[f"{variant} {part}", column]) for part in ("all", "mean kept"))
            rows[f"Abstract: {words} on {variant}"] = _from_table(before, "IX")
            rows[f"Abstract: {words} after the query on {variant}"] = _from_table(after, "IX")
    return rows


def _data(context: Context) -> dict[str, Value | Unchecked]:
    rows: dict[str, Value | Unchecked] = {}
    for variant in (SMALL, LARGE):
        counts = {"subjects": labels.subject_count(variant), "recordings": labels.night_count(variant)}
        rows |= {
            f"V: {name} of {year_of(variant)}": _from_set(count, "list of files") for name, count in counts.items()
        }
    names = ("V: men", "V: women", "V: youngest", "V: oldest")
    try:
        [sheet] = obtain([labels.SHEET], context.data)
    except MissingDataError as error:
        return rows | dict.fromkeys(names, Unchecked(str(error)))
    people = {subject: row for (subject, _), row in read_sheet(sheet).items()}.values()
    men, ages = sum(person.male for person in people), [person.age for person in people]
    numbers = men, len(people) - men, min(ages), max(ages)
    return rows | {name: _from_set(number, "sheet of subjects") for name, number in zip(names, numbers, strict=True)}


def _results() -> dict[str, Value]:
    rows = {
        f"VI-C: ECE of {setting.row}": _from_table(float(PUBLISHED.text("table4")[setting.row, "ECE"]), "IV")
        for setting in COMPARED
    }
    for variant, table, label in ((SMALL, "table5", "V"), (LARGE, "table6", "VI")):
        others = {stage: float(PUBLISHED.text(table)[stage, "F1"]) for stage in STAGES}
        rows[f"VI-C: F1 of N1 on {variant}"] = _from_table(others.pop("N1"), label)
        rows[f"VI-C: lowest other F1 on {variant}"] = _from_table(min(others.values()), label)
        rows[f"VI-C: highest other F1 on {variant}"] = _from_table(max(others.values()), label)
    for variant in VARIANTS:
        best, own = best_quoted_accuracy(variant), float(PUBLISHED.text("table8")[variant, "Accuracy"])
        kept = float(PUBLISHED.text("table9")[f"{variant} mean kept", "Accuracy"])
        rows[f"VI-E: accuracy below XSleepNet2 on {variant}"] = _from_table(best - own, "VIII")
        rows[f"VI-F: accuracy after the query on {variant}"] = _from_table(kept, "IX")
    return rows


def _from_table(number: float, label: str) -> Value:
    return Value(number, Evidence.ARITHMETIC, note=f"From Table {label}.", cause=_MISQUOTED)


def _from_set(number: float, source: str) -> Value:
    return Value(number, Evidence.ARTIFACTS, note=f"From Sleep-EDF's {source}.", cause=_MISQUOTED)
