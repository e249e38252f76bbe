"""Small simulated cohorts that stand in for public sets, kept in the cache."""

import hashlib
import zlib
from pathlib import Path

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.simulator.nights import simulate
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.folders import cache_folder

_HOURS = 0.8


def simulated_cohort(site: str, stands_for: str, count: int) -> list[Night]:
    """Each set that it stands for gets other people."""
    code = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
    folder = cache_folder() / "simulated" / code.hexdigest()[:12]
    dataset = OwnNights(name=f"simulated {stands_for}", root=folder, mains=SITES[site].mains)
    paths = simulate(folder, site=site, nights=count, hours=_HOURS, seed=zlib.crc32(stands_for.encode()))
    return [Night(dataset, path.stem, path.stem, path, path.with_suffix(".scoring.csv")) for path in paths]
