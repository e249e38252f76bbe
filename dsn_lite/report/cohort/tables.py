"""What `evaluate` and `statistics` print."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.table import Table

from dsn_lite._util.console import counted
from dsn_lite.analysis.sleep_statistics import DEFINITIONS
from dsn_lite.errors import printable
from dsn_lite.metrics.cohort import MEASURES
from dsn_lite.report.terminal import plain_table

Result = Mapping[str, Any]

_REVIEWED_PERCENTS = 0, 5, 10, 20, 30
_BRIEF = {"sleep_min": "Sleep", "sleep_latency_min": "Latency", "waso_min": "WASO", "efficiency_percent": "Efficiency"}


def describe(result: Result) -> Iterator[str | Table]:
    """Yield the lines and tables to print for the result of `Evaluation.to_dict`."""
    yield from describe_columns(result["columns"])
    yield from _overall(result)
    yield ""
    votes = " Epochs count by their share of votes." if result["scorers"] > 1 else ""
    yield f"Rows are the reference, columns the prediction.{votes}"
    yield _confusion(result)
    if result["between_scorers"]:
        yield from ("", "The scorers' agreement with each other.", _between_scorers(result))
    if "calibration" in result:
        yield from ("", *describe_calibration(result["calibration"]))
    if "nights" in result:
        yield from ("", _nights(result), "", "Sleep statistics, prediction minus reference.", _differences(result))
        for heading, names in (("Without a partner", result["unpaired"]), ("Left out, as warned", result["failed"])):
            if names:
                yield from ("", f"{heading}:", *(f"  {name}" for name in names))


def describe_columns(readings: Sequence[Mapping[str, str]]) -> Iterator[str]:
    """Say which columns or arrays were read as what, with one line for each way in which the files were read."""
    for columns in readings:
        prediction, probabilities, truth = (columns[role] for role in ("prediction", "probabilities", "truth"))
        parts = [f"the highest of {prediction}" if prediction == probabilities else prediction]
        parts[0] += " as the prediction"
        parts += [f"{probabilities} as its probabilities"] if probabilities not in ("", prediction) else []
        parts += [f"{truth} as the true labels"] if truth else []
        yield printable(f"Read {', and '.join(parts)}.")


def describe_calibration(calibration: Result | None) -> Iterator[str]:
    """Yield the lines to print for the result of `Calibration.to_dict`."""
    if not calibration:
        return
    review, by_night = calibration["review"], list(calibration["ece_by_night"].values())
    ends = "" if None in calibration["ece_interval"] else f" (95% interval {_range(calibration['ece_interval'])})"
    yield f"Calibration, pooled over {calibration['epochs']:,} epochs"
    floor = calibration["ece_if_calibrated"]
    yield f"  ECE          {calibration['ece']:.3f}{ends}; a calibrated model would show {floor:.3f}"
    yield "  Predicted as " + ", ".join(f"{stage} {_number(ece)}" for stage, ece in calibration["ece_by_stage"].items())
    if len(by_night) > 1:
        yield f"  By night     {_range([min(by_night), max(by_night)])}"
    yield f"  AUROC        {_number(calibration['auroc'])}, of low confidence for finding the errors"
    if (similarity := calibration["soft_consensus_similarity"]) is not None:
        yield f"  Similarity   {similarity:.3f}, the mean cosine with the scorers' soft consensus"
    yield "Kappa after a review of each night's least sure epochs. It is agreement with the reviewer only."
    yield "  " + ", ".join(f"{percent}%: {_number(review['kappa'][percent])}" for percent in _REVIEWED_PERCENTS)
    if review["share_needed"] is not None:
        if review["share_needed"]:
            yield f"  Reviewing {review['share_needed']:.0%} of the epochs raises kappa to {review['target']:.2f}"
        else:
            yield f"  Kappa reaches {review['target']:.2f} without any review"
        if len(by_night) > 1:
            yield "  Single nights need {min:.0%} to {max:.0%}, with a median of {median:.0%}".format_map(
                review["spread"]
            )


def statistics_table(rows: Sequence[Result]) -> Table:
    headings = (f"{name}\n{DEFINITIONS[key][1]}" for key, name in _BRIEF.items())
    table = plain_table("Night", *headings, "Unstaged\nmin", "Lights\nknown", "Unchecked\nepochs")
    repeated = repeated_nights(rows)
    for row in rows:
        lights = ", ".join(end for end in ("off", "on") if not math.isnan(row[f"lights_{end}_s"]))
        values = (_number(row[key], ".1f") for key in _BRIEF)
        table.add_row(
            row_name(row, repeated),
            *values,
            f"{row['unscored_min']:.1f}",
            lights or "no",
            f"{row['model_labelled_epochs']:,}",
        )
    return table


def repeated_nights(rows: Sequence[Result]) -> set[str]:
    return {night for night, count in Counter(row["night"] for row in rows).items() if count > 1}


def row_name(row: Result, repeated: set[str]) -> str:
    """Name a row after its night. If the night has several rows, add the scorer and the sleep period."""
    if row["night"] not in repeated:
        return row["night"]
    period = f"period {row['period']}" if row["periods"] > 1 else ""
    return ", ".join(filter(None, [row["night"], "model" if row["model"] else row["scorer"], period]))


def _between_scorers(result: Result) -> Table:
    table = plain_table("Scorers", "Epochs", "Accuracy", "Kappa")
    for pair in result["between_scorers"]:
        table.add_row(
            " and ".join(pair["scorers"]), f"{pair['epochs']:,}", _number(pair["accuracy"]), _number(pair["kappa"])
        )
    return table


def _overall(result: Result) -> Iterator[str]:
    nights, scorers, checked = len(result.get("nights", ())), result["scorers"], result["checked"]
    voters = f"up to {scorers}" if nights else scorers
    reference = "one scorer" if scorers == 1 else f"the consensus of {voters} scorers"
    if result["model_labelled"]:
        reference = f"a reference in which {result['model_labelled']:,} are model-labelled"
    extent = f" of {counted(nights, 'night')}, pooled," if nights else ""
    yield f"{result['epochs']:,} epochs{extent} against {reference}"
    if result.get("subjects", nights) < nights:
        yield f"They are of {result['subjects']} subject(s), and the intervals are over those"
    if result["unstaged"]:
        yield f"{result['unstaged']:,} more are scored there but not in the prediction, and are left out"
    if "monte_carlo" in result:
        yield "Without Monte Carlo dropout"
    yield from _measures(result)
    if result["model_labelled"] and checked["epochs"]:
        yield f"Only the {checked['epochs']:,} that a person checked, which are usually the hardest"
        yield from (f"  {name:<12} {_number(checked[key])}" for key, name in MEASURES.items())
    if sampled := result.get("monte_carlo"):
        yield f"With Monte Carlo dropout, as the mean of {sampled['samples']} samples; all else is without it"
        yield from _measures(sampled)
        if "calibration" in sampled:
            yield f"  {'ECE':<12} {_number(sampled['calibration']['ece'])}"


def _measures(result: Result) -> Iterator[str]:
    for key, name in MEASURES.items():
        ends = result["intervals"][key]
        yield f"  {name:<12} {_number(result[key])}" + ("" if None in ends else f"  (95% interval {_range(ends)})")


def _confusion(result: Result) -> Table:
    table, form = plain_table("", *result["stages"], "F1"), ".0f" if result["scorers"] == 1 else ".1f"
    for stage, counts in zip(result["stages"], result["confusion"], strict=True):
        table.add_row(stage, *(format(count, form) for count in counts), _number(result["f1"][stage]))
    return table


def _nights(result: Result) -> Table:
    counts = {"epochs": "Epochs"}
    if result["scorers"] > 1:
        counts["scorers"] = "Scorers"
    if result["model_labelled"]:
        counts["model_labelled"] = "Unchecked"
    table = plain_table("Night", *counts.values(), "Accuracy", "Macro F1", "Kappa", "95% interval")

    def measures(scores: Result) -> list[str]:
        return [
            *(_number(scores[key]) for key in ("accuracy", "macro_f1", "kappa")),
            _range(scores["intervals"]["kappa"]),
        ]

    for night in result["nights"]:
        table.add_row(night["night"], *(f"{night[key]:,}" for key in counts), *measures(night))
    table.add_row("Mean", *("" for _ in counts), *measures(result["mean_of_nights"]))
    return table


def _differences(result: Result) -> Table:
    table = plain_table("", "Nights", "Bias", "95% interval", "Limits of\nagreement")
    for key, difference in result["bland_altman"].items():
        name, unit, _ = DEFINITIONS[key]
        ranges = (_range(difference[part], "+.1f") for part in ("interval", "limits"))
        table.add_row(
            ", ".join(filter(None, (name, unit))),
            str(difference["nights"]),
            _number(difference["bias"], "+.1f"),
            *ranges,
        )
    return table


def _range(ends: Sequence[float | None], form: str = ".3f") -> str:
    return "n/a" if None in ends else " to ".join(_number(end, form) for end in ends)


def _number(value: float | None, form: str = ".3f") -> str:
    return "n/a" if value is None or math.isnan(value) else format(value, form)
