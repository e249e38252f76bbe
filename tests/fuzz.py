"""Coverage-guided fuzzing of the parsers. Any end but a result or an InputError is a find; keep it as a test.

Usage, after `pip install atheris`: python tests/fuzz.py scoring|edf|weights CORPUS_FOLDER [SECONDS]
"""

import random
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
import scipy.signal  # noqa: F401 - imported first, so that it is not instrumented

with atheris.instrument_imports(include=["dsn_lite", "pickletools"]):
    from dsn_lite import DataWarning, InputError, read_hypnogram, read_recording
    from dsn_lite.layers.torch_archive import read_state
    from dsn_lite.psg.hypnogram import whole_epochs
    from dsn_lite.psg.montage import choose_channels
    from dsn_lite.psg.quality import read_checked

from support.edf import Lead, noise, write_edf
from test_torch_archive import stream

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
TOKENS += b"00:00:00 99:59:60 ? W R".split()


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
    for options in ({}, {"codes": "dod", "recording": night}):
        with suppress(InputError):
            found = read_hypnogram(path, **options)
            assert np.isin(found.stages, range(-1, 5)).all()
            assert np.isfinite(found.onset)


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


def write_seeds(target, folder):
    stages, leads = [(0, 30, "Sleep stage W"), (30, 30, "Sleep stage 2")], [Lead("C3", noise(30, 40), 40)]
    if target is scoring:
        for index, text in enumerate(SCORINGS):
            (folder / f"text{index}").write_text(text)
        write_edf(folder / "annotations", [], annotations=stages)
    elif target is edf:
        write_edf(folder / "bdf", leads, seconds=15, bdf=True)
        write_edf(folder / "gap", [*leads, Lead("M2", noise(30, 2), 2)], seconds=15, onsets=[0.5, 45], reserved="EDF+D")
    else:
        (folder / "state").write_bytes(stream(a=(0, (2, 3), (3, 1)), b=(6, (3, 2), (1, 3))))


def main(name, corpus, seconds="180"):
    target, scratch = {"scoring": scoring, "edf": edf, "weights": weights}[name], Path(tempfile.mkdtemp())
    Path(corpus).mkdir(parents=True, exist_ok=True)
    write_seeds(target, Path(corpus))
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
