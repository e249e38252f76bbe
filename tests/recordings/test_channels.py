import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support.edf import Lead, noise, write_edf, write_labelled

from dsn_lite import DataWarning, InputError, read_recording
from dsn_lite.recordings import channels
from dsn_lite.recordings.channels import Kind, parse_label
from dsn_lite.recordings.montage import channel_specs, choose_channels, read_derivation, resolve_names, split_names
from dsn_lite.recordings.selection import offer, select, warn_of_choice

EEG, EOG, EMG, ECG, OTHER = channels.Kind
INPUTS = Path(__file__).parents[1] / "inputs"
MONTAGES = json.loads((INPUTS / "montages.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "label", ["EEG C3-A2", "C3M2", "c3:m2", "C3_M2", "C3 - A2", "EEG C3/M2", "C3-A2 #2", "EEG C3-EEG A2"]
)
def test_spellings_of_one_derivation(label):
    assert parse_label(label) == channels.Lead(EEG, "C3", "M2")


KINDS = {
    EEG: [
        "EEG",
        "EEG(sec)",
        "EEG2",
        "EEG central",
        "EEG Fpz-Cz",
        "Fp2-F4",
        "EEG C4-LER",
        "C3-Ref",
        "O2",
        "T3-T5",
        "POL Cz",
    ],
    EOG: [
        "LOC",
        "ROC-A1",
        "E1-M2",
        "EOG(L)",
        "EOG-R",
        "Lefteye",
        "EOG horizontal",
        "EOG Left Horiz",
        "EOG1-A1",
        "ROC-LOC",
        "EOG dx",
        "HEOG",
    ],
    EMG: ["Chin", "EMG chin", "EMG submental", "Chin1-Chin2", "L Chin", "EMG", "EMG1-EMG2", "Menton"],
    ECG: ["ECG", "ekg", "ECG1-ECG2", "ECG ECGI", "ECG L"],
    OTHER: [
        *("EEG1_Off", "EOG-L_Off", "EMG_Off", "EKG_Off", "C3 Impedance", "ECG Heart Rate"),
        *(
            "Leg EMG",
            "EMG Ant Tibial L",
            "EMG LAT",
            "RAT",
            "EMG RLEG+",
            "DX1-DX2",
            "EMG Masseter",
            "Left leg",
            "EMG Arm",
        ),
        *("SpO2", "SAO2", "EtCO2", "NAF2P-A1", "A1", "M2", "Movement", "Event marker", "Resp oro-nasal", ""),
    ],
}


@pytest.mark.parametrize(("label", "kind"), [(label, kind) for kind, labels in KINDS.items() for label in labels])
def test_kinds(label, kind):
    assert parse_label(label).kind == kind


@pytest.fixture
def recording(tmp_path):
    return lambda *labels: read_recording(write_labelled(tmp_path / "night.edf", labels))


def test_bare_electrodes_meet_the_opposite_mastoid_and_envelopes_are_passed_over(recording):
    night = recording("Leg EMG", "O1", "C3", "C4", "A1", "A2", "LOC", ("EMG submental", 1), "EMG2", "Chin", "EEG1_Off")
    assert [one.name for one in choose_channels(night)] == ["C4-A1", "C3-A2", "O1-A2", "LOC-A2", "Chin"]


@pytest.mark.parametrize(
    ("labels", "name", "terms"),
    [
        (["EEG C3-A2"], "c3m2", {"EEG C3-A2": 1}),
        (["EEG C3-Ref", "EEG A2-Ref"], "C3-M2", {"EEG C3-Ref": 1, "EEG A2-Ref": -1}),
        (["C3-Cz", "M2-Cz"], "C3M2", {"C3-Cz": 1, "M2-Cz": -1}),
        (["X-1", "X-2"], "X-1-X-2", {"X-1": 1, "X-2": -1}),
        (["LOC-ROC"], "ROC-LOC", {"LOC-ROC": -1}),
        (["E1", "E2"], "E1+E2", {"E1": 0.5, "E2": 0.5}),
    ],
)
def test_named_channels_give_the_right_samples(recording, labels, name, terms):
    night = recording(*labels)
    [derivation] = resolve_names(night, [name])
    expected = sum(weight * night.read(label).values for label, weight in terms.items())
    np.testing.assert_allclose(read_derivation(night, derivation).values, expected)


def test_a_difference_across_rates_and_units(tmp_path):
    def wave(rate):
        return 100 * np.sin(2 * np.pi * 3 * np.arange(60 * rate) / rate)

    millivolts = {"unit": "mV", "low": "-3.2", "high": "3.2"}
    night = read_recording(
        write_edf(tmp_path / "n.edf", [Lead("C3", 3 * wave(200), 200), Lead("M2", wave(100), 100, millivolts)])
    )
    values = read_derivation(night, resolve_names(night, ["C3-M2"])[0]).values
    np.testing.assert_allclose(values[100:-100], 2 * wave(200)[100:-100], atol=0.5)


def test_a_difference_of_unlike_units_is_refused(tmp_path):
    night = read_recording(
        write_edf(tmp_path / "n.edf", [Lead("C3", noise(30)), Lead("M2", noise(30), header={"unit": "%"})])
    )
    with pytest.raises(InputError, match="different units"):
        read_derivation(night, resolve_names(night, ["C3-M2"])[0])


def test_an_unknown_name_lists_the_labels(recording):
    with pytest.raises(InputError, match=r"night\.edf has no channel 'C4-M1'.*C3, Flow"):
        resolve_names(recording("C3", "Flow"), ["C4-M1"])


def test_commas_separate_names_unless_a_label_has_them(recording):
    assert split_names(recording("a,b"), ["a,b", "C3, C4"]) == ["a,b", "C3", " C4"]


def test_slots_are_filled_by_name_before_kind(recording):
    night = recording("C4-M1", "C3-M2", "Chin")
    wanted = (*channel_specs(EEG, "Fpz-Cz", "C4-A1"), *channel_specs(EMG, "EMG submental"))
    assert [one.name for one in select(night, offer(night), wanted)] == ["C3-M2", "C4-M1", "Chin"]


@pytest.mark.parametrize("labels", [("Flow", "SpO2"), ("Chin", "ECG")])
def test_a_night_without_eeg_or_eog_is_refused(recording, labels):
    night = recording(*labels)
    with pytest.raises(InputError, match=r"night\.edf lacks an EEG or EOG.*--channels"):
        select(night, offer(night), None)


def test_the_collected_labels():
    kinds = {"eeg": EEG, "eog": EOG, "chin": EMG, "ecg": ECG, "other": OTHER}
    with (INPUTS / "channel_labels.csv").open(encoding="utf-8") as file:
        expected = {row["label"]: kinds[row["kind"]] for row in csv.DictReader(file)}
    assert len(expected) == 773
    assert {label: parse_label(label).kind for label in expected} == expected


@pytest.mark.parametrize("name", MONTAGES)
def test_the_collected_montages(recording, name):
    case = MONTAGES[name]
    night = recording(*case["labels"])
    if "eeg" not in case:
        with pytest.raises(InputError, match="numbers its sensors" if name == "numbered_net" else "lacks an EEG"):
            select(night, offer(night), None)
        return
    chosen = select(night, offer(night), None)
    eeg, eog, chin = ([one.name for one in chosen if one.kind == kind] for kind in (EEG, EOG, EMG))
    assert eeg == case["eeg"]
    assert eog == case["eog"]
    assert chin in ([case["chin"]] if "chin" in case else [[one] for one in case["chin_any_of"]])


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("EEG Aux,EEG 2,EEG C3-M2,EOG horizontal,LOC", "EEG C3-M2,LOC,EOG horizontal"),
        ("EEG Aux,EEG,EEG(sec)", "EEG,EEG(sec)"),
        ("C3-AVG,C4-LE,M1-LE,M2", "C4-LE-M1-LE,C3-AVG"),
        ("EEG C3-Ref,M2", "EEG C3-Ref-M2"),
        ("M1:C4,C4,M1,C4:M1,E1:M1,E1:M2,E2:M1", "C4:M1,E1:M1,E2:M1"),
        ("Amp2 C3-M2,Nox_C4,Blood O2,Sp O2", "Nox_C4,Amp2 C3-M2"),
        ("TP9,AF7,AF8,TP10", "AF7-TP10,AF8-TP9"),
        ("C3-M2,Chin1,Chin2,Chin3", "C3-M2,Chin1-Chin2"),
        ("C3-M2,EMG Subm1,EMG Subm2", "C3-M2,EMG Subm1-EMG Subm2"),
        ("C3-M2,Kinn L,Kinn R", "C3-M2,Kinn L-Kinn R"),
        ("C3-M2,EMG submental,Menton 1", "C3-M2,EMG submental"),
        ("C3-M2,Chin1,Chin2,Chin1-Chin3", "C3-M2,Chin1-Chin3"),
        ("C3-Cz,Chin_L-Cz,Chin_R-Cz", "C3-Cz,Chin_L-Cz-Chin_R-Cz"),
        ("C3-A1,EMG1,EMG2", "C3-A1,EMG1"),
        ("C3,M2,EMG1,EMG2", "C3-M2,EMG1-EMG2"),
        ("C3-M2,1,2,F", "C3-M2,1-2"),
        ("C3-M2,EOG gauche,EOG droit,EMG Jambe,EMG Menton", "C3-M2,EOG gauche,EOG droit,EMG Menton"),
        (",".join(f"{bank}{number}" for bank in "AC" for number in range(1, 17)) + ",EOG", "EOG"),
    ],
)
def test_montages(recording, labels, names):
    night = recording(*labels.split(","))
    chosen = choose_channels(night)
    assert ",".join(one.name for one in chosen) == names
    assert resolve_names(night, [one.name for one in chosen]) == chosen  # as a stored model asks for them


