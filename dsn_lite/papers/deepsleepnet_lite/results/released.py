"""The authors' probabilities for each epoch, from `results.zip`, as a source of predictions."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.sources import note_sources
from dsn_lite.claims.ledger import Cause, Evidence, Impact, Value
from dsn_lite.papers.deepsleepnet_lite import archives
from dsn_lite.papers.deepsleepnet_lite.archives import RESULTS, ArchiveMember, distinct, in_data_folder, understanding
from dsn_lite.papers.deepsleepnet_lite.results.columns import SAMPLES, Setting
from dsn_lite.papers.deepsleepnet_lite.results.prepared_nights import as_stages
from dsn_lite.papers.deepsleepnet_lite.results.scoring import Pooled, PredictedNight
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.weight_files.numpy_archive import as_numbers, read_npz

_CAUSE = Cause(
    "released-results",
    "The released probabilities do not give the printed scores",
    "The archive holds another run than the paper's; the authors' program does not seed its Monte Carlo samples.",
    Impact.NUMBER,
)


class AuthorsResults:
    """A `PredictionSource`. A setting's files are read when it is first asked for."""

    def __init__(self, data: Path) -> None:
        self._found = in_data_folder(data)
        keyed = [(_key(entry), entry) for entry in self._found.of(RESULTS)]
        self._strays = [entry for key, entry in keyed if key is None]
        self._files = distinct(((key, entry) for key, entry in keyed if key), RESULTS, ArchiveMember.checksum)
        note_sources([RESULTS.link] if self._files else [])
        self._pooled: dict[Setting, Pooled | None] = {}

    def __call__(self, setting: Setting) -> Pooled | None:
        if setting not in self._pooled:
            folds = {fold: entry for (own, fold), entry in self._files.items() if own == setting}
            self._pooled[setting] = _pool(setting, folds) if folds else None
        return self._pooled[setting]

    def lacking(self) -> str:
        """What to say of a number that no file here gives."""
        settings = dict.fromkeys(str(setting) for setting, _ in self._files)
        sentences = [f"The authors' {RESULTS.name} would check it without training."]
        if settings:
            sentences.append(f"What is here has only: {'; '.join(settings)}.")
        if self._strays:
            sentences.append(
                f"{len(self._strays)} file(s), such as {self._strays[0].place}, are not understood: a path should name "
                f"set, smoothing, sampling and fold, as v1/smoothing_uniform/MC{SAMPLES}/output_fold0.npz does."
            )
        return " ".join([*sentences, self._found.lacking(RESULTS)])


def _key(entry: ArchiveMember) -> tuple[Setting, int] | None:
    place = entry.place
    variant, smoothing, fold = archives.variant_of(place), archives.smoothing_of(place), archives.fold_of(place)
    samples = archives.samples_of(place)
    if variant is None or smoothing is None or fold is None or samples not in (0, SAMPLES):
        return None
    return Setting(variant, smoothing, samples > 0), fold


def _pool(setting: Setting, folds: dict[int, ArchiveMember]) -> Pooled:
    nights = {
        f"night {number} of fold {fold}": night
        for fold in sorted(folds)
        for number, night in enumerate(_read(folds[fold], fold, setting.sampled), 1)
    }
    all_nights, all_folds = archives.SIZES[archives.year_of(setting.variant)]
    shortfall = ""
    if len(nights) != all_nights or len(folds) < all_folds:
        shortfall = (
            f"Not a reproduction: these results have {len(nights)} night(s) in {len(folds)} fold(s), "
            f"where the paper has {all_nights} in {all_folds}."
        )
    origin = f"The authors' results on Sleep-EDF {setting.variant}"
    return Pooled(nights, Evidence.ARTIFACTS, origin, shortfall, partial(_value, len(nights), shortfall))


def _value(nights: int, shortfall: str, number: float, _tolerance: float) -> Value:
    if shortfall:
        return Value(number, Evidence.REDUCED, note=f"{shortfall} {RESULTS.remedy}")
    return Value(number, Evidence.ARTIFACTS, note=f"From the authors' probabilities for {nights} nights.", cause=_CAUSE)


def _read(entry: ArchiveMember, fold: int, sampled: bool) -> list[PredictedNight]:
    """The files name no night or subject. In the 2013 set a fold is one subject."""
    names = ["y_true", "y_pred", "prob_pred", "y_var"] if sampled else ["y_true", "y_pred", "prob_pred"]
    with understanding(entry, RESULTS), entry.open() as file:
        arrays = read_npz(file, names)
        counts = [len(array) for array in arrays]
        if len(set(counts)) > 1 or not 0 < counts[0] <= archives.SIZES["2018"][0]:
            raise ValueError(f"its {', '.join(names)} have {counts} rows, where each should have one for each night")
        return [_night(f"fold {fold}", *parts) for parts in zip(*arrays, strict=True)]


def _night(subject: str, y_true: Any, y_pred: Any, prob_pred: Any, y_var: Any = None) -> PredictedNight:
    """The probabilities come as a row of five for each epoch, or as all those rows in one flat list."""
    stages, given, probabilities = as_stages(y_true), as_stages(y_pred), as_numbers(prob_pred)
    variance = np.zeros(len(stages)) if y_var is None else as_numbers(y_var).ravel()
    if {len(given), len(variance), probabilities.size / len(STAGES)} != {len(stages)}:
        raise ValueError(
            f"a night of {len(stages)} epochs has {len(given)} predictions, {len(variance)} variances and "
            f"probabilities of shape {probabilities.shape}, where one, one and five an epoch are expected"
        )
    rows = probabilities.reshape(len(stages), len(STAGES))
    if not (rows.min() >= 0 and np.allclose(rows.sum(axis=1), 1, atol=0.01) and np.isfinite(variance).all()):
        raise ValueError("its prob_pred and y_var are not five probabilities that sum to 1, and a variance, an epoch")
    if not np.allclose(rows[np.arange(len(rows)), given], rows.max(axis=1), atol=1e-6):
        raise ValueError("its y_pred is not the most probable stage of its prob_pred")
    return PredictedNight(subject, stages, rows, variance)
