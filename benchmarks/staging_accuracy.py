"""Staging on scored recordings: the default, the authors' procedure, other stagers, and fine-tuning.

Usage: python benchmarks/staging_accuracy.py FOLDER [OUT] [--patients FOLDER] [--gssc PYTHON] [--yasa PYTHON]

FOLDER has ucddb018, ucddb022 and SC4001-sleep-onset, each as .edf beside its .scoring.csv. With OUT, one model is also
fine-tuned there, which takes about three minutes. The folder of --patients has EDF+D files with only the wake and N3
epochs of other Dublin patients, with their scorings; by default it is dublin-wake-n3, beside FOLDER.

Each PYTHON is the interpreter of an environment of its own, with `pip install gssc==0.0.9` or `pip install yasa`. GSSC
is under the AGPL, and is only run, never imported.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from sklearn.metrics import f1_score, recall_score

import dsn_lite
from dsn_lite import uncertainty
from dsn_lite.recordings.recording import epochs_in_gaps

_NIGHTS = ("ucddb018", "ucddb022", "SC4001-sleep-onset")
_ONE = "robustsleepnet:sleep_edf"
_W, _N1, _N2, _N3 = range(4)
# The Dublin files' unit is unknown, and YASA needs one. This gives them a usual size.
_MICROVOLTS_A_UNIT = 125
_STAGE_EACH = """
import sys, mne, numpy as np
for path in sys.argv[1:]:
    given = np.load(path)
    raw = mne.io.RawArray(1e-6 * given["values"][None], mne.create_info(["EEG"], float(given["rate"]), "eeg"))
    np.save(path + ".npy", stage(raw))
"""
_OTHERS = {
    # Its networks are whole pickled modules. It returns only stages, so the logits are taken from its last step.
    "gssc": """
import os
os.environ["TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD"] = "1"
from gssc import infer
from scipy.special import softmax
infer.loudest_vote = lambda logits: softmax(logits[0], axis=-1)
stage = lambda raw: infer.EEGInfer(use_cuda=False).mne_infer(raw, chunk_n=32, eeg=["EEG"], eog=[], eeg_drop=False)[0]
""",
    "yasa": """
