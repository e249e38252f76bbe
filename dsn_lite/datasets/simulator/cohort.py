"""Small simulated cohorts that stand in for public sets, kept in the cache."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.simulator.nights import simulate, write_scoring
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.datasets.simulator.stages import with_slips
from dsn_lite.folders import cache_folder
from dsn_lite.psg.hypnogram import Hypnogram
from dsn_lite.psg.scorings import read_hypnogram

_HOURS = 0.8
_SCORERS = 5


def simulated_cohort(site: str, stands_for: str, count: int) -> list[Night]:
    """Each set that it stands for gets other people."""
    code = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
    folder = cache_folder() / "simulated" / code.hexdigest()[:12]
    dataset = OwnNights(name=f"simulated {stands_for}", root=folder, mains=SITES[site].mains)
    paths = simulate(folder, site=site, nights=count, hours=_HOURS, seed=zlib.crc32(stands_for.encode()))
    return [Night(dataset, path.stem, path.stem, path, path.with_suffix(".scoring.csv")) for path in paths]


def simulated_scorers(nights: Sequence[Night]) -> list[list[Night]]:
    """The nights as five more scorers would label them, each less careful than the one before."""
    versions = []
    for rank in range(1, _SCORERS + 1):
        versions.append([replace(night, scoring=night.scoring.with_suffix(f".{rank}.csv")) for night in nights])
        for night, version in zip(nights, versions[-1], strict=True):
            if not version.scoring.exists():
                random = np.random.default_rng([zlib.crc32(night.name.encode()), rank])
                write_scoring(
                    version.scoring, Hypnogram(with_slips(read_hypnogram(night.scoring).stages, 0.04 * rank, random))
                )
    return versions
