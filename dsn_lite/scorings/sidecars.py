"""Sidecar files, which describe a file of a related name: those of BIDS, and Visbrain's description of its codes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from dsn_lite._util.text import parse_number, read_text
from dsn_lite.errors import InputError
from dsn_lite.scorings.labels import integer_code, named_stage

_SIDECAR = re.compile(
    r"(sub-.*_(channels|electrodes|scans)\.tsv|sub-.*_(i?eeg|events|coordsystem)\.json|.*_description\.txt"
    r"|participants\.(tsv|json)|dataset_description\.json|sub-.*_sessions\.tsv)"
)


def is_sidecar(file: Path) -> bool:
    """Return True if a file only describes another file, and so is not a scoring."""
    return bool(_SIDECAR.fullmatch(file.name))


def bids_relatives(file: Path, ending: str) -> Iterator[Path]:
    """Yield the files, such as `events.tsv`, that apply to `file` by the BIDS inheritance principle, nearest first."""
    entities = _entities(file)
    if not file.name.startswith("sub-"):
        return
    folders = [file.parent]
    for folder in file.absolute().parents[:3]:
        if re.fullmatch(r"i?eeg|(sub|ses)-\w+", folder.name):
            folders.append(folder.parent)
    for folder in folders:
        relatives = [sibling for sibling in folder.glob(f"*{ending}") if sibling.name.rpartition("_")[2] == ending]
        applying = [
            sibling
            for sibling in sorted(relatives)
            if _entities(sibling) <= entities and not sibling.name.startswith(".")
        ]
        yield from sorted(applying, key=lambda sibling: -len(_entities(sibling)))


def bids_levels(events: Path, column: str) -> dict[int, int]:
    """Return the stage of each integer in a column of a BIDS events table, as its `events.json` defines them."""
    for sidecar in bids_relatives(events, f"{events.stem.rpartition('_')[2]}.json"):
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            levels = json.loads(read_text(sidecar))[column]["Levels"]
            return _codes(
                {code: level if isinstance(level, str) else level["Description"] for code, level in levels.items()}
            )
    return {}


def visbrain_description(scoring: Path) -> tuple[float | None, dict[int, int]]:
    """Return the seconds per line and the stage codes from Visbrain's `NAME_description.txt`, if there is one."""
    try:
        lines = read_text(scoring.with_name(f"{scoring.stem}_description.txt")).split("\n")
    except (InputError, ValueError):
        return None, {}
    values = {words[0]: words[1] for words in map(str.split, lines) if len(words) == 2}
    seconds = parse_number(values.pop("time", ""))
    return (seconds, _codes({code: name for name, code in values.items()})) if seconds else (None, {})


def _codes(names: dict[str, str]) -> dict[int, int]:
    pairs = ((integer_code(code), named_stage(name)) for code, name in names.items())
    return {code: stage for code, stage in pairs if code is not None and stage is not None}


def _entities(file: Path) -> set[str]:
    return set(file.name.split("_")[:-1])
