"""Kappa and cost of staging from a stream, beside staging the whole night.

Usage: python benchmarks/live_staging.py FOLDER [LOOK_AHEAD...], with FOLDER as for staging_accuracy.py.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import dsn_lite
from dsn_lite.uncertainty import kappa


def main(folder: Path, look_aheads: list[int]) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    stager = dsn_lite.Stager()
    for look_ahead in look_aheads:
        live, offline, scored, cpu_seconds = [], [], [], 0.0
        for name in ("ucddb018", "ucddb022"):
            recording = dsn_lite.read_recording(folder / f"{name}.edf")
            signal = recording.read(recording.channels[0].label)
            stream = stager.stream(
                rate=float(signal.rate), labels=signal.label, unit=signal.unit, look_ahead=look_ahead
            )
            start = time.process_time()
            live += [epoch.probabilities for epoch in stream.push(signal.values) + stream.close()]
            cpu_seconds += time.process_time() - start
            offline += list(stager.stage(recording).probabilities)
            scored += list(dsn_lite.read_hypnogram(folder / f"{name}.scoring.csv").stages)
        both = np.isfinite(np.add(live, offline)[:, 0]) & (np.array(scored) >= 0)
        kappas = [kappa(np.array(found)[both], np.array(scored)[both]) for found in (live, offline)]
        print(
            f"Look-ahead {look_ahead}: kappa {kappas[0]:.3f} live and {kappas[1]:.3f} offline, on {both.sum():,} "
            f"epochs; {cpu_seconds / len(live):.3f} s of CPU an epoch.",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), [int(word) for word in sys.argv[2:]] or [0, 2])
