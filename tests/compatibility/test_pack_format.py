"""A pack of 0.2.0, and the simulated run that it was made from, less its weights."""

from pathlib import Path

import numpy as np

import dsn_lite
from dsn_lite.experiments.packs.archive import read_pack
from dsn_lite.training.run import read_result

SAMPLE = Path(__file__).parent / "format2" / "pack"


def test_a_pack_opens_whole():
    [packed], run = read_pack(SAMPLE / "runs.zip"), dsn_lite.Run(SAMPLE / "run")
    assert packed.description["by"] == "Your name"
    assert packed.passes == 1
    assert len(packed.description["predictions"]) == 3
    for night in run.record["split"]["test"]:
        stored = read_result(run, night["key"])
        _, stages, probabilities, _ = packed.numbers(f"simulated dublin/{night['name']}")
        np.testing.assert_array_equal(stages, stored.stages)
        np.testing.assert_array_equal(probabilities, stored.probabilities)


def test_a_run_with_its_protocol_can_be_packed_and_merged_with_it(tmp_path):
    merged = read_pack(dsn_lite.pack(SAMPLE / "runs.zip", SAMPLE / "run", by="Another", out=tmp_path / "all.zip"))
    old, new = (run.description for run in merged)
    assert new == old | {"by": "Another"}
