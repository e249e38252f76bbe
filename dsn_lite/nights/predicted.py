"""Finding the nights that a model has predicted, and reading each prediction with any true labels beside it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsn_lite._util.folders import walk_files
from dsn_lite._util.text import plain_name
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.nights.given_paths import may_hold_stages
from dsn_lite.nights.list_file import is_night_list, read_night_lists
from dsn_lite.nights.matching import mentioned_night
from dsn_lite.nights.names import loose, place_of, stem_of, without_model_words
from dsn_lite.nights.reading import ScoredNight, ScoringReader, of_arrays, recording_markers
from dsn_lite.nights.table import NightFile, NightFiles, NightTable
from dsn_lite.predictions.columns import as_probabilities
from dsn_lite.predictions.files import read_labels, read_predictions, scores_in_yasa_json
from dsn_lite.predictions.predicted import Predicted, ReadOptions
from dsn_lite.predictions.roles import names_a_prediction, names_the_truth
from dsn_lite.recordings.hypnogram import STAGES, Stages
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings.vocabulary import squeezed
from dsn_lite.staged.table import CHECKED, SCORER, read_staged_table
from dsn_lite.weight_files.numpy_archive import is_numpy_file

_SAME_ROWS = 0.95  # If more stages than this are the most probable ones, the probabilities are of the same epochs.
_OF_A_SCORER = re.compile(r"\b(scoring|scored|annot\w*)\b")


@dataclass(frozen=True)
class PredictionReader:
    """Reads predictions with the user's options. `scorings` reads those that are in a scoring's format."""

    options: ReadOptions
    scorings: ScoringReader

    def read(self, path: Path, fallback: Recording | None = None) -> ScoredNight:
        """Read a file of one night. `fallback` is the recording to align it with, if it has none of its own."""
        nights = self.nights_in(path, fallback or self.scorings.timelines.of(path))
        if len(nights) > 1:
            raise InputError(
                f"{path} holds several nights ({', '.join(list(nights)[:5])}). Give the folder of their scorings, or "
                "one file a night."
            )
        if nights:
            return nights[""]
        night = replace(self.scorings, column=self.options.column, automatic=True).read(path, fallback)
        return replace(night, probabilities=_probabilities(path, night))

    def nights_in(self, path: Path, recording: Recording | None = None) -> dict[str, ScoredNight]:
        """Read a model's outputs by night. A single night has an empty name, and a scoring gives no nights."""
        nights = None if _is_of_stage(path) else read_predictions(path, replace(self.options, recording=recording))
        return {name: _of_file(path, name, night, recording) for name, night in (nights or {}).items()}

    def own_among(
        self, files: Sequence[Path], night: str, read: Callable[[Sequence[Path]], Sequence[ScoredNight]]
    ) -> ScoredNight:
        """Choose the prediction among a night's files, which are read with `read`.

        An array without true labels takes them from a companion file, such as `01_true.npy` beside `01_pred.npy`.
        """
        has_folders = len({file.parent for file in files}) > 1

        def is_named(names: Callable[[Path, str], bool], file: Path) -> bool:
            return names(file, night) or (has_folders and names(file.parent, night))

        truths = [file for file in files if is_named(is_named_as_truth, file)]
        scorings = read([file for file in files if file not in truths] or files)
        named = [one for one in scorings if one.from_model or (one.path and is_named(is_named_as_prediction, one.path))]
        chosen = least_checked(named or scorings)
        if chosen.arrays is None or chosen.arrays.labels is not None or len(truths) != 1 or chosen.path in truths:
            return chosen
        if (labels := self._labels_in(truths[0])) is None or len(labels) != len(chosen.arrays):
            return chosen
        return replace(chosen, arrays=replace(chosen.arrays, labels=labels), twin=truths[0])

    def for_references(self, ours: ScoredNight) -> ScoringReader:
        """Return the reader for the references. A `column` that chose the prediction must not choose them too."""
        column, taken = self.options.column, ours.arrays.columns.prediction if ours.arrays else ""
        is_spent = column and names_a_prediction(taken) and squeezed(column) in squeezed(taken)
        return replace(self.scorings, column=self.options.reference_column) if is_spent else self.scorings

    def _labels_in(self, twin: Path) -> Stages | None:
        """Read the true labels in a companion file. Return None for a scoring with its own format and times."""
        if is_numpy_file(twin):
            return read_labels(twin)
        if (listed := (read_predictions(twin, ReadOptions(self.options.codes)) or {}).get("")) is None:
            return None
        return listed.stages if listed.labels is None else listed.labels


def as_predictions(table: NightTable, taken: Iterable[Path] = (), names: Iterable[str] = ()) -> NightTable:
    """Return a table in which each night's files count as predictions instead of scorings.

    Args:
        taken: Files to leave out, which have been read already because they name their own nights.
        names: The names of those nights, and of any nights in memory.
    """
    taken, nights = set(taken), []
    for night in table.nights:
        recordings = [path for path in night.recordings if not is_prepared(path)]
        files = tuple(file for file in night.scorings if file.path not in taken and file.path not in recordings)
        if files or night.failure:
            listed = night.listed and replace(night.listed, scorings=())
            nights.append(replace(night, scorings=(), predictions=files, listed=listed))
    places = {name: place_of(Path(name)) for name in names}
    nights += [NightFiles(name, place, folders=place[:-1]) for name, place in places.items()]
    own_names = {loose(night.place[-1]) for night in nights}
    for at, night in enumerate(nights):
        if not night.is_staged and loose((alias := without_model_words(night.place))[-1]) not in own_names:
            nights[at] = replace(night, aliases=(alias,))
    return NightTable(tuple(nights), ambiguous=table.ambiguous)


