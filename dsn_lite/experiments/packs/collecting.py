"""Gathering the finished runs of output folders and of other packs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.errors import InputError
from dsn_lite.experiments import protocol
from dsn_lite.experiments.packs.archive import PackedRun, as_bytes, describe_prediction, read_pack
from dsn_lite.training.run import Run, read_result


@dataclass
class Collection:
    runs: list[PackedRun] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)  # unfinished, or with no place in a protocol


def collect(sources: Sequence[Path], by: str | None) -> Collection:
    """A run that comes twice is kept once. `by` signs the folders' runs; packed ones keep their names."""
    found = Collection()
    for source in sources:
        if not source.is_dir():
            found.runs += read_pack(source)
            continue
        if by is None:
            raise InputError(f"Say whose runs {source} holds: add --by NAME. The ledger will show that name.")
        for folder in _run_folders(source):
            if place := protocol.read_protocol(folder):
                found.runs.append(_from_folder(Run(folder), place, by))
            else:
                found.passed_over.append(folder)
    found.runs = list({fingerprint(run.description): run for run in found.runs}.values())
    return found


def _run_folders(source: Path) -> list[Path]:
    """Of an output folder, of its `runs`, or one run."""
    patterns = ("run.json", "*/run.json", "runs/*/run.json")
    return [record.parent for pattern in patterns for record in sorted(source.glob(pattern))]


def _from_folder(run: Run, place: dict[str, Any], by: str) -> PackedRun:
    """Takes no text of the record that could hold a path of this machine."""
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
    """How many passes it took, and on what."""
    machine = {"devices": " ".join(record["devices"]), "precision": record["precision"]}
    return record["history"][-1]["pass"], record["versions"] | machine