import yasa
stage = lambda raw: yasa.SleepStaging(raw, eeg_name="EEG").predict().proba[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy()
""",
}


def staged_by_another(name: str, python: str, nights: list[Path]) -> dict[Path, np.ndarray]:
    """The other stagers know nothing of gaps, so they are given the recorded epochs joined end to end."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{night.stem}.npz") for night in nights]
        recorded = [save_recorded_epochs(night, file) for night, file in zip(nights, files, strict=True)]
        done = subprocess.run([python, "-c", _OTHERS[name] + _STAGE_EACH, *files], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{name} failed:\n{done.stderr}")
        found = {}
        for night, file, is_recorded in zip(nights, files, recorded, strict=True):
            found[night] = np.full((len(is_recorded), 5), np.nan)
            found[night][is_recorded] = np.load(f"{file}.npy")
        return found


def save_recorded_epochs(night: Path, file: Path) -> np.ndarray:
    """Save the first lead without its gaps, in µV, and return which of the night's epochs it holds."""
    recording = dsn_lite.read_recording(night)
    signal = recording.read(recording.channels[0].label)
    epochs = signal.values.reshape(-1, round(30 * signal.rate)) * (1 if signal.unit == "uV" else _MICROVOLTS_A_UNIT)
    is_recorded = ~epochs_in_gaps(recording, 0, len(epochs))
    # GSSC drops an epoch that ends with the file.
    values = np.pad(epochs[is_recorded].ravel(), (0, round(signal.rate)), mode="edge")
    np.savez(file, values=values, rate=float(signal.rate))
    return is_recorded


def report(title: str, found: Mapping[Path, np.ndarray]) -> None:
    """One row, pooled over the nights' scored epochs. Review takes the least certain 5% of each night."""
    nights = []
    for night, probabilities in found.items():
        stages = dsn_lite.read_hypnogram(night.with_suffix(".scoring.csv")).stages
        scored = (stages >= 0) & ~np.isnan(probabilities[:, 0])
        nights.append((probabilities[scored], stages[scored], uncertainty.query(1 - probabilities[scored].max(axis=1))))
    probabilities, stages, reviewed = map(np.concatenate, zip(*nights, strict=True))
    chosen = probabilities.argmax(axis=1)
    f1, wrong = f1_score(stages, chosen, average=None), chosen != stages
    cells = [
        title,
        f"{uncertainty.kappa(probabilities, stages):.3f}",
        ", ".join(f"{uncertainty.kappa(*night[:2]):.2f}" for night in nights),
        f"{f1.mean():.3f}",
        f"{f1[_N1]:.2f}",
        f"{recall_score(stages, chosen, average=None)[_N1]:.0%}",
        f"{uncertainty.expected_calibration_error(probabilities, stages):.3f}",
        f"{uncertainty.log_loss(probabilities, stages):.3f}",
        f"{wrong.mean():.0%}",
        f"{wrong[reviewed].mean():.0%}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def report_wake_and_n3(title: str, found: Mapping[Path, np.ndarray]) -> None:
    """Print how much of wake and N3 is found. An epoch that is not staged counts as missed."""
    patients = []
    for night, probabilities in found.items():
        stages = dsn_lite.read_hypnogram(night.with_suffix(".scoring.csv")).stages[: len(probabilities)]
        chosen = np.where(np.isnan(probabilities[:, 0]), -1, probabilities.argmax(axis=1))
        patients.append((chosen[stages == _W], chosen[stages == _N3]))
    wake, deep = map(np.concatenate, zip(*patients, strict=True))
    each = [np.mean(own == _N3) for _, own in patients if len(own)]
    cells = [
        title,
        f"{np.mean(wake == _W):.0%} of {len(wake):,}",
        f"{np.mean(deep == _N3):.0%} of {len(deep):,}",
        f"{min(each):.0%} to {max(each):.0%} in {len(each)}",
        f"{np.mean(deep == _N2):.0%}",
        f"{np.mean(np.r_[wake, deep] < 0):.1%}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def staged_by_us(nights: list[Path], **settings: object) -> dict[Path, np.ndarray]:
    stager = dsn_lite.Stager(**settings)
    return {night: stager.stage(night).probabilities for night in nights}


def plain_mean(nights: list[Path]) -> dict[Path, np.ndarray]:
    """Average the seven models as they were released, with their stage weights."""
    unseen = ("dodh", "dodo", "mass", "mesa", "mros", "shhs", "sleep_edf")
    members = [staged_by_us(nights, model=f"robustsleepnet:{name}") for name in unseen]
    weighted = {night: np.array([member[night] for member in members]) * (0.5, 2, 1, 1, 1) for night in nights}
    return {night: (found / found.sum(axis=2, keepdims=True)).mean(axis=0) for night, found in weighted.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path, nargs="?")
    parser.add_argument("--patients", type=Path, metavar="FOLDER")
    for name in _OTHERS:
        parser.add_argument(f"--{name}", metavar="PYTHON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    nights = [arguments.folder / f"{name}.edf" for name in _NIGHTS]

    print("| Method | Kappa | By night | Macro F1 | N1 F1 | N1 found | ECE | Log loss | Errors | In the reviewed 5% |")
    report("Default", staged_by_us(nights))
    report("The plain mean of the seven", plain_mean(nights))
    report("One model", staged_by_us(nights, model=_ONE))
    report("The authors' procedure", staged_by_us(nights, model=_ONE, exact=True))
    others = {name: python for name in _OTHERS if (python := getattr(arguments, name))}
    for name, python in others.items():
        report(name.upper(), staged_by_another(name, python, nights))
    if arguments.out:
        first, second = nights[:2]
        run = dsn_lite.train("robustsleepnet", first, arguments.out, start=_ONE, passes=3)
        report(f"One model, on {second.stem}", staged_by_us([second], model=_ONE))
        report(f"Fine-tuned on {first.stem}, on {second.stem}", staged_by_us([second], model=run.model))

    folder = arguments.patients or arguments.folder.absolute().parent / "dublin-wake-n3"
    if not (patients := sorted(folder.glob("*.edf"))):
        raise SystemExit(f"{folder} has no EDF files, so wake and deep sleep are not measured. Give --patients.")
    print("\n| Method | W found | N3 found | N3 found, by patient | N3 called N2 | Not staged |")
    report_wake_and_n3("Default", staged_by_us(patients))
    for name, python in others.items():
        report_wake_and_n3(name.upper(), staged_by_another(name, python, patients))


if __name__ == "__main__":
    main()
