"""Table I, from the authors' lists of nights, the scorings that they released, and whichever sets are present."""

import json
from collections.abc import Callable
from functools import partial
from statistics import fmean

import numpy as np

from dsn_lite._util.console import track
from dsn_lite.claims.ledger import Cause, Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dod_scorings import DodScorings, final_archive, read_hypnograms, sleep_minutes
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.public.sleep_edf import read_sheet
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.papers.robustsleepnet.results.checks.result_files import MISCOPIED, read
from dsn_lite.papers.robustsleepnet.results.corpus import SETS, authors_name
from dsn_lite.recordings.hypnogram import W

_READING = "We count all nights present, and read them our way: the authors count stage 4 of the NSRR sets as unscored."
_SEXES = Cause(
    "sleep-edf-sexes",
    "Table I gives Sleep-EDF's share of women as that of men",
    "The printed share is that of the nights of women.",
)
_artifact = partial(Value, evidence=Evidence.ARTIFACTS, cause=MISCOPIED)


def check_table1(context: Context) -> Values:
    values: dict[Cell, Value | Unchecked] = {}
    details = Unchecked("It needs the subjects' details, which are not among the files that dsn-lite reads.")
    for title in SETS:
        values |= {
            (title, column): details for column in ("Male (%)", "Age", "Age SD", "BMI", "BMI SD", "AHI", "AHI SD")
        }
        values[title, "Nights"] = _or_why_not(_nights, context, title)
        values[title, "TST (min)"] = _or_why_not(_sleep_time, context, title)
    for column in ("Male (%)", "Age", "Age SD"):
        values["Sleep-EDF", column] = _or_why_not(_from_sheets, context, column)
    return values


def _or_why_not(check: Callable[[Context, str], Value], context: Context, what: str) -> Value | Unchecked:
    try:
        return check(context, what)
    except (MissingDataError, InputError) as error:
        return Unchecked(str(error))


def _nights(context: Context, title: str) -> Value:
    if title.startswith("DOD"):  # The authors' list has a 56th file of DOD-O, which has no consensus.
        return _artifact(len(_dod(context, title).scorings), note="From the released scorings.")
    if title == "MASS":  # Their list of nights leaves out three that they scored.
        [count] = read(context, "fig_5/LfS_results", "dataset", "LFS", measure="records")[title, "LFS"]
        return _artifact(count, note="From the authors' result file.", is_summary=True)
    [path] = obtain([f"robustsleepnet/scripts/train/config/perf_by_records/{authors_name(title)}.json"], context.data)
    return _artifact(len(json.loads(path.read_bytes())), note="From the authors' list of nights.")


def _sleep_time(context: Context, title: str) -> Value:
    if title.startswith("DOD"):
        minutes = [sleep_minutes(stages) for night in _dod(context, title).scorings.values() for stages in night]
        return _artifact(fmean(minutes), note="From the released scorings, as Guillot et al. 2020 count sleep.")
    if title == "Sleep-EDF":
        labels = read_hypnograms(context.read(final_archive), "consensus/sleep_edf").values()
        return _artifact(fmean(np.sum(stages > W) / 2 for stages in labels), note="From the authors' released labels.")
    nights = []
    for dataset in map(public_dataset, SETS[title].names):
        nights += (of_set := dataset.nights(context.data))
        if len(of_set) < dataset.size:
            raise MissingDataError(
                f"Only {len(of_set)} of {dataset.size} nights of {dataset.name} are present. "
                f"{dataset.remedy(context.data)}"
            )
    hypnograms = (night.hypnogram(night.open()) for night in track(nights, f"Reading {title}", len(nights)))
    mean = fmean(np.sum(hypnogram.stages > W) / 2 for hypnogram in hypnograms)
    return _artifact(mean, note="From the set's scorings.", doubt=_READING)


def _dod(context: Context, title: str) -> DodScorings:
    return context.read(DodScorings.both)[title == "DOD-O"]


def _from_sheets(context: Context, column: str) -> Value:
    sheets = obtain([f"sleep-edfx/{study}-subjects.xls" for study in ("SC", "ST")], context.data)
    nights = [night for sheet in sheets for night in read_sheet(sheet).values()]
    note = "Over the nights in the set's sheets of subjects."
    if column == "Male (%)":
        male = 100 * fmean(night.male for night in nights)
        return _artifact(male, note=note, cause=_SEXES, explained=100 - male)
    ages = np.array([night.age for night in nights])
    return _artifact(ages.mean() if column == "Age" else ages.std(ddof=1), note=note)
