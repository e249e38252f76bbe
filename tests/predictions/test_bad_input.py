"""Whatever a file holds, it is read or refused with a message."""

import json
from contextlib import suppress

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from dsn_lite import Hypnogram, InputError, evaluate
from dsn_lite.errors import collected_warnings

NAMES = st.sampled_from(
    "y_true y_pred probs stage label epoch onset duration time end subject night model index x 0 1 W N1 N2 N3 R".split()  # noqa: SIM905
)
CELLS = st.sampled_from(
    ["0", "1", "2", "4", "30", "60", "-1", "0.2", "1e99", "inf", "nan", "", "W", "N2", "?", "23:00:00"]
)
VALUES = st.recursive(
    st.none() | st.integers(-2, 5) | st.floats() | CELLS,
    lambda inner: st.lists(inner, max_size=7) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=25,
)
ARRAYS = arrays.arrays(
    np.float64,
    st.lists(st.sampled_from([0, 1, 5, 6]), max_size=3).map(tuple),
    elements=st.sampled_from([0, 1, 2, 0.2, 30, np.nan, np.inf]),
)


def epochs_compared(file):
    with suppress(InputError), collected_warnings(quietly=True):
        return evaluate(file, Hypnogram([0, 1, 2, 2, 4, 0])).epochs
    return 0


@given(st.lists(NAMES, max_size=7), st.data())
def test_any_table(tmp_path_factory, names, data):
    width = len(names) or data.draw(st.integers(1, 7))
    rows = data.draw(st.lists(st.lists(CELLS, min_size=width, max_size=width), max_size=7))
    (file := tmp_path_factory.getbasetemp() / "any.csv").write_text("\n".join(map(",".join, [names, *rows])))
    assert epochs_compared(file) <= 6


@given(VALUES)
def test_any_json(tmp_path_factory, content):
    (file := tmp_path_factory.getbasetemp() / "any.json").write_text(json.dumps(content))
    assert epochs_compared(file) <= 6


@given(st.dictionaries(NAMES, ARRAYS, max_size=4))
def test_any_arrays(tmp_path_factory, named):
    np.savez(file := tmp_path_factory.getbasetemp() / "any.npz", **named)
    assert epochs_compared(file) <= 6
