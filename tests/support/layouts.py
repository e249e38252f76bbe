"""Miniature copies of the public sets, in the layouts in which they are downloaded."""

from itertools import groupby

import h5py
import numpy as np
import xlwt

from support.edf import Lead, noise, write_edf, write_labelled

STAGES = [0, 0, 1, 2, 2, 3, 3, 4]
SECONDS = 30 * len(STAGES)


def runs(stages, texts, onset=0):
    for stage, group in groupby(stages):
        duration = 30 * len(list(group))
        yield onset, duration, texts[stage]
        onset += duration


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\r\n" for line in lines), newline="")


def sleep_edf(data, name, stages=STAGES, *, onset=0, time="23.00.00", seconds=30):
    telemetry = name.startswith("ST")
    folder = data / "sleep-edf-database-expanded-1.0.0" / ("sleep-telemetry" if telemetry else "sleep-cassette")
    labels = ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", ("EMG submental", 100 if telemetry else 1), ("Marker", 10)]
    leads = [(label, 100) if isinstance(label, str) else label for label in labels]
    length = onset + 30 * len(stages)
    write_edf(
        folder / f"{name}0-PSG.edf",
        [Lead(a, noise(length, b, i), b) for i, (a, b) in enumerate(leads)],
        seconds=seconds,
        time=time,
    )
    texts = {
        0: "Sleep stage W",
        1: "Sleep stage 1",
        2: "Sleep stage 2",
        3: "Sleep stage 4",
        4: "Sleep stage R",
        -1: "Movement time",
    }
    annotations = [*runs(stages, texts, onset), (length, 7200, "Sleep stage ?")]
    write_edf(folder / f"{name}C-Hypnogram.edf", [], annotations=annotations, time=time)
    return folder.parent


def sheet(path, rows):
    book = xlwt.Workbook()
    page = book.add_sheet("Sheet1")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            page.write(row, column, cell)
    book.save(str(path))


def hmc(data, name):
    folder = data / "haaglanden-medisch-centrum-sleep-staging-database-1.1" / "recordings"
    labels = ["EEG F4-M1", "EEG C4-M1", "EEG O2-M1", "EEG C3-M2", "EMG chin", "EOG E1-M2", "EOG E2-M2", "ECG"]
    write_labelled(folder / f"{name}.edf", [(label, 256) for label in labels], SECONDS)
    events = [
        (30 * epoch, 30, f"Sleep stage {['W', 'N1', 'N2', 'N3', 'R'][stage]}") for epoch, stage in enumerate(STAGES)
    ]
    events.insert(2, (41.2, 0, "Lights off@@EEG F4-A1"))
    write_edf(folder / f"{name}_sleepscoring.edf", [], annotations=events)
    rows = [
        f"01.01.01, 22.10.00, {onset}, {duration}, {text.replace('@@', ', ')}, " for onset, duration, text in events
    ]
    write(
        folder / f"{name}_sleepscoring.txt",
        ["Date, Time, Recording onset, Duration, Annotation, Linked channel", *rows],
    )
    return folder


def dublin(data, name):
    folder = data / "ucddb" / "files"
    labels = [
        ("Lefteye", 64),
        ("RightEye", 64),
        ("EMG", 64),
        ("C3A2", 128),
        ("C4A1", 128),
        ("ECG", 128),
        ("SpO2", 8),
        ("Left leg", 64),
    ]
    write_labelled(folder / f"{name}.rec", labels, SECONDS)
    write_labelled(folder / f"{name}_lifecard.edf", ["chan 1"], time="23:00:00")
    write(folder / f"{name}_stage.txt", [*([0, 2, 3, 5, 1][stage] for stage in STAGES), 8, 0])
    write(folder / f"{name}_respevt.txt", ["Respiratory Event List", "00:00:10 HYP-O 12"])


SHHS = [
    ("SaO2", 1),
    ("EEG(sec)", 125),
    ("ECG", 250),
    ("EMG", 125),
    ("EOG(L)", 50),
    ("EOG(R)", 50),
    ("EEG", 125),
    ("LIGHT", 1),
]


