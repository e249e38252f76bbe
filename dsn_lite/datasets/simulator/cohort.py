"""Small simulated cohorts that stand in for public sets, kept in the cache."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dsn_lite._util.folders import cache_folder
from dsn_lite._util.outputs import digest, write_text
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.simulator.nights import simulate, write_scoring
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.datasets.simulator.stages import with_slips
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.scorings import read_hypnogram

_HOURS = 0.8
SCORERS = 5


def simulated_cohort(site: str, stands_for: str, count: int) -> list[Night]:
    """Return `count` simulated nights in place of a public data set. Each data set gets different subjects."""
    code = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
    folder = cache_folder() / "simulated" / code.hexdigest()[:12]
    dataset = OwnNights(name=f"simulated {stands_for}", root=folder, mains=SITES[site].mains)
    make = partial(simulate, folder, site=site, nights=count, hours=_HOURS, seed=zlib.crc32(stands_for.encode()))
    nights = [Night(dataset, path.stem, path.stem, path, path.with_suffix(".scoring.csv")) for path in make()]
    for file in (file for night in nights for file in (night.signals, night.scoring) if not _is_sound(file)):
        file.unlink(missing_ok=True)
        make()
        _seal(file)
    return nights


def simulated_scorers(nights: Sequence[Night], *, written: bool = True) -> list[list[Night]]:
    """Return the nights as five more scorers would label them, each less careful than the one before.

    If `written` is False, the scorings get their paths but are not written.
    """
    return [[_rescored(night, rank, written) for night in nights] for rank in range(1, SCORERS + 1)]


def _rescored(night: Night, rank: int, written: bool) -> Night:
    scoring = night.scoring.with_suffix(f".{rank}.csv")
    if written and not (scoring.exists() and _is_sound(scoring)):
        random = np.random.default_rng([zlib.crc32(night.name.encode()), rank])
        write_scoring(scoring, Hypnogram(with_slips(read_hypnogram(night.scoring).stages, 0.04 * rank, random)))
        _seal(scoring)
    return replace(night, scoring=scoring)


def _is_sound(file: Path) -> bool:
    """Return True if a file matches its stored checksum. A file without one is new, and is given one."""
    if not _seal_path(file).exists():
        _seal(file)
        return True
    return _seal_path(file).read_bytes() == digest(file).encode()


def _seal(file: Path) -> None:
    write_text(_seal_path(file), digest(file))


def _seal_path(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")
