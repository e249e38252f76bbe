"""The ledger's files of 0.2.0. Later versions may only add columns at the end, and word a conclusion better."""

import csv
from pathlib import Path

import dsn_lite

SAMPLES = Path(__file__).parent / "format2" / "ledger"


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_claims_and_conclusions_keep_their_columns_and_names(tmp_path):
    dsn_lite.reproduce("alvarez-estevez/table4", out=tmp_path)
    for name, kept in (("claims.csv", ("row", "column", "finding")), ("conclusions.csv", ("paper", "verdict"))):
        stored, now = rows(SAMPLES / name), rows(tmp_path / name)
        assert list(now[0])[: len(stored[0])] == list(stored[0])
        assert {tuple(map(row.get, kept)) for row in stored} <= {tuple(map(row.get, kept)) for row in now}
