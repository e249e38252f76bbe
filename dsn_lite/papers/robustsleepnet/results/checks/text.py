"""The numbers of the abstract and the text, from the authors' result files and our network."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Relation, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.robustsleepnet.recipe import PRESET
from dsn_lite.papers.robustsleepnet.results import PUBLISHED
from dsn_lite.papers.robustsleepnet.results.checks import result_files
from dsn_lite.papers.robustsleepnet.results.corpus import COLUMNS, SETS

_OTHER_MONTAGE = Cause(
    "loss-with-eeg-and-eog",
    "The text's 1% loss with EEG and EOG is not in the result file",
    "In Figure 4's file, EEG with EOG loses nothing against the whole montage. So the model does better than the "
    "text says. EEG alone loses about 1, but one digit cannot show that the text means that.",
)
_LOSE_MOST = ("MESA", "MrOS")


def check_text(context: Context) -> Values:
    size = Value(trainable_parameters(PRESET.model), Evidence.ARTIFACTS, note="Trainable, in our network.")
    values = {"Parameters": size} | _direct_transfer(context) | _fine_tuning() | _montages(context) | _scorers(context)
    return {(row, "Value"): value for row, value in values.items()}


def _direct_transfer(context: Context) -> dict[str, Value]:
    f1, by_size = result_files.benchmark(context), result_files.means(result_files.by_size(context))
    enough = [int(size) for (title, size), score in by_size.items() if title == "DOD-H" and score > f1[title, "LFS"]]
    numbers = {
        "Direct transfer (% of from scratch)": _percent(f1, "DT", "LFS", SETS),
        "Loss of direct transfer on CAP (points)": _gap(f1, "LFS", "DT", ["CAP"]),
        "Nights with which DOD-H passes from scratch": min(enough),
    }
    return {row: result_files.value(number) for row, number in numbers.items()}


def _fine_tuning() -> dict[str, Value]:
    """The result files lack the columns that are parts of a set."""
    f1 = PUBLISHED.numbers("table2")
    mean = partial(Value, evidence=Evidence.ARITHMETIC, note=f"The mean over Table II's {len(COLUMNS)} columns.")
    doubt = f"The text does not say what it averages; the eight sets give {_percent(f1, 'FT', 'DT', SETS) - 100:.1f}."
    return {
        "Gain of fine-tuning over from scratch (points)": mean(_gap(f1, "FT", "LFS", COLUMNS)),
        "Gain of fine-tuning over from scratch (%)": mean(_percent(f1, "FT", "LFS", COLUMNS) - 100),
        "Gain of fine-tuning over direct transfer (%)": mean(_percent(f1, "FT", "DT", COLUMNS) - 100, doubt=doubt),
    }


def _montages(context: Context) -> dict[str, Value]:
    """The text gives the losses with one EEG as "around"."""
    f1 = result_files.by_montage(context)
    groups = {"": SETS, " on MESA and MrOS": _LOSE_MOST, " on the other sets": set(SETS) - set(_LOSE_MOST)}
    values = {
        f"Loss with one EEG{where} (points)": replace(
            result_files.value(_gap(f1, "All", "One EEG", titles)), slack=0.5, relation=Relation.ABOUT
        )
        for where, titles in groups.items()
    }
    both = result_files.value(_gap(f1, "All", "EEG and EOG", SETS), _OTHER_MONTAGE)
    return values | {"Loss with EEG and EOG (points)": both}


def _scorers(context: Context) -> dict[str, Value]:
    return {
        f"Gain of {source}'s consensus over its scorers (points)": result_files.value(fmean(gains))
        for source, gains in result_files.consensus_gains(context).items()
    }


def _gap(f1: Mapping[Cell, float], first: str, second: str, titles: Iterable[str]) -> float:
    return fmean(f1[title, first] - f1[title, second] for title in titles)


def _percent(f1: Mapping[Cell, float], first: str, second: str, titles: Iterable[str]) -> float:
    return fmean(100 * f1[title, first] / f1[title, second] for title in titles)