def prediction_files(path: Path) -> list[NightFile]:
    """Return the files of a model's outputs: this file, those in this folder, or those that this list names."""
    if is_night_list(path):
        rows = read_night_lists([path])
        return [file for row in rows for file in (*map(NightFile, filter(None, [row.staged])), *row.scorings)]
    root, files = (path, walk_files(path)) if path.is_dir() else (path.parent, [path])
    return [NightFile(file, root=root) for file in files if may_hold_stages(file)]


def of_public_set(nights: Sequence[str], files: Iterable[NightFile], names: Iterable[str]) -> NightTable:
    """Return the nights of a public data set that have a prediction, among `files` or the `names` of arrays."""
    aliases, predictions = defaultdict(list), defaultdict(list)
    for name in names:
        aliases[mentioned_night(name, nights)].append((name,))
    for file in files:
        predictions[mentioned_night(file.name, nights)].append(file)
    found = (
        NightFiles(night, (night,), predictions=tuple(predictions[night]), aliases=tuple(aliases[night]))
        for night in nights
        if predictions[night] or aliases[night]
    )
    return NightTable(tuple(found), (*(NightFile(Path(*name)) for name in aliases[None]), *predictions[None]))


def least_checked(scorings: Sequence[ScoredNight]) -> ScoredNight:
    """Return the one of a night's files that has the fewest corrections, and so is the model's own output."""
    chosen = min(
        scorings,
        key=lambda scoring: (-scoring.model_labelled.sum(), scoring.probabilities is None, scoring.is_annotations),
    )
    if not chosen.from_model and len({scoring.hypnogram.stages.tobytes() for scoring in scorings}) > 1:
        titles = " and ".join(scoring.title for scoring in scorings)
        raise InputError(f"{titles} differ, and each may be the night's prediction. Keep one in that folder.")
    return chosen


def scorers_of(night: NightFiles, ours: ScoredNight) -> list[NightFile]:
    """Return the night's reference scorings.

    The prediction's own files are left out, and so is a file named like a prediction beside a scorer's file.
    """
    own = {ours.path.resolve(), ours.path.resolve().with_suffix(".hypnogram.edf")} if ours.path else set()
    own |= {file.path.resolve() for file in night.predictions if is_named_as_prediction(file.path, night.name)}
    files = [file for file in night.scorings if file.path.resolve() not in own]
    if ours.twin and [file.path.resolve() for file in files] == [ours.twin.resolve()]:
        return []  # It has been read with the prediction, as its labels.
    of_models = [file for file in files if file.root and is_named_as_prediction(file.path, night.name)]
    others = [file for file in files if file not in of_models]
    twins = [file for file in of_models if any(other.root == file.root for other in others)]
    for file in twins:
        warn(f"{file.path} is named like a prediction, so it does not count as a scorer beside the night's other file.")
    return [file for file in files if file not in twins]


def nights_without_a_prediction(nights: Sequence[NightFiles]) -> set[NightFiles]:
    """Return the nights that have only files of true labels, in a folder where others are named as predictions."""
    files = {night: [file.path for file in night.predictions] for night in nights if night.predictions}
    if not any(is_named_as_prediction(file, night.name) for night, own in files.items() for file in own):
        return set()
    return {night for night, own in files.items() if all(is_named_as_truth(file, night.name) for file in own)}


def is_named_as_prediction(file: Path, night: str) -> bool:
    """Return True if the file's name, apart from the night's name, suggests a prediction, as `pred_night1` does."""
    return names_a_prediction(_other_words(file, night))


def is_named_as_truth(file: Path, night: str) -> bool:
    """Return True for a name such as `night1_true.npy` or `night1.scoring.csv`."""
    words = _other_words(file, night)
    return names_the_truth(words) or (bool(_OF_A_SCORER.search(words)) and not names_a_prediction(words))


def _other_words(file: Path, night: str) -> str:
    own = {*plain_name(night).split(), "psg"}
    return " ".join(word for word in plain_name(stem_of(file)[-1]).split() if word not in own)


def _is_of_stage(path: Path) -> bool:
    """Return True for the CSV of `stage`, unless someone has added another model's or a scorer's stages to it."""
    if is_numpy_file(path) or (table := read_staged_table(path)) is None:
        return False
    added = [name for name in table.columns if name != SCORER and (names_the_truth(name) or names_a_prediction(name))]
    return bool({"review", CHECKED}.intersection(table.columns)) and not added


def _of_file(path: Path, name: str, arrays: Predicted, recording: Recording | None) -> ScoredNight:
    night = of_arrays(f"{path}, night {name}" if name else str(path), arrays)
    start = recording.start_time if recording else None
    return replace(night, path=path, recording=recording, markers=recording_markers(recording), start=start)


def _probabilities(path: Path, night: ScoredNight) -> Floats | None:
    """Return the probabilities beside a scoring's stages: in the CSV of `stage`, or in YASA's JSON."""
    scores = np.full((len(night.hypnogram), len(STAGES)), np.nan)
    if night.table is not None:
        rows, epochs = night.table.epochs_in(night.hypnogram)
        scores[epochs] = night.table.probabilities[rows]
        if lost := int((np.isnan(night.table.probabilities).any(axis=1) & ~night.table.unstaged).sum()):
            warn(f"{path}: {lost:,} row(s) have no readable probabilities, and are left out of the calibration.")
    elif (by_row := scores_in_yasa_json(path)) is not None:
        count = min(len(by_row), len(scores))
        if count and np.mean(by_row[:count].argmax(axis=1) == night.hypnogram.stages[:count]) > _SAME_ROWS:
            scores[:count] = by_row[:count]
    if np.isnan(scores).all():
        return None
    if (probabilities := as_probabilities(scores)) is None:
        warn(f"{path}: its probabilities do not sum to 1 in every row, so only its stages are used.")
    return probabilities
