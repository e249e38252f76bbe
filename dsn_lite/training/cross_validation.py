"""The folder that `train --folds` writes: a run for each fold, and their combined measures."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import discard_leftovers, first_text, own_outputs, write_csv, write_text
from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.metrics.cohort import MEASURES, mean_intervals, pooled, pooled_intervals
from dsn_lite.metrics.intervals import Interval
from dsn_lite.training.methods import describe_methods, write_methods
from dsn_lite.training.results import agreements, describe_fine_tuning, describe_labels
from dsn_lite.training.run import NightResult, Run, has_record, locked_run

FORMAT = 1
_NIGHT_COLUMNS = ("name", "subject", "fold", "epochs", *MEASURES)


class CrossValidation:
    """A cross-validation, read from its folder. Every subject is tested once, by a model that has not seen them.

    Args:
        folder: The folder that was given to `train` as `out`, together with `folds`.

    Attributes:
        folder: That folder, as a `Path`.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> _ = dsn_lite.train("deepsleepnet-lite", "nights", "runs/folds", folds=2, settings=brief)
        >>> folds = dsn_lite.CrossValidation("runs/folds")  # also in a later session
        >>> folds
        <CrossValidation 'runs/folds': deepsleepnet-lite:uniform, 2 folds>
        >>> folds.to_dict()["pooled"]["kappa"]
        {'estimate': ..., 'low': ..., 'high': ...}
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = user_path(folder)

    def __repr__(self) -> str:
        try:
            runs = self.runs
            state = f"{runs[0].record.get('label')}, {len(runs)} folds"
        except (InputError, OSError):
            state = "missing, unfinished or damaged"
        return f"<CrossValidation {str(self.folder)!r}: {state}>"

    @property
    def runs(self) -> list[Run]:
        """The `Run` of each fold. It raises an `InputError` unless all folds are finished."""
        runs: list[Run] = []
        while has_record(run := Run(fold_folder(self.folder, len(runs) + 1))):
            runs.append(run)
        if not runs or len(runs) != runs[0].record.get("folds") or not all(run.record["trained"] for run in runs):
            raise InputError(f"{self.folder} is not a finished cross-validation. Let `dsn-lite train --folds` finish.")
        return runs

    def results(self) -> list[NightResult]:
        """Return the predictions for the test nights of all folds, as `Run.results` gives them."""
        return [night for run in self.runs for night in run.results()]

    def to_dict(self) -> dict[str, Any]:
        """Measure accuracy, kappa, macro F1 and weighted F1, as fractions.

        Returns:
            The content of `cross_validation.json`. "pooled" has the measures over all epochs and "mean" their mean over
            the nights, each with its "estimate" and the "low" and "high" ends of a 95% interval over subjects. "nights"
            has each night's measures, and "confusion" the pooled matrix.
        """
        runs = self.runs
        tested = [(fold, night) for fold, run in enumerate(runs, 1) for night in run.results()]
        each = agreements([night for _, night in tested])
        nights, by_subject = [], dict[str, list[Agreement]]()
        for (fold, night), scores in zip(tested, each, strict=True):
            epochs = int(scores.support.sum())
            measures = {name: _number(getattr(scores, name)) for name in MEASURES}
            nights.append({"name": night.name, "subject": night.subject, "fold": fold, "epochs": epochs} | measures)
            if epochs:
                by_subject.setdefault(night.subject, []).append(scores)
        subjects = [pooled(own) for own in by_subject.values()]
        return {
            "kind": "cross-validation",
            "format": FORMAT,
            "model": runs[0].record["label"],
            "folds": len(runs),
            "subjects": len(subjects),
            "pooled": _as_json(pooled_intervals(subjects)),
            "mean": _as_json(mean_intervals(each, [night.subject for _, night in tested])),
            "confusion": pooled(each).confusion.astype(int).tolist(),
            "nights": nights,
        }

    def summary(self) -> str:
        """Return the agreement of each night and of all nights together, as text."""
        measures, results = self.to_dict(), self.results()
        width = max(len(night["name"]) for night in measures["nights"])
        lines = [
            f"{night['name']:<{width}}  fold {night['fold']}, "
            + ", ".join(f"{_lower(label)} {_figure(night[name])}" for name, label in MEASURES.items())
            for night in measures["nights"]
        ]
        lines += [
            f"{measures['folds']} folds, {len(results)} test night(s) of {measures['subjects']} subject(s); 95% "
            "intervals:",
            f"  {'':<13}{'Pooled':<27}Mean of nights",
        ]
        for name, label in MEASURES.items():
            lines.append(f"  {label:<13}{_with_ends(measures['pooled'][name]):<27}{_with_ends(measures['mean'][name])}")
        records = [run.record for run in self.runs]
        return "\n".join([*lines, *describe_labels(results), *describe_fine_tuning(records, results)])


def fold_folder(folder: Path, fold: int) -> Path:
    return folder / f"fold-{fold}"


def report_paths(folder: Path) -> tuple[Path, Path]:
    return folder / "cross_validation.json", folder / "cross_validation.csv"


def is_earlier_report(path: Path) -> bool:
    """Recognise the two reports by their content, since they may lack the record that marks them as ours."""
    return first_text(path).startswith(('{\n "kind": "cross-validation"', ",".join(_NIGHT_COLUMNS) + "\n"))


def write_measures(finished: CrossValidation) -> None:
    measures, (whole, by_night) = finished.to_dict(), report_paths(finished.folder)
    with locked_run(finished.folder), own_outputs(is_earlier_report):
        discard_leftovers(finished.folder, (whole, by_night))
        write_text(whole, json.dumps(measures, indent=1) + "\n")
        write_csv(by_night, _NIGHT_COLUMNS, ([night[name] for name in _NIGHT_COLUMNS] for night in measures["nights"]))
    write_methods(finished.folder, describe_methods({measures["model"]: [run.record for run in finished.runs]}))


def _as_json(intervals: Mapping[str, Interval]) -> dict[str, dict[str, float | None]]:
    return {
        name: {end: _number(value) for end, value in interval._asdict().items()} for name, interval in intervals.items()
    }


def _number(value: float) -> float | None:
    return round(value, 6) if math.isfinite(value) else None


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _with_ends(interval: Mapping[str, float | None]) -> str:
    return f"{_figure(interval['estimate'])} ({_figure(interval['low'])} to {_figure(interval['high'])})"


def _lower(label: str) -> str:
    return label[0].lower() + label[1:]