def nsrr(data, study, visit, stem, labels, scoring="nsrr"):
    folder = data / study / "polysomnography"
    write_labelled(folder / "edfs" / visit / f"{stem}.edf", labels, SECONDS, date="00.00.00", recording="")
    concepts = {0: "Wake|0", 1: "Stage 1 sleep|1", 2: "Stage 2 sleep|2", 3: "Stage 4 sleep|4", 4: "REM sleep|5"}
    event = "".join(f"<{tag}>{{}}</{tag}>" for tag in ("EventType", "EventConcept", "Start", "Duration"))
    event = f"<ScoredEvent>{event}</ScoredEvent>"
    events = [
        event.format("", "Recording Start Time", 0, SECONDS),
        event.format("Respiratory|Respiratory", "Unsure|Unsure", 95.5, 40),
    ]
    events += [
        event.format("Stages|Stages", text, float(onset), float(length))
        for onset, length, text in runs(STAGES, concepts)
    ]
    stages = [f"<SleepStage>{[0, 1, 2, 4, 5][stage]}</SleepStage>" for stage in STAGES]
    bodies = {
        "nsrr": [
            "<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>",
            *events,
            "</ScoredEvents></PSGAnnotation>",
        ],
        "profusion": [
            "<CMPStudyConfig><EpochLength>30</EpochLength><ScoredEvents/><SleepStages>",
            *stages,
            "</SleepStages></CMPStudyConfig>",
        ],
    }
    if scoring:
        write(
            folder / f"annotations-events-{scoring}" / visit / f"{stem}-{scoring}.xml",
            ['<?xml version="1.0" encoding="UTF-8"?>', *bodies[scoring]],
        )


def dreams(data, number, eog=""):
    folder = data / "dreams" / "DatabaseSubjects"
    labels = [
        "ECG",
        "FP1-A2",
        "CZ-A1",
        "EMG1",
        f"EOG1{eog}",
        "VTH",
        "NAF2P-A1",
        f"EOG2{eog}",
        "O1-A2",
        "CZ2-A1",
        "EMG2",
    ]
    write_labelled(folder / f"subject{number}.edf", [(label, 200) for label in labels], SECONDS, seconds_per_record=5)
    codes = [[5, 3, 2, 1, 4][stage] for stage in STAGES for _ in range(6)]
    codes[12] = 5  # one 5 s label that its epoch outvotes
    write(folder / f"HypnogramAASM_subject{number}.txt", ["[HypnogramAASM]", *codes])
    write(folder / f"HypnogramR&K_subject{number}.txt", ["[HypnogramR&K]", *[0] * len(codes)])


ISRUC_A = ["LOC-A2", "ROC-A1", "F3-A2", "C3-A2", "O1-A2", "F4-A1", "C4-A1", "O2-A1", "X1", "X2", "X3"]


def isruc(data, path, labels=ISRUC_A):
    file = data / "isruc" / path
    write_labelled(file, [(label, 200) for label in labels], SECONDS, seconds_per_record=2)
    write(file.with_name(f"{file.stem}_1.txt"), [*([0, 1, 2, 3, 5][stage] for stage in STAGES), ""])
    write(file.with_name(f"{file.stem}_2.txt"), [0] * len(STAGES))


def mass(data, name, reference="LER"):
    electrodes = ["C3", "C4", "F3", "F4", "O1", "O2", "F8", "Cz"]
    labels = [*(f"EEG {e}-{reference}" for e in electrodes), "EOG Left Horiz", "EOG Right Horiz", "EMG Ant Tibial L"]
    labels = [label[:16] for label in (*labels, "EMG Chin1", "EMG Chin2", "EMG Chin3", "ECG ECGI")]
    write_labelled(data / "mass" / "SS" / f"{name} PSG.edf", [(label, 256) for label in labels], SECONDS + 60)
    events = [(12.5, 30, "Sleep stage ?"), (50, 3, '<Event groupName="MicroArousal"/>')]
    events += [(42.5 + 30 * epoch, 30, f"Sleep stage {'W123R'[stage]}") for epoch, stage in enumerate(STAGES)]
    write_edf(data / "mass" / "SS" / f"{name} Base.edf", [], annotations=events)
    return events


DOD_H = "C3_M2 F4_M1 F3_F4 F3_M2 F4_O2 F3_O1 FP1_F3 FP1_M2 FP1_O1 FP2_F4 FP2_M1 FP2_O2"
DOD_O = "C3_M2 C4_M1 F3_F4 F3_M2 F4_O2 F3_O1 O1_M2 O2_M1"


def dod(path, eeg, stages=STAGES):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file["hypnogram"] = np.array(stages)
        for name, labels in {"eeg": eeg.split(), "eog": ["EOG1", "EOG2"], "emg": ["EMG", "ECG"]}.items():
            group = file.create_group(f"signals/{name}")
            group.attrs.update(fs=250, unit="mV")
            for seed, label in enumerate(labels):
                group[label] = noise(30 * len(stages), 250, seed).astype(np.float32)
