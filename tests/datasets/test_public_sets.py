"""Each reader, on files written in its set's real layout with its traps."""

import numpy as np
import pytest
from support import layouts
from support.edf import tal, write_labelled
from support.layouts import SECONDS, STAGES

from dsn_lite import DataWarning, InputError, MissingDataError, find_nights
from dsn_lite.datasets.catalogue import public_dataset, public_datasets
from dsn_lite.datasets.public.sleep_edf import lights_off_epoch


def stages(night):
    return night.hypnogram(night.open()).stages.tolist()


def leads(night, kind):
    """Each lead as the labels that it is made of, with their signs."""
    derivations = [one for one in night.offer(night.open()).derivations if one.kind == kind]
    return [" ".join(("-" if weight < 0 else "") + label for label, weight in one.terms) for one in derivations]


def names(nights):
    return [(night.name, night.subject) for night in nights]


def test_sleep_edf_pairs_by_seven_characters_and_keeps_the_studies_apart(tmp_path):
    for name in ("SC4011E", "SC4012F", "ST7011J"):
        layouts.sleep_edf(tmp_path, name)
    layouts.sleep_edf(tmp_path, "SC4362F", seconds=60)
    assert names(find_nights("sleep-edf-2013", data=tmp_path)) == [("SC4011", "SC401"), ("SC4012", "SC401")]
    cassette, [telemetry] = (
        find_nights("sleep-edf-2018", data=tmp_path),
        find_nights("sleep-edf-telemetry", data=tmp_path),
    )
    assert [stages(night) for night in (*cassette, telemetry)] == [STAGES] * 4
    assert telemetry.subject == "ST701"
    assert leads(telemetry, "EMG") == ["EMG submental"]
    assert leads(cassette[0], "EMG") == []


def test_sleep_edf_trims(tmp_path):
    night = [0] * 70 + [-1] + [0] * 9 + [2] * 5 + [0] * 70
    root = layouts.sleep_edf(tmp_path, "SC4001E", night, time="23.50.00")
    layouts.sheet(
        root / "SC-subjects.xls", [["subject", "night", "age", "sex (F=1)", "LightsOff"], [0, 1, 33, 1, 25 / 1440]]
    )
    for name, first, last in (("sleep-edf-2013", 19, 144), ("sleep-edf-2013-in-bed", 71, 114)):
        scored = np.flatnonzero(np.array(stages(find_nights(name, data=tmp_path)[0])) >= 0)
        assert scored[0] == first
        assert scored[-1] == last


def test_telemetry_may_start_late_and_its_lights_off_may_precede_the_recording(tmp_path):
    for name in ("ST7021J", "ST7022J"):
        root = layouts.sleep_edf(tmp_path, name, onset=60, time="23.00.30")
    header = ["Nr", "Age", "M1/F2", "night nr", "lights off", "night nr", "lights off"]
    layouts.sheet(
        root / "ST-subjects.xls", [["Subject", "", "", "Placebo"], header, [2, 35, 2, 2, 23 / 24, 1, 1382.5 / 1440]]
    )
    first, second = find_nights("sleep-edf-telemetry-in-bed", data=tmp_path)
    assert stages(first) == [-1] * 4 + STAGES[2:]
    assert stages(second) == [-1, -1, *STAGES]


def test_the_real_2013_set_has_deepsleepnets_counts(real):
    dataset = public_dataset("sleep-edf-2013")
    found = np.concatenate(
        [dataset.trimmed(path).stages for path in real("sleep-edfx").glob("*/SC4[01]*-Hypnogram.edf")]
    )
    assert np.bincount(found[found >= 0]).tolist() == [8285, 2804, 17799, 5703, 7717]