def test_a_models_lead_is_not_formed_by_a_second_reference(recording):
    night = recording("C4:M1+M2", "M1", "EEG Snore")
    assert [one.terms for one in select(night, offer(night), channel_specs(EEG, "C4-M1"))] == [(("C4:M1+M2", 1),)]
    # What an earlier release chose and stored is still given.
    stored = select(night, offer(night), channel_specs(EEG, "C4:M1+M2-M1", "EEG Snore"))
    assert [one.terms for one in stored] == [(("C4:M1+M2", 1), ("M1", -1)), (("EEG Snore", 1),)]


def test_a_channel_passed_over_says_why(recording):
    night = recording(("C3-M2", 32), "Flow")
    with pytest.raises(InputError, match=r"night\.edf: C3-M2: passed over, as its rate of 32 Hz.*--channels"):
        select(night, offer(night), None)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["LOC", "Chin", ("C3-M2", 32)], "without any EEG, from LOC, Chin.*C3-M2: passed over"),
        (["EEG Aux"], "do not say where EEG Aux"),
        ([f"EEG E{number}" for number in range(1, 9)], "do not say where EEG E1"),
    ],
)
def test_a_doubtful_choice_warns(recording, labels, message):
    night = recording(*labels)
    with pytest.warns(DataWarning, match=message):
        warn_of_choice(night, offer(night), select(night, offer(night), None))


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *((label, Kind.OTHER) for label in ("O2-Masimo", "EEG Spare", "RIC EMG")),
        *((label, Kind.EOG) for label in ("HEO", "VEO")),
        ("SUBL-SUBR", Kind.EMG),
    ],
)
def test_a_familiar_part_does_not_make_a_lead(label, kind):
    assert parse_label(label).kind == kind
