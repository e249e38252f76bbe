"""The pack file: a zip of JSON and raw numbers. Nothing in it is run, or written to disk by name.

`pack.json` has the format and the number of runs, `runs/<n>.json` describes one, and `predictions/<SHA-256>` holds
a night: its stages as int8, then its probabilities and its Monte Carlo samples as little-endian float32.
"""

import hashlib
import json
import re
import zipfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite import __version__
from dsn_lite._util.console import track
from dsn_lite._util.damage import cause_of, reporting_damage
from dsn_lite._util.fingerprints import fingerprint
from dsn_lite._util.outputs import atomic_path
from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError
from dsn_lite.experiments import protocol
from dsn_lite.experiments.design import portable_name
from dsn_lite.experiments.protocol import check_shape
from dsn_lite.models.arrays import check_format
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.run import NightResult, Run, read_result

FORMAT = 1
_INDEX = "pack.json"
_PREDICTION = {"onset": float, "epochs": range(1, 100_000), "samples": range(1001), "sha256": str}
_RUN = protocol.PLACE | {
    "by": str,
    "passes": float,
    "trained_with": {str: str},
    "left_out": [str],
    "predictions": {str: _PREDICTION},
}
# Most of a pack is numbers, which hardly compress. One that unpacks to far more than its size is a zip bomb.
_MOST_GROWTH, _SMALL_BYTES = 20, 1 << 25


@dataclass(frozen=True, eq=False)
class PackedRun:
    """`description` has the shape of `_RUN`. `content` gives the bytes of a prediction, by the night's name."""

    description: dict[str, Any]
    content: Callable[[str], bytes]
    source: Path

    @property
    def passes(self) -> float:
        return float(self.description["passes"])

    def prediction(self, night: Night) -> dict[str, Any] | None:
        return self.description["predictions"].get(portable_name(night))

    def knows(self, night: Night) -> bool:
        return self.prediction(night) is not None or self.left_out(night)

    def left_out(self, night: Night) -> bool:
        return bool(self.description["left_out"]) and portable_name(night) in self.description["left_out"]

    def result(self, night: Night) -> NightResult:
        return NightResult(night.name, night.subject, *self.numbers(portable_name(night)))

    def numbers(self, name: str) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """Return a night's onset, stages, probabilities and Monte Carlo samples, after checking them."""
        entry, raw = self.description["predictions"][name], self.content(name)
        epochs = entry["epochs"]
        stages = np.frombuffer(raw, np.int8, epochs)
        values = np.frombuffer(raw[epochs:], "<f4").reshape(-1, epochs, len(STAGES))
        with _as_damage(self.source):
            if not UNSCORED <= stages.min() <= stages.max() < len(STAGES) or UNSCORED in (stages[0], stages[-1]):
                raise ValueError(f"the stages of {name} are not a scoring")
            if not (((values >= 0) & (values <= 1)).all() and np.allclose(values.sum(axis=-1), 1, atol=1e-2)):
                raise ValueError(f"the numbers of {name} are not probabilities")
        return float(entry["onset"]), stages, values[0], values[1:]


def as_bytes(result: NightResult) -> bytes:
    values = np.concatenate([result.probabilities[None], result.samples])
    return result.stages.astype(np.int8).tobytes() + values.astype("<f4").tobytes()


def describe_prediction(result: NightResult) -> dict[str, Any]:
    digest = hashlib.sha256(as_bytes(result)).hexdigest()
    return {"onset": result.onset, "epochs": len(result.stages), "samples": len(result.samples), "sha256": digest}


def write_pack(path: Path, runs: Sequence[PackedRun]) -> None:
    index = {"kind": "pack", "format": FORMAT, "dsn_lite": __version__, "runs": len(runs)}
    written = set()
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        # ZipInfo has a fixed date, so equal content gives an equal file.
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(index))
        for number, run in enumerate(track(runs, "Packing", len(runs)), 1):
            with _as_damage(run.source):
                check_shape(run.description, _RUN, "run")
            archive.writestr(zipfile.ZipInfo(f"runs/{number}.json"), json.dumps(run.description), zipfile.ZIP_DEFLATED)
            for name, entry in run.description["predictions"].items():
                if (member := _member(entry)) not in written:
                    run.numbers(name)  # This checks them, so that a merge does not copy damaged numbers.
                    archive.writestr(zipfile.ZipInfo(member), run.content(name))
                    written.add(member)


