"""Comparing a user's model with a paper's, by that paper's protocol: the function behind `dsn-lite compare`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.folders import PathLike, data_folder, user_path
from dsn_lite.analysis.comparison import Benchmark, Comparison, compare_with
from dsn_lite.api.given_predictions import joined, nights_in_files, nights_in_memory
from dsn_lite.claims.table import Context
from dsn_lite.datasets.dataset import abridged
from dsn_lite.errors import InputError, warn
from dsn_lite.nights import NightTable
from dsn_lite.nights.predicted import (
    PredictionReader,
    least_checked,
    nights_without_a_prediction,
    of_public_set,
    prediction_files,
)
from dsn_lite.nights.reading import ScoredNight, ScoringReader, read_all
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.papers.deepsleepnet_lite.results.benchmark import table8
from dsn_lite.papers.simplesleepnet.results.benchmark import table3
from dsn_lite.predictions.alignment import BY_TIMES, Placed, place, spread
from dsn_lite.predictions.checks import warn_if_shifted
from dsn_lite.predictions.predicted import Predicted, ReadOptions
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED
from dsn_lite.report.cohort.comparison_files import check_comparison_folder, write_comparison, write_export

_BENCHMARKS = {"dod-h": table3, "dod-o": table3, "sleep-edf-2013": table8, "sleep-edf-2018": table8}


def compare(
    predictions: Any,
    on: str,
    name: str = "Your model",
    out: PathLike | None = None,
    *,
    export: PathLike | None = None,
    codes: str | None = None,
    column: str | int | None = None,
    reference_column: str | int | None = None,
    data: PathLike | None = None,
) -> Comparison:
    """Score your predictions by a paper's protocol, and give their paired difference from each of its models.

    It needs no signals and no training. The reference stages are downloaded on first use.

    Args:
        predictions: Your stages, of shape (epochs,), or probabilities, of shape (epochs, 5), for each night. Give a
            dictionary of arrays, a folder with one file for each night, a table that names each row's night, or a
            `CrossValidation`. Each name must hold the name of its night, such as "SC4001".
        on: The data set. "dod-h" and "dod-o" follow SimpleSleepNet's Table III, and "sleep-edf-2013" and
            "sleep-edf-2018" follow DeepSleepNet-Lite's Table VIII.
        name: What the tables call your model.
        out: A folder for the plots, and for the tables in Markdown, LaTeX and CSV. By default nothing is written.
        export: A folder to write the paper's folds and reference stages to, for training in any framework.
        codes: What the integers and unknown words in your files mean, as for `read_hypnogram`. By default 0 to 4 are W
            to REM.
        column: The column or array that holds the prediction, where its name does not show it.
        reference_column: The column or array of true stages beside it, where its name does not show it. They are used
            to align the epochs.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A `Comparison`. If nights or epochs are missing, it is `partial` and a warning says so.

    Raises:
        InputError: If no prediction is named after a night of the set, or one does not fit its night.
        MissingDataError: If the reference stages are absent and cannot be downloaded.

    Example:
        >>> import numpy as np
        >>> import dsn_lite
        >>> predictions = {"SC4001": np.full(841, 2)}  # one night, all of it called N2
        >>> comparison = dsn_lite.compare(predictions, on="sleep-edf-2013", name="Always N2")
        >>> round(comparison.values["accuracy"], 2), comparison.partial
        (0.3, True)
    """
    if not name.strip():
        raise InputError("The model's name is empty. Give one with --name.")
    folder = None if out is None else user_path(out)
    if folder is not None:
        check_comparison_folder(folder)
    benchmark = find_benchmark(on, data)
    options = ReadOptions.of(codes, column, reference_column)
    reader = PredictionReader(options, ScoringReader(Timelines(), codes or "dod", own_clock=True))
    nights = _given_nights(predictions, benchmark, reader)
    result = compare_with(benchmark, name, _placed(nights, benchmark, name))
    if result.partial:
        warn(result._shortfall)
    if export is not None:
        write_export(benchmark, user_path(export))
    if folder is not None:
        write_comparison(result, folder)
    return result


def find_benchmark(name: str, data: PathLike | None) -> Benchmark:
    if (build := _BENCHMARKS.get(str(name).lower())) is None:
        raise InputError(f"{name} is not a set to compare on. Choose from: {', '.join(_BENCHMARKS)}.")
    return build(name.lower(), Context(data_folder(data)))


def _given_nights(predictions: Any, benchmark: Benchmark, reader: PredictionReader) -> dict[str, ScoredNight]:
    in_memory, files, source = nights_in_memory(predictions, reader.options), [], "the predictions"
    if in_memory is None or "" in in_memory:
        if not isinstance(predictions, str | Path) or not (path := user_path(predictions)).exists():
            raise InputError(
                f"{str(predictions)[:200]} is not a folder of predictions, a dictionary or a cross-validation."
            )
        files = prediction_files(path)
        by_file = nights_in_files((file.path for file in files), reader)
        in_memory, files, source = joined(by_file), [file for file in files if file.path not in by_file], str(path)
    table = of_public_set(list(benchmark.nights), files, in_memory)
    _report_unmatched(table, benchmark, source)
    without, nights = nights_without_a_prediction(table.nights), {}
    for night in table.nights:
        found = [in_memory[alias[0]] for alias in night.aliases]
        if night.predictions and night not in without:
            paths = [file.path for file in night.predictions]
            found.append(reader.own_among(paths, night.name, partial(read_all, reader.read)))
        if found:
            nights[night.name] = least_checked(found)
    return nights


def _report_unmatched(table: NightTable, benchmark: Benchmark, source: str) -> None:
    others = [file.name for file in table.unmatched]
    if not table.nights:
        raise InputError(
            f"Nothing in {source} ({abridged(others, 3) or 'it is empty'}) is named after a night of "
            f"{benchmark.title}, such as {next(iter(benchmark.nights))}. --export writes the nights' names."
        )
    if others:
        warn(f"Not named after one night of {benchmark.title}, and left out: {abridged(others)}.")


def _placed(nights: dict[str, ScoredNight], benchmark: Benchmark, name: str) -> dict[str, Placed]:
    placed, faults = {}, []
    for night, given in nights.items():
        try:
            placed[night] = _place_night(given, benchmark, night)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(
            faults[0] + (f" {len(faults) - 1} more of the {len(nights)} nights do not fit." if faults[1:] else "")
        )
    stages = [placement.predicted.stages[benchmark.nights[night].span] for night, placement in placed.items()]
    references = [benchmark.nights[night].reference.stages for night in placed]
    if not ((np.concatenate(stages) != UNSCORED) & (np.concatenate(references) != UNSCORED)).any():
        raise InputError(f"{name} gives no stage to any epoch that {benchmark.title} scores. Check the files.")
    for night, own, reference in zip(placed, stages, references, strict=True):
        if (arrays := nights[night].arrays) is None or arrays.labels is None:
            warn_if_shifted(nights[night].title, own, reference)
    return placed


def _place_night(given: ScoredNight, benchmark: Benchmark, name: str) -> Placed:
    night, stages = benchmark.nights[name], given.hypnogram.stages
    predicted = given.arrays or Predicted(stages, given.probabilities)
    if given.arrays is None:
        # A scoring with times of its own is unscored up to its first row.
        epochs = np.round(given.hypnogram.onsets / EPOCH_SECONDS).astype(np.intp)
        staged = epochs[stages != UNSCORED]
        if len(staged) and staged[0] == night.span[0] > 0 and epochs[-1] == night.span[-1]:
            return Placed(spread(predicted, epochs, night.scorings.shape[1]), BY_TIMES)
    return place(given.title, predicted, night.scorings, night.conventions)
