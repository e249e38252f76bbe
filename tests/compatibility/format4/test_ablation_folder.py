"""An ablation of a tiny network on simulated nights, as 0.4 wrote it, without its models and figures."""

from pathlib import Path

import pandas as pd

from dsn_lite import Ablation

FOLDER = Path(__file__).parent / "ablation"


def test_the_stored_runs_give_the_stored_table():
    stored = pd.read_csv(FOLDER / "ablation.csv")
    pd.testing.assert_frame_equal(Ablation(FOLDER).to_dataframe()[stored.columns], stored, atol=1e-6)
