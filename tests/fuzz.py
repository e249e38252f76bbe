"""Coverage-guided fuzzing of the parsers. Any end but a result or an InputError is a find; keep it as a test.

Usage, after `pip install atheris`:
PYTHONPATH=tests/weight_files python tests/fuzz.py scoring|sheet|labels|edf|weights CORPUS_FOLDER [SECONDS]
"""

import copy
import json
import random
import re
import sys
import tempfile
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
import openpyxl
import scipy.signal  # noqa: F401 - imported first, so that it is not instrumented

with atheris.instrument_imports(include=["dsn_lite", "pickletools"]):
    from dsn_lite import DataWarning, InputError, read_recording
    from dsn_lite.recordings.hypnogram import whole_epochs
    from dsn_lite.recordings.montage import choose_channels, find
    from dsn_lite.recordings.quality.conditions import read_checked
    from dsn_lite.recordings.recording import Channel
    from dsn_lite.scorings import read_scoring
    from dsn_lite.weight_files.pytorch import read_state

from support import exports
from support.edf import Lead, noise, write_edf
from test_pytorch import stream

SHEET = "xl/worksheets/sheet1.xml"
INPUTS = Path(__file__).parent / "inputs"
SCORINGS = [
    "W\nN1\n?\nREM\n",
    "[0, 1, 2, -1]",
    "onset,duration,stage\n0,30,W\n30,60,N2\n",
    "start (min);end (min);Sleep stage\n0;0,5;Wake\n0,5;1;S2\n",
    "1\t0\tW\n2\t30\t3\n3\t60\tR\n",
    "Title\nSleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\nW\t23:00:10\tSLEEP-S0\t30\nS2\t23:00:40\tSLEEP-S2\t30\n",
    "<a><EpochLength>30</EpochLength><SleepStages><SleepStage>0</SleepStage><SleepStage>5</SleepStage></SleepStages></a>",
    "<a><ScoredEvent><EventType>Stages</EventType><EventConcept>Wake|0</EventConcept>"
    "<Start>0</Start><Duration>30</Duration></ScoredEvent></a>",
    "+0\x1530\x14Sleep stage W\x14\0+30\x1530\x14Sleep stage 2\x14\0",
]

# Byte mutations rarely leave a number a number.
TOKENS = b"0 -0 1 -1 2 29 30 31 .001 1e-9 1e-99 1e99 -1e99 340000 -340000 99999999 0,5 1,200 nan".split()
TOKENS += b"00:00:00 99:59:60 ? W R 23:00:30 1970-01-01 e:0 +1 ... stage epoch time end".split()


def mutate(raw, longest, seed):
    draw = random.Random(seed)
    if draw.random() < 0.4 or not (places := list(re.finditer(rb"-?[\d.:]+ {0,7}|\b[WR?]\b|^.*\n", raw, re.MULTILINE))):
        return atheris.Mutate(raw, longest)
    place, token = draw.choice(places), draw.choice(TOKENS)
    if place[0].endswith(b"\n"):
        token = place[0] * draw.choice((0, 2))
    elif raw.startswith((b"0   ", b"\xff")) and place[0].endswith(b" "):  # a header's field keeps its width
        token = token.ljust(len(place[0]))[: len(place[0])]
    return (raw[: place.start()] + token + raw[place.end() :])[:longest]


def scoring(path, night):
    for options in (
        {"own_clock": True},
        {"codes": "dod,x=W", "recording": night, "column": path.stat().st_size % 3 or None},
    ):
        with suppress(InputError):
            found = read_scoring(path, **options).hypnogram
            assert np.isin(found.stages, range(-1, 5)).all()
            assert np.isfinite(found.onset)


def sheet(path, night):
    """The input is a sheet's XML, since a mutated archive would only fail its checksum."""
    with zipfile.ZipFile(path.with_name("seed.xlsx")) as seed, zipfile.ZipFile(path.with_suffix(".xlsx"), "w") as book:
        for name in seed.namelist():
            book.writestr(name, path.read_bytes() if name == SHEET else seed.read(name))
    scoring(path.with_suffix(".xlsx"), night)


def labels(path, night):
    names = list(dict.fromkeys(path.read_text(errors="replace").split("\n")))
    night = copy.copy(night)
    night.channels = tuple(Channel(name[:16].strip(), 100, "uV") for name in names)
    assert all(find(night, derivation.name) for derivation in choose_channels(night))


def write_workbook(path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        for number, _, moment, stage in exports.epochs(exports.STAGES, 30):
            sheet.append([number, moment, stage])
    book.save(path)
    return path


def edf(path, _):
    with suppress(InputError):
        recording = read_recording(path)
        for channel in recording.channels:
            with suppress(InputError):
                assert np.isfinite(recording.read(channel.label).values).all()
        for derivation in choose_channels(recording) if (count := whole_epochs(recording.duration)) else ():
            read_checked(recording, derivation, 0, count)


def weights(path, _):
    try:
        read_state(path.read_bytes())
    except MemoryError:
        raise
    except Exception:  # `read_torch_archive` reports these by name, so the finds are hangs and memory.
        pass


def write_seeds(target, folder, workbook):
    stages, leads = [(0, 30, "Sleep stage W"), (30, 30, "Sleep stage 2")], [Lead("C3", noise(30, 40), 40)]
    if target is scoring:
        exported = [write(["W", "W", "N2", "REM"], 30) for write in exports.WRITERS.values()]
        for index, text in enumerate(SCORINGS + exported):
            (folder / f"text{index}").write_text(text)
        for name in json.loads((INPUTS / "unseen_scorings.json").read_text()):
            (folder / name).write_bytes((INPUTS / name).read_bytes()[:1500])
        write_edf(folder / "annotations", [], annotations=stages)
    elif target is sheet:
        (folder / "sheet").write_bytes(zipfile.ZipFile(workbook).read(SHEET))
    elif target is labels:
        for name, case in json.loads((INPUTS / "montages.json").read_text()).items():
            (folder / name).write_text("\n".join(case["labels"]))
    elif target is edf:
        write_edf(folder / "bdf", leads, seconds=15, bdf=True)
        write_edf(folder / "gap", [*leads, Lead("M2", noise(30, 2), 2)], seconds=15, onsets=[0.5, 45], reserved="EDF+D")
    else:
        (folder / "state").write_bytes(stream(a=(0, (2, 3), (3, 1)), b=(6, (3, 2), (1, 3))))


def main(name, corpus, seconds="180"):
    target = {one.__name__: one for one in (scoring, sheet, labels, edf, weights)}[name]
    scratch = Path(tempfile.mkdtemp())
    Path(corpus).mkdir(parents=True, exist_ok=True)
    write_seeds(target, Path(corpus), write_workbook(scratch / "seed.xlsx"))
    night = read_recording(write_edf(scratch / "night.edf", [Lead("C3", noise(90))]))
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DataWarning)

    def attempt(raw):
        (scratch / "input").write_bytes(raw)
        target(scratch / "input", night)

    limits = [f"-max_total_time={seconds}", "-rss_limit_mb=2048", "-timeout=10", f"-artifact_prefix={corpus}/find-"]
    atheris.Setup([sys.argv[0], corpus, *limits], attempt, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
