"""Small recordings, and the command `stage` with the models that earlier releases stored."""

from pathlib import Path
from unittest.mock import patch

import pytest

from dsn_lite import statistics
from dsn_lite.cli import main
from dsn_lite.staging.batch import Batch
from support.edf import Lead, noise, write_edf

SAMPLES = Path(__file__).parents[1] / "compatibility"
MODEL = SAMPLES / "format1" / "run"
OTHER_MODEL = SAMPLES / "format2" / "training" / "folds" / "fold-1"


def record(path, epochs=12, seed=0, **header):
    return write_edf(Path(path), [Lead("EEG Fpz-Cz", noise(30 * epochs, seed=seed))], seconds=30, **header)


def stage(*arguments, out="staged", model=MODEL, status=0):
    with pytest.raises(SystemExit) as stopped:
        main(["stage", *map(str, arguments), "--model", str(model), "--out", str(out)])
    assert stopped.value.code == status


def stage_at_once(first, second, out="staged"):
    """Run the second command after the first has named its nights, and before it has written any."""
    plan = Batch.plan

    def interrupted(batch, nights):
        named = plan(batch, nights)
        with patch.object(Batch, "plan", plan):
            stage(second, out=out)
        return named

    with patch.object(Batch, "plan", interrupted):
        stage(first, out=out)


def minutes(*paths):
    table = statistics(*paths)
    return dict(zip(table.night, table.recording_min, strict=True))


def checked_epochs(table):
    return (2 * (table.recording_min - table.unscored_min) - table.model_labelled_epochs).astype(int).tolist()
