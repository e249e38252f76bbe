"""Table II from our built networks, and the numbers of the abstract and the text that no table holds."""

from dataclasses import replace

from dsn_lite.claims.judging import swap
from dsn_lite.claims.ledger import Cause, Cell, Evidence, Impact, Unchecked, Value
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
_UNKNOWN_SETTINGS = "The paper reports the best of several settings, and does not say which that was."
_PER_CHANNEL = Cause(
    "tsinalis-size",
    "Table II's size of Tsinalis is not the released network's",
    "The authors' released network mixes all channels in its first convolution. The printed size fits one that "
    "convolves each channel alone.",
    Impact.NUMBER,
)

# Each change of F1: its table, and the rows with the higher and the lower value.
_CHANGES = {
    "Gain of the large model": ("table5", "Large", "SimpleSleepNet"),
    "Loss of the small model": ("table5", "SimpleSleepNet", "Small"),
    "Loss with one channel": ("table6", "All channels", "F4-O2"),
}


def check_table2(context: Context) -> Values:
    models = {row: preset.model for row, preset in (recipe.BENCHMARK | recipe.SIZES).items()}
    sizes = {row: Value(_parameters(model), Evidence.ARTIFACTS, note=_NOTE) for row, model in models.items()}
    sizes |= {row: replace(sizes[row], doubt=_UNKNOWN_SETTINGS) for row in _TUNED}
    sizes["Chambon et al."] = Value(
        _parameters(models["Chambon et al."], context=_TIMED_CONTEXT),
        Evidence.ARTIFACTS,
        note=f"{_NOTE} With the {_TIMED_CONTEXT} epochs of the authors' timing script; their benchmark has 9.",
    )
    # Version 0.1 of this package convolved each channel alone.
    per_channel = _parameters(models["Tsinalis et al."], authors_layers=False)
    sizes["Tsinalis et al."] = replace(sizes["Tsinalis et al."], cause=_PER_CHANNEL, explained=per_channel)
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
