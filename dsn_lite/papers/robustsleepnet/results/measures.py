"""The tables from our runs. Each number is the macro F1 over all epochs of a set (section II-B)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.table import Values
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.papers.robustsleepnet.results.checks.result_files import (
    OTHER_RUN,
    Runs,
    gains_of_consensus,
    mean_by_size,
    released_runs,
    transfer_table,
    with_ranking_doubt,
)
from dsn_lite.papers.robustsleepnet.results.corpus import COLUMNS, SETS
from dsn_lite.training.run import pooled_agreement

_CAUSE = "Training varies from run to run, and only the folds of Sleep-EDF and MASS are the authors'."
_OUR_READING = "We read the set from its own files, and the authors from their converted copies."
_RELEASED_SLACK = 1
_SIX_SETS = "The released model was trained on six other sets, without CAP, where the paper's transfer has seven."
_CAP_MODEL = "The model released for CAP is the one for Sleep-EDF. It was trained on the six sets other than those two."


def f1_of(outcome: StudyResults, setting: str) -> dict[tuple[str, Any], list[float]]:
    """By data set and detail, for each repetition, over the pooled folds."""
    f1_scores: dict[tuple[str, Any], list[float]] = {}
    for (own, title, detail, _), results in outcome.grouped().items():
        if own == setting:
            f1_scores.setdefault((title, detail), []).append(100 * pooled_agreement(results).macro_f1)
    return f1_scores


def scratch(outcome: StudyResults) -> dict[str, float]:
    return {title: fmean(f1) for (title, _), f1 in f1_of(outcome, "LFS").items()}


def by_size(outcome: StudyResults) -> Runs:
    return {(title, str(size)): f1 for (title, size), f1 in f1_of(outcome, "DT").items()}


def by_montage(outcome: StudyResults) -> dict[Cell, float]:
    """`One EEG` is the best single lead."""
    by_cell: dict[Cell, float] = {}
    for (title, name), [f1] in f1_of(outcome, "DT").items():
        cell = title, "One EEG" if name[-1].isdigit() else name
        by_cell[cell] = max(f1, by_cell.get(cell, f1))
    return by_cell


def transfers(outcome: StudyResults) -> dict[Cell, float]:
    return transfer_table(
        {(source, target): f1 for (target, source), [f1] in f1_of(outcome, "DT").items()}, scratch(outcome)
    )


def benchmark(outcome: StudyResults) -> dict[Cell, float]:
    by_setting = {setting: f1_of(outcome, setting) for setting in ("LFS", "FT", "DT")}
    return {(title, setting): fmean(f1) for setting, runs in by_setting.items() for (title, _), f1 in runs.items()}


def consensus_gains(outcome: StudyResults) -> dict[str, list[float]]:
    transferred = f1_of(outcome, "DT").items()
    return gains_of_consensus({(source, labels, target): f1 for (target, (source, labels)), [f1] in transferred})


def table2(outcome: StudyResults) -> Values:
    values: dict[Cell, Value] = {}
    for (title, setting), f1 in benchmark(outcome).items():
        if outcome.planner.released:
            values[title, setting] = _of_released_model(outcome, title, f1)
        else:
            values |= _values(outcome, {(title, setting): f1}, [title, *(SETS if setting == "DT" else [])])
    return values


def table4(outcome: StudyResults) -> Values:
    transferred = f1_of(outcome, "DT")
    numbers = {
        ("Mean F1", f"{count} heads"): fmean(f1 for (_, own), [f1] in transferred.items() if own == count)
        for _, count in transferred
    }
    return _values(outcome, numbers, SETS, partial=len({title for title, _ in transferred}) < len(SETS))


def table5(outcome: StudyResults) -> Values:
    transferred = f1_of(outcome, "DT")
    numbers = {cell: fmean(f1 for (_, own), [f1] in transferred.items() if own == cell) for _, cell in transferred}
    return with_ranking_doubt(_values(outcome, numbers, SETS, 3))


def table6(outcome: StudyResults) -> Values:
    numbers = {cell: f1 for cell, [f1] in f1_of(outcome, "DT").items()}
    if not outcome.planner.released:
        return with_ranking_doubt(_values(outcome, numbers, SETS))
    return {
        (title, labels): _of_released_model(outcome, title, f1, is_usual=labels == "Consensus")
        for (title, labels), f1 in numbers.items()
    }


def figure3(outcome: StudyResults) -> Values:
    return _values(
        outcome, mean_by_size(by_size(outcome), scratch(outcome)), SETS, 4, partial=len(scratch(outcome)) < len(SETS)
    )


def figure5(outcome: StudyResults) -> Values:
    return _values(outcome, transfers(outcome), SETS, 5)


def shortfall(outcome: StudyResults, titles: Iterable[str] = SETS, *others: str) -> str:
    return outcome.shortfall((name for title in titles for name in COLUMNS[title][1].names), *others)


def _values(
    outcome: StudyResults,
    numbers: Mapping[Cell, float],
    titles: Iterable[str],
    slack: float = 2,
    *,
    partial: bool = False,
) -> dict[Cell, Value]:
    remarks = ["only some of the target sets"] if partial else []
    short = shortfall(outcome, titles, *remarks)
    return {cell: outcome.value(number, slack, short, _CAUSE) for cell, number in numbers.items()}


def _of_released_model(outcome: StudyResults, title: str, f1: float, *, is_usual: bool = True) -> Value:
    """The released models are Figure 4's, so they are judged by its file, which scores them on the usual labels."""
    value = outcome.value(f1, 0, shortfall(outcome, [title]), _OUR_READING)
    value = replace(value, note=f"{value.note} {_CAP_MODEL if title == 'CAP' else _SIX_SETS}")
    if value.evidence == Evidence.REDUCED:
        return value
    try:
        reference = outcome.planner.context.once(released_runs).get(title) if is_usual else None
    except MissingDataError as error:
        return replace(value, doubt=f"{OTHER_RUN} {error}")
    if reference is None:
        return replace(value, doubt=f"{OTHER_RUN} The authors give no score of the released model here.")
    note = (
        f"{value.note} The paper's table is of other runs, so the published number here is the authors' own score of "
        f"this model, from Figure 4's file. The tolerance is {_RELEASED_SLACK}."
    )
    return replace(value, slack=_RELEASED_SLACK, note=note, reference=f"{reference:.1f}")
