"""The five scorers' hypnograms of the Dreem Open Datasets, and the authors' predictions."""

import io
import json
import zipfile
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from dsn_lite._util.fingerprints import of_file
from dsn_lite.datasets.downloads.manifest import artifacts, json_members, obtain
from dsn_lite.errors import InputError
from dsn_lite.methods.scorers import soft_agreement
from dsn_lite.recordings.hypnogram import UNSCORED, Stages, W

ARCHIVE = "dod/dreem-learning-evaluation.zip"
# A later branch of that repository: the baselines' final predictions, and those on MASS and Sleep-EDF.
FINAL_ARCHIVE = "dod/dreem-learning-evaluation-final.zip"
SCORERS = 5
# Nights on which the scorers' lists run on past the signal. The authors list these cuts under
# identifiers that match no file; they were matched to the files by the released predictions.
_CUTS = {
    "5bf0f969-304c-581e-949c-50c108f62846": slice(60, 1007),
    "b5d5785d-87ee-5078-b9b9-aac6abd4d8de": slice(60, 978),
    "3e842aa8-bcd9-521e-93a2-72124233fe2c": slice(0, 620),
}
# The folders of the authors' six models on other sets.
_MODELS = {
    "SimpleSleepNet": "simple_sleep_net",
    "DeepSleepNet": "deep_sleep_net",
    "SeqSleepNet": "seq_sleep_net",
    "Mixed NN": "mixed_neural_network",
    "Chambon et al.": "chambon_et_al",
    "Tsinalis et al.": "tsinalis_et_al",
}


def final_archive(data: Path) -> Path:
    return obtain([FINAL_ARCHIVE], data)[0]


def read_hypnograms(archive: Path, folder: str) -> dict[str, Stages]:
    """Read the hypnograms below `folder` in the archive. Each key is the path from there, ending with the night."""
    files = _opened(archive, of_file(archive))
    return {
        name[len(folder) + 1 : -len(".json")]: _parse_stages(files.read(member))
        for name, member in json_members(files, (f"{folder}/",)).items()
    }


@lru_cache(maxsize=2)
def _opened(archive: Path, content: str) -> zipfile.ZipFile:
    """Open the archive in memory, once for each `content` hash, since its index has thousands of entries."""
    return zipfile.ZipFile(io.BytesIO(archive.read_bytes()))


def _parse_stages(text: bytes) -> Stages:
    """Parse a JSON list of stages. `reproduce` reads thousands, so lists of single digits bypass the JSON parser."""
    compact = text.translate(None, b" \t\r\n")
    digits = compact.replace(b"-1", b"/")[1:-1]  # In ASCII, the slash comes just before the zero.
    if digits[1::2].strip(b",") or digits[::2].strip(b"/01234"):
        return np.array(json.loads(compact), dtype=np.int8)
    return np.frombuffer(digits[::2], np.int8) - ord("0")


def external_predictions(archive: Path, experiment: str) -> dict[str, dict[str, Stages]]:
    """Return the predictions of an experiment such as `sleep_edf/sc-20` in the final archive, by model and night.

    Some experiments lack some of the models.
    """
    folders = {model: f"results/{experiment}/{folder}" for model, folder in _MODELS.items()}
    released = artifacts()[FINAL_ARCHIVE].members
    return {model: read_hypnograms(archive, folder) for model, folder in folders.items() if f"{folder}/" in released}


def sleep_onset(stages: Stages) -> int:
    """Return sleep onset as both Dreem papers define it: the third of the first three consecutive sleep epochs."""
    asleep = stages > W
    return int(np.argmax(asleep[:-2] & asleep[1:-1] & asleep[2:])) + 2


def sleep_minutes(stages: Stages) -> float:
    return float(np.sum(stages[sleep_onset(stages) :] > W) / 2)


class DodScorings:
    """The scorings of one cohort, `dodh` or `dodo`. Every hypnogram is cut to the part that all five scored."""

    def __init__(self, archive: Path, cohort: str) -> None:
        self.archive, self.cohort = archive, cohort

    @classmethod
    def both(cls, data: Path) -> tuple["DodScorings", "DodScorings"]:
        [archive] = obtain([ARCHIVE], data)
        return cls(archive, "dodh"), cls(archive, "dodo")

    @cached_property
    def scorings(self) -> dict[str, Stages]:
        """Return each night's stages, as (scorers, epochs)."""
        return {night: stages[:, self.kept(night)] for night, stages in self.untrimmed.items()}

    @cached_property
    def ranking(self) -> list[int]:
        """Rank the scorers, numbered from 0, by their mean soft agreement over the cohort. The best comes first."""
        return np.argsort(-np.mean([soft_agreement(night) for night in self.scorings.values()], axis=0)).tolist()

    def predictions(self, folder: str, archive: Path | None = None) -> dict[str, Stages]:
        """Return the trimmed hypnograms below `results/<folder>`, by their path from there."""
        return {
            name: self._trim(name.rpartition("/")[2], stages)
            for name, stages in read_hypnograms(archive or self.archive, f"results/{folder}").items()
        }

    @cached_property
    def untrimmed(self) -> dict[str, Stages]:
        files = read_hypnograms(self.archive, f"scorers/{self.cohort}")
        nights = sorted({name.rpartition("/")[2] for name in files})
        return {night: np.stack([files[f"scorer_{k + 1}/{night}"] for k in range(SCORERS)]) for night in nights}

    def kept(self, night: str) -> slice:
        if night in _CUTS:
            return _CUTS[night]
        scored = self.untrimmed[night] != UNSCORED
        return slice(scored.argmax(axis=1).max(), scored.shape[1] - scored[:, ::-1].argmax(axis=1).max())

    def _trim(self, night: str, stages: Stages) -> Stages:
        if len(stages) == self.scorings[night].shape[1]:
            return stages
        if len(stages) == self.untrimmed[night].shape[1]:
            return stages[self.kept(night)]
        raise InputError(f"{self.archive}: a prediction for {night} has {len(stages)} epochs, which fits no scoring.")