def read_pack(path: Path) -> list[PackedRun]:
    """Return a pack's runs. Their predictions are read and checked only when they are asked for."""
    with _as_damage(path):
        archive = zipfile.ZipFile(path)  # closed with the last of its runs
        if sum(member.file_size for member in archive.infolist()) > _MOST_GROWTH * path.stat().st_size + _SMALL_BYTES:
            raise ValueError("it unpacks to an implausible size")
        index = json.loads(_read(archive, _INDEX))
        check_format(path, index, "pack", FORMAT)
        check_shape(index, {"runs": range(1, len(archive.infolist()))}, _INDEX)
        return [_run(path, archive, f"runs/{number}.json") for number in range(1, index["runs"] + 1)]


def _run(path: Path, archive: zipfile.ZipFile, member: str) -> PackedRun:
    description = json.loads(_read(archive, member))
    check_shape(description, _RUN, member)
    if not description["by"].strip():
        raise ValueError(f"{member} does not say whose run it is")
    for name, entry in description["predictions"].items():
        size = entry["epochs"] * (1 + 4 * len(STAGES) * (1 + entry["samples"]))
        if not re.fullmatch("[0-9a-f]{64}", entry["sha256"]) or archive.getinfo(_member(entry)).file_size != size:
            raise ValueError(f"the prediction of {name} has not its stated size")

    def content(name: str) -> bytes:
        entry = description["predictions"][name]
        with _as_damage(path):
            if hashlib.sha256(raw := _read(archive, _member(entry))).hexdigest() != entry["sha256"]:
                raise ValueError(f"the prediction of {name} has the wrong checksum")
        return raw

    return PackedRun(description, content, path)


def _member(prediction: dict[str, Any]) -> str:
    return f"predictions/{prediction['sha256']}"


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    """Read a member up to its stated size, which has been checked.

    Only stored and deflated members are accepted, since other methods would decompress beyond that size.
    """
    stated = archive.getinfo(member)
    if stated.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member} is compressed in an unusual way")
    with archive.open(stated) as file:
        if len(raw := file.read(stated.file_size)) != stated.file_size:
            raise ValueError(f"{member} is cut short")
    return raw


def _as_damage(path: Path) -> AbstractContextManager[None]:
    return reporting_damage(
        lambda error: f"{path} is not a sound dsn-lite pack ({cause_of(error)}). Copy it again, or pack it anew."
    )


@dataclass
class Collection:
    runs: list[PackedRun] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)  # unfinished, or not part of a paper's table


def collect(sources: Sequence[Path], by: str | None) -> Collection:
    """Gather the runs of folders and packs, each once. A folder's runs are signed `by`; a pack's keep their signer."""
    collection = Collection()
    for source in sources:
        if not source.is_dir():
            collection.runs += read_pack(source)
            continue
        if by is None:
            raise InputError(f"Say whose runs {source} holds: add --by NAME. The ledger will show that name.")
        for folder in _run_folders(source):
            if place := protocol.read_protocol(folder):
                collection.runs.append(_from_folder(Run(folder), place, by))
            else:
                collection.passed_over.append(folder)
    collection.runs = list({fingerprint(run.description): run for run in collection.runs}.values())
    return collection


def _run_folders(source: Path) -> list[Path]:
    """List the runs in an output folder, in its `runs` folder, or in the folder of a single run."""
    patterns = ("run.json", "*/run.json", "runs/*/run.json")
    return [record.parent for pattern in patterns for record in sorted(source.glob(pattern))]


def _from_folder(run: Run, place: dict[str, Any], by: str) -> PackedRun:
    """Describe a run for packing. Text of its record that could contain a local path is left out."""
    record = run.record
    keys = {name: key for name, key in place["keys"].items() if key not in record["left_out"]}
    try:
        passes, trained_with = _training(record) if record["split"]["train"] else (0, {})
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"{run.folder} is not a finished run. Repeat the command that made it.") from error
    description = {name: place[name] for name in protocol.PLACE} | {
        "by": by,
        "passes": passes,
        "trained_with": trained_with,
        "left_out": sorted(place["keys"].keys() - keys.keys()),
        "predictions": {name: describe_prediction(read_result(run, key)) for name, key in keys.items()},
    }
    return PackedRun(description, lambda name: as_bytes(read_result(run, keys[name])), run.folder)


def _training(record: dict[str, Any]) -> tuple[float, dict[str, str]]:
    """Return the number of passes, and the versions, devices and precision that the run was trained with."""
    machine = {"devices": " ".join(record["devices"]), "precision": record["precision"]}
    return record["history"][-1]["pass"], record["versions"] | machine
