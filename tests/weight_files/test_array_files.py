"""NumPy's pickled arrays and TensorFlow's checkpoints, read by our own code."""

import io
import os
import pickle
import zipfile

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support.lite_archives import ragged

from dsn_lite.weight_files.numpy_archive import as_numbers, read_npz
from dsn_lite.weight_files.tf1_checkpoint import read_tensors

NUMBERS = arrays.arrays(
    st.sampled_from(["<f8", ">f4", "<i4", "u1"]), arrays.array_shapes(max_dims=2), elements=st.integers(0, 99)
)


def saved(value):
    file = io.BytesIO()
    np.savez(file, a=value)
    return file


def with_pickle(raw):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "|O", "fortran_order": False, "shape": (1,)})
        member.write(raw)
    return file


@given(NUMBERS, st.booleans(), st.sampled_from([3, 4]))
def test_numbers_come_back_from_every_container(values, transposed, protocol):
    values = values.T if transposed else values
    nested = np.empty(3, object)
    nested[:] = [values, list(values), values.astype(object)]
    [plain], [pickled] = read_npz(saved(values), ["a"]), read_npz(with_pickle(pickle.dumps(nested, protocol)), ["a"])
    for found in (plain, *pickled):
        np.testing.assert_array_equal(as_numbers(found), values)


class Command:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_pickle_cannot_call_anything_else(tmp_path):
    with pytest.raises(pickle.UnpicklingError, match=r"mkdir, which is not allowed"):
        read_npz(saved(ragged([[Command(tmp_path / "made")], []])), ["a"])
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "raw",
    [
        b"\x80\x03Nr\xff\xff\xff\x7f.",  # a far memo index
        b"\x80\x03B\xff\xff\xff\x7f.",  # a huge length
        b"\x80\x03cnumpy\nndarray\nK\x09\x85R.",  # NumPy's own constructor
        pickle.dumps([[[0] * 999] * 999] * 999, 3),
    ],
    ids=["memo", "length", "constructor", "repeats"],
)
def test_a_small_pickle_cannot_take_much_memory(raw):
    with pytest.raises((ValueError, TypeError, pickle.UnpicklingError), match=r"LONG_BINPUT|remain|callable|large"):
        as_numbers(*read_npz(with_pickle(raw), ["a"]))


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    """Written by TensorFlow, with names long enough to fill several of the index's blocks."""
    random, prefix = np.random.default_rng(0), tmp_path_factory.mktemp("checkpoint") / "model"
    shapes = [(), (0,), (3,), (200, 1, 2)] * 10
    tensors = {f"net/{k}/{'w' * 9000}": random.normal(size=shape).astype("f4") for k, shape in enumerate(shapes)}
    tf.raw_ops.SaveV2(
        prefix=str(prefix), tensor_names=list(tensors), shape_and_slices=[""] * 40, tensors=list(tensors.values())
    )
    return tensors, *(prefix.with_suffix(suffix).read_bytes() for suffix in (".index", ".data-00000-of-00001"))


def test_a_checkpoint_is_read_as_tensorflow_wrote_it(checkpoint):
    tensors, index, data = checkpoint
    np.testing.assert_equal(read_tensors(index, data, tensors), tensors)


@given(st.integers(0, 1 << 20), st.booleans())
def test_a_changed_byte_never_changes_a_weight(checkpoint, place, in_index):
    tensors, *files = checkpoint
    index, data = map(bytearray, files)
    damaged = index if in_index else data
    damaged[place % len(damaged)] ^= 0x10
    try:
        found = read_tensors(bytes(index), bytes(data), tensors)
    except ValueError:
        return
    np.testing.assert_equal(found, tensors)
