"""Simulated nights as a site would record them, written as EDF with a scoring beside each."""

import zlib
from datetime import time
from pathlib import Path

import edfio
import numpy as np
import scipy
from numpy.typing import NDArray

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import atomic_path, write_csv
from dsn_lite.datasets.simulator.physiology import Sleeper
from dsn_lite.datasets.simulator.sites import SITES, Site
from dsn_lite.datasets.simulator.stages import simulate_course, simulate_scorer
from dsn_lite.errors import InputError
from dsn_lite.recordings.filters import Samples
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.recordings.recording import MAX_HOURS

_RANGE_MICROVOLTS = 2000
_R_WAVE_MICROVOLTS = 900


def simulate(out: PathLike, *, site: str = "a", nights: int = 1, hours: float = 8, seed: int = 0) -> list[Path]:
    """Write simulated nights with their scorings, for trying the package without real data.

    Each night is another person's, and has two EEG leads, an EOG, a chin EMG and at most sites an ECG. Results on them
    say nothing about accuracy on real nights.

    Args:
        out: The folder to write to. Files that exist already are left as they are.
        site: The simulated lab, "a" to "f". Labs differ in sampling rate, gain, montage, mains hum, ECG leakage and
            scorer.
        nights: The number of nights.
        hours: The length of each night in hours, from 0.05 to 96.
        seed: The seed. The same arguments give the same files.

    Returns:
        The paths of the EDF files. Beside each `NAME.edf` lies its scoring, `NAME.scoring.csv`.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> files[0].name
        'simulated-d01-30x0.edf'
    """
    if site not in SITES:
        raise InputError(f"{site!r} is not a simulated site. Choose from: {', '.join(SITES)}.")
    if nights < 1 or seed < 0 or not 0.05 <= hours <= MAX_HOURS:
        raise InputError(f"Simulate at least one night, of 0.05 to {MAX_HOURS} hours, with a seed of 0 or more.")
    epochs = round(hours * 3600 / EPOCH_SECONDS)
    folder = user_path(out)
    paths = [folder / f"simulated-{site}{number + 1:02}-{epochs}x{seed}.edf" for number in range(nights)]
    for number, path in track(enumerate(paths), "Simulating", nights):
        scoring = path.with_suffix(".scoring.csv")
        if not (path.exists() and scoring.exists()):
            signals, stages = simulate_night(SITES[site], epochs, (seed, number))
            if not scoring.exists():
                write_scoring(scoring, Hypnogram(stages))
            if not path.exists():
                _write_edf(path, SITES[site], signals)
    return paths


def simulate_night(site: Site, epochs: int, seed: tuple[int, ...]) -> tuple[dict[str, Samples], NDArray[np.int8]]:
    """Return a night's signals in µV by label, and the stages that the site's scorer gives it."""
    random = np.random.default_rng([zlib.crc32(site.name.encode()), *seed])
    course = simulate_course(epochs, random)
    scored = simulate_scorer(course, site, random)
    sleeper = Sleeper(course, site.rate, random)
    (central, second), eyes, chin, heart = sleeper.eeg(site.frontal), sleeper.eyes(), sleeper.chin(), sleeper.heart()
    eeg_gain, eog_gain, emg_gain = site.gains
    leads = [
        eeg_gain * (central + 0.05 * eyes + 0.15 * chin),
        eeg_gain * (second + 0.12 * (1 + site.frontal) * eyes + 0.15 * chin),
        eog_gain * (eyes + 0.4 * central + 0.1 * chin),
        emg_gain * (chin + 0.05 * central),
    ]
    hum = np.sin(2 * np.pi * site.mains * np.arange(sleeper.length) / site.rate + random.uniform(0, 2 * np.pi))
    amplifier = scipy.signal.butter(1, site.high_pass, "highpass", fs=site.rate, output="sos")
    recorded = [
        scipy.signal.sosfilt(amplifier, lead)
        + site.ecg_leak * random.uniform(0.6, 1.4) * heart
        + site.hum * random.uniform(0.5, 1.5) * hum
        for lead in leads
    ]
    recorded.append(_R_WAVE_MICROVOLTS * heart)
    noisy = (lead + random.normal(0, site.noise, sleeper.length) for lead in recorded)
    return dict(zip(site.labels, noisy, strict=False)), scored


def write_scoring(path: Path, hypnogram: Hypnogram) -> None:
    rows = (
        (f"{onset:.10g}", EPOCH_SECONDS, name) for onset, name in zip(hypnogram.onsets, hypnogram.names, strict=True)
    )
    write_csv(path, ("onset", "duration", "stage"), rows)


def _write_edf(path: Path, site: Site, signals: dict[str, Samples]) -> None:
    scale = 1e-3 if site.unit == "mV" else 1
    limit = _RANGE_MICROVOLTS * scale
    channels = [
        edfio.EdfSignal(
            np.clip(values * scale, -limit, limit),
            site.rate,
            label=label,
            physical_dimension=site.unit,
            physical_range=(-limit, limit),
        )
        for label, values in signals.items()
    ]
    edf = edfio.Edf(channels, patient=edfio.Patient(name="Simulated"), starttime=time(23))
    with atomic_path(path) as temporary:
        edf.write(temporary)


def is_simulated(night: str) -> bool:
    """Tell by its name whether `simulate` wrote a night."""
    return Path(night).name.startswith("simulated-")
