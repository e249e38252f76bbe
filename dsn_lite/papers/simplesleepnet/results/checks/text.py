"""Table II from our built networks, and the numbers of the abstract and the text that no table holds."""

from dataclasses import replace

from dsn_lite.claims.judging import swap
from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.models.model import Model
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.simplesleepnet import recipe
from dsn_lite.papers.simplesleepnet.results import PUBLISHED
from dsn_lite.papers.simplesleepnet.results.checks.predictions import check_table3, cohorts

_NOTE = "Our network, on DOD-O's channels."
_TIMED_CONTEXT = 21
_TUNED = ("Mixed NN", "SeqSleepNet", "DeepSleepNet")
_OTHER_SETTINGS = (
    "Ours has the settings of the authors' benchmark; their timing script has its own, which we have not built."
)
_UNSETTLED = "No settings that we know give the printed size, and we cannot tell which the authors counted."
# Each change of F1: its table, and the rows with the higher and the lower value.
_CHANGES = {
    "Gain of the large model": ("table5", "Large", "SimpleSleepNet"),
    "Loss of the small model": ("table5", "SimpleSleepNet", "Small"),
    "Loss with one channel": ("table6", "All channels", "F4-O2"),
}


def check_table2(context: Context) -> Values:
    models = {row: preset.model for row, preset in (recipe.BENCHMARK | recipe.SIZES).items()}
    sizes = {row: Value(_parameters(model), Evidence.ARTIFACTS, note=_NOTE) for row, model in models.items()}
    sizes |= {row: replace(sizes[row], doubt=_OTHER_SETTINGS) for row in _TUNED}
    for row, doubt in (("Chambon et al.", ""), ("Tsinalis et al.", _UNSETTLED)):
        usual = f"their benchmark's {models[row].architecture.context} give {sizes[row].number:,.0f}"
        note = f"{_NOTE} With the {_TIMED_CONTEXT} epochs of the authors' timing script; {usual}."
        sizes[row] = Value(_parameters(models[row], context=_TIMED_CONTEXT), Evidence.ARTIFACTS, note=note, doubt=doubt)
    timed = Unchecked("A time on the authors' Titan X, in their code; only they can check it.")
    values: dict[Cell, Value | Unchecked] = {(row, "Seconds a pass"): timed for row in sizes}
    return values | {(row, "Parameters"): size for row, size in sizes.items()}


def _parameters(model: Model, **settings: int) -> int:
    channels = model.channels or public_dataset("dod-o").montage
    return trainable_parameters(replace(model, channels=channels, architecture=replace(model.architecture, **settings)))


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
            printed = PUBLISHED.numbers(table)
            change = printed[f"{name} {higher}", "F1"] - printed[f"{name} {lower}", "F1"]
            values[row, name] = Value(change, Evidence.ARITHMETIC, note=f"The printed F1 of {higher} minus {lower}.")
    return values
