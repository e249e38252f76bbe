"""The CSV of `stage` with `quality` and `in_bed`. The sample is a simulated night, three minutes of it made noise."""

import csv
from pathlib import Path

import dsn_lite

SAMPLE = Path(__file__).parent / "staged" / "night.csv"
SAMPLES_1 = Path(__file__).parents[1] / "format1"


def test_it_is_read_and_later_ones_only_add_columns(tmp_path):
    header, *rows = csv.reader(SAMPLE.read_text().splitlines())
    names = dsn_lite.read_hypnogram(SAMPLE).names
    assert names == [row[3] for row in rows]
    assert [name == "?" for name in names] == [row[header.index("quality")] == "noise" for row in rows]
    assert names.count("?") == 6
    now = dsn_lite.stage(SAMPLES_1 / "nights" / "a.edf", model=SAMPLES_1 / "run", lights_off=60)
    assert list(now.to_dataframe())[: len(header)] == header
