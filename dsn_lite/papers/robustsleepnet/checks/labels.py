"""Table I, from whichever sets are present."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.datasets.manifest import obtain
from dsn_lite.datasets.public.sleep_edf import read_sheet
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.papers.robustsleepnet.corpus import SETS
from dsn_lite.progress import track
from dsn_lite.psg.hypnogram import W

_SELECTION = "The paper leaves out some nights without naming them, and counts stage 4 of the NSRR sets as unscored."


def check_table1(context: Context) -> Findings:
    findings: dict[Cell, Value | Unchecked] = {}
    for title in SETS:
        details = Unchecked("It needs the subjects' details, which are not among the files that dsn-lite reads.")
        findings |= {
            (title, column + suffix): details for column in ("Male (%)", "Age", "BMI", "AHI") for suffix in ("", " SD")
        }
        try:
            findings |= _from_dod_scorers(context, title) if title.startswith("DOD") else _from_nights(context, title)
        except (MissingDataError, InputError) as error:
            findings |= {(title, column): Unchecked(str(error)) for column in ("Nights", "TST (min)")}
    try:
        return {**findings, **_from_sheets(context)}
    except MissingDataError as error:
        return findings | {("Sleep-EDF", column): Unchecked(str(error)) for column in ("Male (%)", "Age", "Age SD")}


def _from_dod_scorers(context: Context, title: str) -> Findings:
    nights = context.read(DodScorings.both)[title == "DOD-O"].scorings.values()
    cause = "The paper repeats Guillot et al. 2020, who count sleep only from its third epoch in a row."
    return _row(title, [(stages > W).sum(axis=1).mean() for stages in nights], cause)


def _from_nights(context: Context, title: str) -> Findings:
    nights = []
    for dataset in map(public_dataset, SETS[title].names):
        nights += (found := dataset.nights(context.data))
        if len(found) < dataset.size:
            raise MissingDataError(
                f"Only {len(found)} of {dataset.size} nights of {dataset.name} are present. "
                f"{dataset.remedy(context.data)}"
            )
    nights = [night for night in nights if night.name not in SETS[title].without]
    hypnograms = (night.hypnogram(night.open()) for night in track(nights, f"Reading {title}", len(nights)))
    return _row(title, ((hypnogram.stages > W).sum() for hypnogram in hypnograms), _SELECTION)


def _row(title: str, sleep_epochs: Iterable[float], cause: str) -> Findings:
    minutes = np.array(list(sleep_epochs)) / 2
    numbers = {"Nights": len(minutes), "TST (min)": minutes.mean()}
    return {
        (title, column): Value(number, Evidence.ARTIFACTS, note="From the set's scorings.", cause=cause)
        for column, number in numbers.items()
    }


def _from_sheets(context: Context) -> Findings:
    sheets = obtain([f"sleep-edfx/{study}-subjects.xls" for study in ("SC", "ST")], context.data)
    nights = [night for sheet in sheets for night in read_sheet(sheet).values()]
    ages, male = np.array([night.age for night in nights]), 100 * np.mean([night.male for night in nights])
    causes = {
        "Male (%)": f"Women are {100 - male:.1f}%, so the sexes look swapped; the two sheets code them differently."
    }
    numbers = {"Nights": len(nights), "Male (%)": male, "Age": ages.mean(), "Age SD": ages.std(ddof=1)}
    return {
        ("Sleep-EDF", column): Value(
            number,
            Evidence.ARTIFACTS,
            note="Over the nights in the set's sheets of subjects.",
            cause=causes.get(column, "Probably a slip."),
        )
        for column, number in numbers.items()
    }
