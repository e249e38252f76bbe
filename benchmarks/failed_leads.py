"""Faults put into real EEG: what they do to the staging of one night, and how much of each kind is found.

Usage: PYTHONPATH=tests python benchmarks/failed_leads.py FOLDER, with FOLDER as for staging_accuracy.py, and with
dreams-excerpt3.edf for a real ECG. About a minute. Heights are in standard deviations of the night's median epoch.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from support import faults

import dsn_lite
from dsn_lite.recordings.filters import resample
from dsn_lite.recordings.montage import choose_channels
from dsn_lite.recordings.quality.conditions import assess, read_checked
from dsn_lite.recordings.quality.faults import Condition, LeadSite
from dsn_lite.recordings.recording import Signal

Fault = Callable[[int, int], np.ndarray]

# Each night, a rate to bring it to, its lead's site, and the epochs that fail.
_HOSTS = (
    ("ucddb018", 128, LeadSite.SCALP, slice(480, 720)),
    ("ucddb022", 256, LeadSite.SCALP, slice(60, 300)),
    ("ucddb022", 50, LeadSite.SCALP, slice(420, 660)),
    ("SC4001-sleep-onset", 100, LeadSite.FOREHEAD, slice(40, 220)),
)


def read(folder: Path, name: str, rate: int) -> np.ndarray:
    """Epochs by samples, without the flat ones."""
    recording = dsn_lite.read_recording(folder / f"{name}.edf")
    signal = recording.read(recording.channels[0].label)
    epochs = signal.values.reshape(-1, int(30 * signal.rate))
    epochs = epochs[np.ptp(epochs, axis=1) > 0]
    values = (epochs - epochs.mean()).ravel() / np.median(epochs.std(axis=1))
    return resample(values, signal.rate, rate).reshape(len(epochs), -1)


def with_fault(epochs: np.ndarray, rate: int, failed: slice, fault: Fault, height: float, adds: bool) -> np.ndarray:
    changed = epochs.copy()
    changed[failed] = adds * epochs[failed] + height * fault(epochs[failed].size, rate).reshape(-1, epochs.shape[1])
    return changed.ravel()


def lost_beside_an_offset(length: int, rate: int, share: float, seconds: float) -> np.ndarray:
    """Zero lies three standard deviations below the signal's mean, as it does in the Dublin files."""
    return faults.with_losses(faults.dropouts(length, rate, share=0), rate, share, seconds, fill=-3)


def one_night(folder: Path, ecg: Fault) -> None:
    stager, scoring = dsn_lite.Stager(), dsn_lite.read_hypnogram(folder / "ucddb018.scoring.csv")
    eeg, rate, hours = read(folder, "ucddb018", 128), 128, slice(240, 480)
    cases = {
        "Nothing": [eeg.ravel()],
        "Mains hum replaces it for 2 h": [with_fault(eeg, rate, hours, faults.hum, 2, False)],
        "White noise replaces it for 2 h": [with_fault(eeg, rate, hours, faults.amplifier_noise, 2, False)],
        "Pops of height 15, three an epoch for 2 h": [with_fault(eeg, rate, hours, faults.pops, 15, True)],
        "It is an ECG": [ecg(eeg.size, rate)],
        "A second lead is noise": [eeg.ravel(), faults.amplifier_noise(eeg.size, rate)],
        "A second lead is an ECG": [eeg.ravel(), ecg(eeg.size, rate)],
        "3 h of amplifier noise follow": [np.r_[eeg.ravel(), 0.1 * faults.amplifier_noise(360 * 30 * rate, rate)]],
    }
    print("| What happens to the lead | Epochs `?` | Kappa of the rest | Sleep, min | Efficiency | N3 | REM |")
    for title, leads in cases.items():
        prediction = stager.stage(leads, rate=rate, labels=["C4-M1", "C3-M2"][: len(leads)])
        unstaged, _, _, _, n3, rem = np.bincount(prediction.hypnogram.stages + 1, minlength=6)
        found, statistics = prediction.probabilities[: len(eeg)], prediction.statistics()
        kappa = np.nan if np.isnan(found).all() else dsn_lite.uncertainty.kappa(found, scoring.stages)
        sleep = f"{statistics['sleep_min']:.0f} | {statistics['efficiency_percent']:.0f}%"
        print(f"| {title} | {unstaged} | {kappa:.2f} | {sleep} | {n3} | {rem} |", flush=True)