def test_real_lights_off_times_equal_robustsleepnets(real):
    import pandas

    table = pandas.read_csv(real("robustsleepnet/scripts/datasets_to_h5/sleep_edf_in_bed/sleep_edf_meta.csv"))
    start = pandas.to_datetime(table.start_time)
    seconds = (pandas.to_timedelta(table.LightsOff) - (start - start.dt.normalize())).dt.total_seconds() % 86400
    expected = dict(zip(table.filename.str[:6], np.where(seconds > 86000, 0, seconds // 30), strict=True))
    found = {path.name[:6]: lights_off_epoch(path) for path in real("sleep-edfx").glob("*/*-Hypnogram.edf")}
    assert len(found) >= 39
    assert found == {name: expected[name] for name in found}


def test_hmc_scorings_are_not_recordings_and_markers_are_not_epochs(tmp_path):
    layouts.hmc(tmp_path, "SN001")
    (layouts.hmc(tmp_path, "SN002") / "SN002_sleepscoring.edf").unlink()
    nights = find_nights("hmc", data=tmp_path)
    assert [night.scoring.name for night in nights] == ["SN001_sleepscoring.edf", "SN002_sleepscoring.txt"]
    assert [stages(night) for night in nights] == [STAGES] * 2
    assert leads(nights[0], "EEG")[:2] == ["EEG C4-M1", "EEG C3-M2"]


def test_dublin_has_its_own_codes_and_a_scoring_longer_than_the_signal(tmp_path):
    layouts.dublin(tmp_path, "ucddb002")
    [night] = find_nights("dublin", data=tmp_path)
    assert night.signals.name == "ucddb002.rec"
    assert stages(night) == STAGES
    assert leads(night, "EMG") == ["EMG"]


def test_shhs_pairs_by_stem_and_knows_the_second_eegs_spellings(tmp_path):
    layouts.nsrr(tmp_path, "shhs", "shhs2", "shhs2-200001", layouts.SHHS, scoring=None)
    for number, second in enumerate(("EEG(SEC)", "EEG sec", "EEG 2"), 200002):
        layouts.nsrr(tmp_path, "shhs", "shhs2", f"shhs2-{number}", [(second, 125), *layouts.SHHS[2:]])
    layouts.nsrr(tmp_path, "shhs", "shhs1", "shhs1-200002", layouts.SHHS, "profusion")
    with pytest.warns(DataWarning, match="want of a scoring: shhs2-200001.edf"):
        nights = find_nights("shhs2", data=tmp_path) + find_nights("shhs1", data=tmp_path)
    assert [leads(night, "EEG")[1] for night in nights] == ["EEG(SEC)", "EEG sec", "EEG 2", "EEG(sec)"]
    assert [stages(night) for night in nights] == [STAGES] * 4
    assert nights[0].subject == nights[-1].subject
    assert nights[0].dataset.mains == 60


def test_shhs_knows_the_first_eegs_alias(tmp_path):
    layouts.nsrr(tmp_path, "shhs", "shhs1", "shhs1-200002", [("EEG2", 125), ("EEG1", 125), *layouts.SHHS[2:-2]])
    [night] = find_nights("shhs1", data=tmp_path)
    assert leads(night, "EEG") == ["EEG1", "EEG2"]


def test_mesa_status_channels_and_damaged_scorings_are_passed_over(tmp_path):
    signals = ["EKG", "EOG-L", "EOG-R", "EMG", "EEG1", "EEG2", "EEG3"]
    for number in ("0001", "1738"):
        layouts.nsrr(tmp_path, "mesa", "", f"mesa-sleep-{number}", [f"{label}_Off" for label in signals] + signals)
    with pytest.warns(DataWarning, match="mesa-sleep-1738"):
        [night] = find_nights("mesa", data=tmp_path)
    assert stages(night) == STAGES
    assert leads(night, "EEG") == ["EEG3", "EEG1", "EEG2"]
    assert leads(night, "EOG") == ["EOG-L", "EOG-R"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["C3", "C4", "A1", "A2", "LOC", "ROC", "L Chin", "R Chin"], ["C4 -A1", "LOC -A2", "L Chin -R Chin"]),
        (["C3", "C4", "M1", "M2", "E1", "E2", "LChin", "RChin"], ["C4 -M1", "E1 -M2", "LChin -RChin"]),
        (["C3-A2", "C4-A1", "LOC", "ROC", "L Chin-R Chin"], ["C4-A1", "LOC", "L Chin-R Chin"]),
    ],
)
def test_mros_is_referenced_where_it_needs_to_be(tmp_path, labels, expected):
    layouts.nsrr(tmp_path, "mros", "visit2", "mros-visit2-aa2033", labels)
    [night] = find_nights("mros2", data=tmp_path)
    assert night.subject == "aa2033"
    assert stages(night) == STAGES
    assert [leads(night, kind)[0] for kind in ("EEG", "EOG", "EMG")] == expected


def test_dreams_has_six_labels_an_epoch(tmp_path):
    layouts.dreams(tmp_path, 1)
    layouts.dreams(tmp_path, 2, eog="-A2")
    nights = find_nights("dreams", data=tmp_path)
    assert [(stages(night), leads(night, "EOG")[0]) for night in nights] == [(STAGES, "EOG1"), (STAGES, "EOG1-A2")]


def test_isruc_subgroups_sessions_and_label_families(tmp_path):
    layouts.isruc(tmp_path, "subgroupI/1/1.rec")
    layouts.isruc(tmp_path, "subgroupI/8/8/8.rec", ["E1-M2", "E2-M1", "C3-M2", "O1-M2", "C4-M1", "O2-M1", "24", "25"])
    layouts.isruc(tmp_path, "subgroupI/40/40.rec", ["LOC", "ROC", "F3", "C3", "O1", "F4", "C4", "O2", "A1", "A2", "X1"])
    for path in ("subgroupII/7/1/1.rec", "subgroupII/7/2/2.rec", "subgroupIII/1/1.rec"):
        layouts.isruc(tmp_path, path)
    nights = find_nights("isruc1", data=tmp_path)
    assert [(leads(night, "EEG")[0], *leads(night, "EMG")) for night in nights] == [
        ("C4-A1", "X1"),
        ("C4-M1", "24"),
        ("C4 -A1", "X1"),
    ]
    assert [stages(night) for night in nights] == [STAGES] * 3
    assert names(find_nights("isruc2", data=tmp_path)) == [("II-007-1", "II-007"), ("II-007-2", "II-007")]
    assert names(find_nights("isruc3", data=tmp_path)) == [("III-001", "III-001")]


def test_isruc_under_its_new_folder_names(tmp_path):
    for path in ("Cohort I/1/1.rec", "ISRUC-Cohort-II/7/2/2.rec", "cohort_3/1/1.rec"):
        layouts.isruc(tmp_path, path)
    found = [night.name for number in (1, 2, 3) for night in find_nights(f"isruc{number}", data=tmp_path)]
    assert found == ["I-001", "II-007-2", "III-001"]


def test_caps_odd_leads_and_its_night_that_comes_twice(tmp_path):
    montages = {
        "n12": ["LOC / A2", "ROC / A1", "CHIN", "CHIN", "C3-A2", "C4-A1", "EKG"],
        "n4": ["EOG dx", "C4-A1", "milo", "EOG sin", "tib dx", "deltoide"],
        "n8": ["C3-A2", "EOG-L", "EOG-R", "Tib sx", "milo"],
        "rbd10": ["C4-A1"],
        "rbd11": ["C4-A1"],
    }
    for name, labels in montages.items():
        write_labelled(tmp_path / "cap" / f"{name}.edf", labels).with_suffix(".txt").touch()
    *odd, first, again = find_nights("cap", data=tmp_path)
    assert [leads(night, "EOG") + leads(night, "EMG") for night in odd] == [
        ["ROC / A1", "CHIN"],
        ["EOG dx -EOG sin", "milo"],
        ["EOG-R -EOG-L", "milo"],
    ]
    assert names([first, again]) == [("rbd10", "rbd10"), ("rbd11", "rbd10")]


def test_isruc_without_subgroup_folders_is_refused(tmp_path):
    layouts.isruc(tmp_path, "1/1.rec")
    with pytest.raises(InputError, match="subgroupI, subgroupII or subgroupIII"):
        find_nights("isruc1", data=tmp_path)


def test_cap_goes_by_the_clock_and_turns_a_reversed_eog(tmp_path):
    folder = tmp_path / "physionet.org" / "files" / "capslpdb" / "1.0.0"
    write_labelled(
        folder / "n12.edf", ["FP2-F4", "C3A2", "LOC-ROC", "EMG1", "EMG2", "DX1-DX2", "ekg"], SECONDS, time="23.58.50"
    )
    rows = ["S2\t23.59.30\tSLEEP-S2\t30\tEEG", "S2\t23.59.41\tMCAP-A3\t9\tEEG", "1S3\t00.00.30\tSLEEP-S4\t30\tEEG"]
    layouts.write(
        folder / "n12.txt",
        ["RemLogic Event Export", "", "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration [s]\tLocation", *rows],
    )
    (folder / "n12.edf.st").touch()
    [night] = find_nights("cap", data=tmp_path)
    assert night.hypnogram(night.open()).onset == 10
    assert stages(night) == [-1, 2, -1, 3, -1, -1, -1]
    assert [leads(night, kind) for kind in ("EEG", "EOG", "EMG")] == [["C3A2", "FP2-F4"], ["-LOC-ROC"], ["EMG1 -EMG2"]]


@pytest.mark.parametrize("form", ["edf", "saf", "txt"])
def test_mass_epochs_start_off_the_grid(tmp_path, form):
    layouts.mass(tmp_path, "01-01-0001", "CLE")
    events = layouts.mass(tmp_path, "01-03-0002")
    base = tmp_path / "mass" / "SS" / "01-03-0002 Base.edf"
    if form == "saf":
        base.with_name("01-03-0002.saf").write_bytes(b"".join(tal(*event) for event in events))
    if form == "txt":
        layouts.write(
            base.with_name("01-03-0002 Base_annotations.txt"),
            ["Onset,Duration,Annotation", *(",".join(map(str, e)) for e in events)],
        )
    if form != "edf":
        base.unlink()
    [first], [night] = find_nights("mass-ss1", data=tmp_path), find_nights("mass-ss3", data=tmp_path)
    assert night.hypnogram(night.open()).onset == 12.5
    assert stages(night) == [-1, *STAGES]
    assert leads(first, "EEG")[0] == "EEG C4-CLE"
    assert leads(night, "EMG") == ["EMG Chin1 -EMG Chin2"]


def test_dod_sets_are_told_apart_by_their_channels(tmp_path):
    layouts.dod(tmp_path / "dod" / "x" / "aaaa.h5", layouts.DOD_H)
    for name in ("bbbb", "5d8e93a5-d26a-436d-bc2c-e9527dc92cbf", "._bbbb", "__MACOSX/cccc"):
        layouts.dod(tmp_path / "dod" / "y" / f"{name}.h5", layouts.DOD_O)
    [healthy], [obstructive] = find_nights("dod-h", data=tmp_path), find_nights("dod-o", data=tmp_path)
    assert healthy.name == "aaaa"
    assert healthy.dataset.mains == 50
    assert obstructive.name == "bbbb"
    assert obstructive.dataset.mains == 60
    assert stages(obstructive) == STAGES
    assert leads(obstructive, "ECG") == ["ECG"]
    assert obstructive.open().read("EOG1").unit == "uV"


def test_a_channel_that_a_set_should_have_is_named(tmp_path):
    layouts.isruc(tmp_path, "subgroupI/1/1.rec", layouts.ISRUC_A[:-3])
    with pytest.raises(InputError, match=r"1\.rec lacks the EMG channel.*X1 or 24"):
        leads(find_nights("isruc1", data=tmp_path)[0], "EMG")


@pytest.mark.parametrize("name", public_datasets())
def test_an_absent_set_says_how_to_get_it(tmp_path, name):
    with pytest.raises(MissingDataError, match=rf"data fetch {name}`|http.*put the files"):
        find_nights(name, data=tmp_path)
