"""Simulated nights as a site would record them, written as EDF with a scoring beside each."""

import zlib
from dataclasses import dataclass
from datetime import time
from pathlib import Path

import edfio
import numpy as np
import scipy
from numpy.typing import NDArray

from dsn_lite._util.console import track
from dsn_lite._util.folders import PathLike
from dsn_lite._util.outputs import atomic_path, write_csv
from dsn_lite.datasets.simulator.physiology import Sleeper
from dsn_lite.datasets.simulator.sites import SITES, Site
from dsn_lite.errors import InputError
from dsn_lite.recordings.filters import Samples
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, N1, N2, N3, REM, Hypnogram, W
from dsn_lite.recordings.recording import MAX_HOURS

_RANGE_MICROVOLTS = 2000
_R_WAVE_MICROVOLTS = 900

_CYCLE_EPOCHS = 180
_AROUSAL_CHANCE = {N2: 0.025, N3: 0.01, REM: 0.025}
_CONFUSED_WITH = {W: (N1,), N1: (W, N2, REM), N2: (N1, N3), N3: (N2,), REM: (N1, N2)}
_SLIP_CHANCE = 0.04


def simulate(out: PathLike, *, site: str = "a", nights: int = 1, hours: float = 8, seed: int = 0) -> list[Path]:
    """Write simulated nights, each of another person, as `<name>.edf` with `<name>.scoring.csv`.

    Args:
        site: `a` to `f`. Sites differ in rate, gain, montage, mains noise, ECG leakage and scorer.
        seed: The same arguments give the same files; files that exist already are left as they are.
    """
    if site not in SITES:
        raise InputError(f"{site!r} is not a simulated site. Choose from: {', '.join(SITES)}.")
    if nights < 1 or seed < 0 or not 0.05 <= hours <= MAX_HOURS:
        raise InputError(f"Simulate at least one night, of 0.05 to {MAX_HOURS} hours, with a seed of 0 or more.")
    epochs = round(hours * 3600 / EPOCH_SECONDS)
    paths = [Path(out) / f"simulated-{site}{number + 1:02}-{epochs}x{seed}.edf" for number in range(nights)]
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
    """Signals in µV by label, and the site's scorer's stages."""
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


@dataclass(frozen=True, eq=False)
class Course:
    """Per epoch: the true stage, and the depth of slow-wave sleep from 0 to 1, in which N2 shades into N3."""

    stages: NDArray[np.int8]
    depth: NDArray[np.float64]


def simulate_course(epochs: int, random: np.random.Generator) -> Course:
    """Cycles of about 90 minutes, with less N3 and more REM in each. A short night is one cycle, compressed."""
    cycle_epochs = min(_CYCLE_EPOCHS, 0.8 * epochs)
    bouts = [(W, min(25, 0.12 * epochs))]
    for cycle in range(int(epochs / cycle_epochs * 1.5) + 2):
        deep, rem = 0.28 * 0.55**cycle, min(0.3, 0.16 + 0.04 * cycle)
        light = 0.86 - deep - rem
        shares = [(N1, 0.07), (N2, 0.55 * light), (N3, deep), (N2, 0.45 * light), (REM, rem), (W, 0.07)]
        bouts += [(stage, share * cycle_epochs) for stage, share in shares]
    lengths = [round(length * random.lognormal(0, 0.25)) for _, length in bouts]
    stages = np.resize(np.repeat([stage for stage, _ in bouts], lengths), epochs).astype(np.int8)
    for epoch in range(epochs):
        if random.random() < _AROUSAL_CHANCE.get(int(stages[epoch]), 0):
            arousal = [W] * random.integers(0, 3) + [N1] * random.integers(1, 3)
            stages[epoch : epoch + len(arousal)] = arousal[: epochs - epoch]
    target = np.select([stages == N3, stages == N2], [0.85, 0.2])
    depth = np.convolve(np.pad(target, 1, "edge"), (0.2, 0.6, 0.2), "valid") + random.normal(0, 0.09, epochs)
    return Course(stages, np.where(target > 0, np.clip(depth, 0, 1), 0))


def simulate_scorer(course: Course, site: Site, random: np.random.Generator) -> NDArray[np.int8]:
    scored = course.stages.copy()
    slow = np.isin(scored, (N2, N3))
    scored[slow] = np.where(course.depth[slow] > site.n3_threshold, N3, N2)
    for epoch in range(1, len(scored)):
        changed = course.stages[epoch] != course.stages[epoch - 1]
        if (changed and random.random() < site.lag) or (scored[epoch] == N1 and random.random() < site.n1_shyness):
            scored[epoch] = scored[epoch - 1]
    return with_slips(scored, _SLIP_CHANCE, random)


def with_slips(stages: NDArray[np.int8], chance: float, random: np.random.Generator) -> NDArray[np.int8]:
    slipped = stages.copy()
    for epoch in np.flatnonzero(random.random(len(stages)) < chance):
        slipped[epoch] = random.choice(_CONFUSED_WITH[int(stages[epoch])])
    return slipped