def kinds(ecg: Fault, others: list[Fault]) -> Iterator[tuple[str, list[Fault], float, bool]]:
    """Each kind's title, variants and height, and whether it adds to the EEG."""
    hums = [partial(faults.hum, mains=mains, harmonics=more) for mains in (50, 60) for more in (0, 0.2)]
    noises = [partial(faults.amplifier_noise, exponent=exponent, low_pass=35) for exponent in (0, 1, 2)]
    hearts = [partial(faults.heart, per_minute=50 + 25 * n, shape=name) for n, name in enumerate(faults.HEART_SHAPES)]
    pops = [partial(faults.pops, shape=shape) for shape in faults.POP_SHAPES]
    buffers = [partial(faults.repeated, seconds=seconds) for seconds in (0.7, 4, 30, 100)]
    copies = [partial(faults.repeated, seconds=300), faults.stuttering]
    blocks = product((0.2, 0.45), (0.03, 0.125, 0.5))
    zeroed = [partial(lost_beside_an_offset, share=share, seconds=seconds) for share, seconds in blocks]
    bands = product(((0.01, 0.05), (0.02, 0.15), (0.1, 0.4)), (0.005, 0.02, 0.1))
    drifts = [partial(faults.drift, band=band, floor=floor) for band, floor in bands]
    yield "Hum alone, 50 and 60 Hz", hums, 3, False
    yield "White, pink and brown noise alone", noises, 1, False
    yield "An ECG alone: one real, three simulated", [ecg, *hearts], 3, False
    yield "A buffer of 0.7, 4, 30 or 100 s that repeats", buffers, 1, False
    yield "A buffer of 5 min that repeats; packets of 1 s that come twice", copies, 1, False
    yield "20% or 40% of the samples lost", [partial(faults.dropouts, share=share) for share in (0.2, 0.4)], 1, False
    yield "20% or 45% zeroed in blocks of 30 to 500 ms, beside an offset", zeroed, 1, False
    yield "Drift in three bands over white noise of 0.5% to 10% of its size", drifts, 3, False
    yield "A simulated snore microphone", [faults.snoring], 1, False
    yield "Slow drift alone", [faults.sweat], 3, False
    yield "A square wave of 0.25 or 1 Hz", [partial(faults.square_wave, hertz=hertz) for hertz in (0.25, 1)], 2, False
    yield "Real sound, airflow, belts and pulse", others, 1, False
    yield "EEG with pops of six shapes, height 15", pops, 15, True
    yield "The same, height 8", pops, 8, True
    yield "EEG under hum, height 10", hums, 10, True
    yield "EEG under sweat, height 10", [faults.sweat], 10, True
    yield "EEG with the heart's spikes, height 3", [faults.heart], 3, True
    yield "The same, height 6", [faults.heart], 6, True
    yield "EEG as recorded", [faults.sweat], 0, True


def every_kind(folder: Path, ecg: Fault, others: list[Fault]) -> None:
    hosts = [(read(folder, name, rate), rate, site, failed) for name, rate, site, failed in _HOSTS]
    print("\n| In the stretch | Left out | Least, most | Doubtful | Left out elsewhere |")
    for title, variants, height, adds in kinds(ecg, others):
        shares = []
        for fault in variants:
            for epochs, rate, site, failed in hosts:
                signal = Signal("", with_fault(epochs, rate, failed, fault, height, adds), Fraction(rate), "")
                found = assess(signal, 0, len(epochs), site)
                doubtful = found.conditions[failed] == Condition.DOUBTFUL
                shares.append([found.failed[failed].mean(), doubtful.mean(), np.delete(found.failed, failed).mean()])
        caught, doubtful, elsewhere = np.transpose(shares)
        spread = f"{caught.min():.0%}, {caught.max():.0%}"
        print(f"| {title} | {caught.mean():.1%} | {spread} | {doubtful.mean():.1%} | {elsewhere.mean():.1%} |")


def sound_patients(folder: Path) -> None:
    """Print how many epochs of real EEG are left out although they are not flat."""
    lost = recorded = 0
    for path in sorted(folder.glob("*.edf")):
        recording = dsn_lite.read_recording(path)
        _, found = read_checked(
            recording, choose_channels(recording)[0], 0, int(recording.duration // 30), LeadSite.SCALP
        )
        lost, recorded = lost + np.sum(found.failed & ~found.flat), recorded + np.sum(~found.flat)
    print(f"\nIn {folder.name}, {lost:,} of the {recorded:,} epochs that are not flat are left out.")


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    recording = dsn_lite.read_recording(folder / "dreams-excerpt3.edf")

    def real(label: str, length: int, rate: int) -> np.ndarray:
        signal = recording.read(label)
        return np.resize(resample(signal.values / signal.values.std(), signal.rate, rate), length)

    ecg = partial(real, "ECG")
    one_night(folder, ecg)
    every_kind(folder, ecg, [partial(real, label) for label in ("PHONO", "NAF1", "VTH", "VAB", "PULSE")])
    sound_patients(folder.absolute().parent / "dublin-wake-n3")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
