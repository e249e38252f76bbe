"""A corrected CSV, a table of statistics and a cohort's JSON, from the simulated nights of `format1/`.

The report saved `a.corrected.csv`, after a script had set epoch 2 to REM and agreed with epoch 10. `store.json` is what
the browser then held; `tests/staging/test_report.py` opens it.
"""

import json
import shutil

import numpy as np
import pandas
import pytest
from support.compatibility import STORED

import dsn_lite
from dsn_lite.staged.provenance import model_labelled

SAMPLES = STORED / "format2" / "corrections"


def test_a_corrected_csv_keeps_its_stages_and_marks():
    hypnogram = dsn_lite.read_hypnogram(path := SAMPLES / "staged" / "a.corrected.csv")
    assert hypnogram.names[2] == "REM"
    assert np.flatnonzero(~model_labelled(path, hypnogram)).tolist() == [2, 10]


def test_statistics_keep_their_columns_and_replace_their_own_table(tmp_path):
    stored = pandas.read_csv(SAMPLES / "statistics.csv")
    dsn_lite.statistics(SAMPLES / "staged", out=shutil.copy(SAMPLES / "statistics.csv", tmp_path))
    now = pandas.read_csv(tmp_path / "statistics.csv").iloc[:, : stored.shape[1]]
    pandas.testing.assert_frame_equal(now.drop(columns="file"), stored.drop(columns="file"))


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, part in parts for place, leaf in leaves(part, (*path, key)).items()}


def test_a_cohorts_json_keeps_its_fields():
    stored = leaves(json.loads((SAMPLES / "evaluation.json").read_text()))
    now = leaves(dsn_lite.evaluate(SAMPLES / "staged", STORED / "format1" / "nights").to_dict())
    kept = [place for place in stored if "files" not in place and "unpaired" not in place]
    assert [now[place] for place in kept] == pytest.approx([stored[place] for place in kept])
    assert set(stored) <= set(now)
