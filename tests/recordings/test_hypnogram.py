import numpy as np
import pandas as pd
import pytest

from dsn_lite import Hypnogram, InputError, evaluate

CODES = [0, 1, -1, 4]


@pytest.mark.parametrize(
    "stages",
    [
        CODES,
        tuple(CODES),
        np.array(CODES, float),
        pd.Series(CODES, index=[9, 8, 7, 6]),
        ["W", "N1", "?", "REM"],
        np.array(["W", "N1", "?", "REM"]),
        np.ma.masked_equal(np.array([0, 1, 9, 4], np.uint8), 9),
    ],
)
def test_a_hypnogram_takes_any_sequence_of_stages(stages):
    hypnogram = Hypnogram(stages)
    assert hypnogram.stages.dtype == np.int8
    assert hypnogram.stages.tolist() == CODES


def test_hypnograms_from_lists_can_be_compared():
    assert evaluate(Hypnogram([0, 1, 2, 2]), Hypnogram([0, 1, 2, 3])).agreement.accuracy == 0.75


@pytest.mark.parametrize("code", [-2, 5, 256, 1.5, float("nan"), "S9", None, True])
@pytest.mark.parametrize("kind", [list, lambda stages: np.array(stages, dtype=type(stages[0]))])
def test_other_codes_are_refused(code, kind):
    with pytest.raises(InputError, match=f"{code}'?, at epoch 0, is not a stage"):
        Hypnogram(kind([code, code]))


def test_bytes_with_other_codes_are_refused_too():
    with pytest.raises(InputError, match="-2, at epoch 1"):
        Hypnogram(np.array([0, -2], np.int8))


@pytest.mark.parametrize("stages", [np.eye(5), 3, "WWR"])
def test_other_shapes_are_refused(stages):
    with pytest.raises(InputError, match="one stage for each epoch"):
        Hypnogram(stages)
