import pickle
import struct

import numpy as np
import pytest

from dsn_lite import InputError
from dsn_lite.weight_files.pytorch import read_state, read_torch_archive

PREAMBLE = b"".join(pickle.dumps(part, 2) for part in (0x1950A86A20F9469CFC6C, 1001, {}))


def stream(**tensors):
    """Tensors as (offset, shape, strides) on one storage of 0 to 11, in the opcodes of pickle protocol 0."""
    body = b"ccollections\nOrderedDict\n(tR"
    for name, fields in tensors.items():
        storage = b"(Vstorage\nctorch\nFloatStorage\nVkey\nVcpu\nI12\nNtQ"
        arguments = b"".join(pickle.dumps(field, 0)[:-1] for field in fields)
        body += b"V%s\nctorch._utils\n_rebuild_tensor_v2\n(%s%stRs" % (name.encode(), storage, arguments)
    return (
        PREAMBLE + body + b"." + pickle.dumps(["key"], 2) + struct.pack("<q", 12) + np.arange(12, dtype="<f4").tobytes()
    )


def test_tensors_that_share_a_storage():
    state = read_state(stream(a=(0, (2, 3), (3, 1)), b=(6, (3, 2), (1, 3))))
    assert state["a"].tolist() == [[0, 1, 2], [3, 4, 5]]
    assert state["b"].tolist() == [[6, 9], [7, 10], [8, 11]]


@pytest.mark.parametrize("view", [(8, (5,), (1,)), (0, (2,), (-1,)), (0, (10**9,), (0,))])
def test_a_tensor_cannot_reach_outside_its_storage(view):
    with pytest.raises(ValueError, match=r"strides|negative|larger"):
        read_state(stream(a=view))


def test_a_pickle_cannot_call_anything_else(tmp_path):
    with pytest.raises(pickle.UnpicklingError, match=r"os\.mkdir, which is not allowed"):
        read_state(PREAMBLE + b"cos\nmkdir\n(V%s\ntR." % str(tmp_path / "made").encode())
    assert not (tmp_path / "made").exists()


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "best_model.gz").write_bytes(b"not a tar")
    with pytest.raises(InputError, match=r"best_model\.gz is not a sound weight file"):
        read_torch_archive(tmp_path / "best_model.gz")
