"""Evaluating each night in a table of predictions and scorings, and pooling the results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dsn_lite._util.console import track
from dsn_lite.analysis.alignment import aligned, compare_aligned
from dsn_lite.analysis.evaluation import Evaluation, pool
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.lights import LightsSource
from dsn_lite.nights.names import night_name
from dsn_lite.nights.predicted import PredictionReader, nights_without_a_prediction, scorers_of
from dsn_lite.nights.reading import ScoredNight
from dsn_lite.nights.selection import most_checked, read_files
from dsn_lite.nights.table import NightFiles, NightTable
from dsn_lite.recordings.hypnogram import whole_epochs
from dsn_lite.scorings import holds_stages
from dsn_lite.weight_files.numpy_archive import is_numpy_file


def evaluate_table(
    table: NightTable,
    in_memory: Mapping[str, ScoredNight],
    reader: PredictionReader,
    lights: LightsSource,
    *,
    sources: tuple[str, str],
    by_own_labels: bool,
) -> Evaluation:
    """Compare every night that has both sides. One that cannot be compared is warned of and left out.

    Args:
        in_memory: The predictions that have been read already, by their nights' names.
        sources: What the user gave as the predictions and as the scorings, for messages.
        by_own_labels: Whether the predictions' own labels serve if no night has a scoring.
    """
    may_be_a_night = partial(_may_be_a_night, codes=reader.options.codes)
    failed = {str(path): cause for path, cause in table.ambiguous.items() if may_be_a_night(path)}
    failed |= {night.name: night.failure for night in table.nights if night.failure}
    nights = [night for night in table.nights if not night.failure]
    takes_all = by_own_labels and not any(night.scorings for night in nights)
    without = nights_without_a_prediction(nights)
    paired = [night for night in nights if night not in without and (night.scorings or takes_all)]
    reader.scorings.timelines.check_count(len(paired))
    results = {}
    for night in track(paired, "Comparing", len(paired)):
        try:
            if result := _evaluate_pair(night, in_memory.get(night.name), reader, lights):
                results[night.name] = result
        except InputError as error:
            failed[night.name] = str(error)
    if not results:
        raise _nothing_compared(table, *sources, failed, any_paired=bool(paired))
    for name, cause in failed.items():
        warn(f"{name} is left out: {cause}")
    alone = [night for night in nights if night.name not in results and night.name not in failed]
    strays = [[file.path for file in night.predictions] or [Path(night.name)] for night in alone]
    strays += [[file.path] for file in table.unmatched]
    unpaired = [stray for files in strays if (stray := next(filter(may_be_a_night, files), None))]
    return pool(results, list(dict.fromkeys(unpaired)), failed)


def _evaluate_pair(
    night: NightFiles, ours: ScoredNight | None, reader: PredictionReader, lights: LightsSource
) -> Evaluation | None:
    """Return None if the night's only stages are the prediction's own."""
    recording = reader.scorings.timelines.of_night(night) if ours is None else ours.recording
    if ours is None:

        def read(paths: Sequence[Path]) -> list[ScoredNight]:
            own = [file for file in night.predictions if file.path in paths]
            return read_files(partial(reader.read, fallback=recording), own, night, None)

        ours = reader.own_among([file.path for file in night.predictions], night.name, read)
    files = scorers_of(night, ours)
    if not files and not ours.has_labels:
        return None
    scorings = reader.for_references(ours)
    if night.listed and night.listed.column:
        scorings = replace(scorings, column=night.listed.column)
    epochs = whole_epochs(recording.duration) if recording else None if ours.arrays else len(ours.hypnogram)
    theirs = most_checked(read_files(partial(scorings.read, fallback=recording), files, night, epochs)) if files else []
    return compare_aligned(*aligned(replace(ours, subject=night.subject or ours.subject), theirs), lights, night)


def _may_be_a_night(file: Path, codes: str | None) -> bool:
    return not file.exists() or is_numpy_file(file) or holds_stages(file, codes)


def _nothing_compared(
    table: NightTable, predictions: str, scorings: str, failed: Mapping[str, str], *, any_paired: bool
) -> InputError:
    if failed or any_paired:
        cause = next(iter(failed.values()), "The only stages that they have are the model's own. Add the scorings.")
        return InputError(f"No night of {predictions} can be compared. {cause}")
    ours = ", ".join(night.name for night in table.nights[:3]) or "nothing"
    theirs = ", ".join(night_name(file.path.absolute()) for file in table.unmatched[:3]) or "nothing"
    return InputError(
        f"No night of {predictions} ({ours}) has a partner in {scorings} ({theirs}). Start each scoring's "
        "name with its night's, as in night1.csv and night1.scoring.xml, or give a list of nights."
    )
