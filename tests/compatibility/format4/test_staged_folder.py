"""A night's record of format 2, and a corrected CSV of version 3. The night is simulated."""

from pathlib import Path

from dsn_lite import statistics
from dsn_lite.staged.fingerprint import recording_fingerprint
from dsn_lite.staged.table import read_staged_table

HERE = Path(__file__).parent


def test_the_record_and_its_correction_are_read():
    table = statistics(HERE / "staged")[["night", "scorer", "model", "lights_off_s"]]
    assert table.to_numpy().tolist() == [["a", "AB", "run (simplesleepnet:small)", 30]]


def test_a_recording_keeps_its_fingerprint():
    stored = read_staged_table(HERE / "staged" / "a.corrected.csv").fingerprint
    assert stored == recording_fingerprint([HERE.parent / "format1" / "nights" / "a.edf"])
