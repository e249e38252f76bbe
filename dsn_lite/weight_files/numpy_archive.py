"""`.npz` files whose object arrays are pickles.

NumPy's own classes trust the state that a pickle gives them, down to pointers. So the names that such a pickle needs
stand for small classes here, which only collect numbers.
"""

import io
import math
import pickle
import zipfile
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from dsn_lite.weight_files.pickles import next_pickle

_MAX_BYTES = 1 << 26
_MAX_NUMBERS = 1 << 20
_NUMBER_KINDS = "fiub"


class _Dtype:
    def __init__(self, code: str, *_: object) -> None:
        self.dtype = np.dtype(str(code))
        if self.dtype.kind not in _NUMBER_KINDS + "O":
            raise pickle.UnpicklingError(f"it holds values of type {self.dtype}, not numbers")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array(list):
    """An array as nested lists."""

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, shape, kind, fortran_order, content = state
        if kind.dtype.kind == "O":  # always in C's order
            values, order = np.fromiter(content, object, len(content)), "C"
        else:
            values, order = np.frombuffer(content, kind.dtype), "F" if fortran_order else "C"
        if values.size:
            self.extend(values.reshape(shape or 1, order=order).tolist())  # type: ignore[call-overload]


def _scalar(kind: _Dtype, content: bytes) -> float:
    return np.frombuffer(content, kind.dtype).item()


_ALLOWED = {("numpy", "ndarray"): "ndarray", ("numpy", "dtype"): _Dtype} | {
    (f"numpy.{core}.multiarray", name): stand_in
    for core in ("core", "_core")  # before and since NumPy 2
    for name, stand_in in (("_reconstruct", lambda *_: _Array()), ("scalar", _scalar))
}


def read_npz(file: IO[bytes], names: Iterable[str]) -> list[Any]:
    """Those arrays, an object array as nested lists. A damaged file can raise nearly anything."""
    with zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        arrays = []
        for name in names:
            if name not in members:
                raise ValueError(f"it has the arrays {', '.join(members) or 'none'}, but not {name}")
            if members[name].file_size > _MAX_BYTES:
                raise ValueError(f"its {name} is implausibly large")
            arrays.append(_read_npy(archive.read(members[name])))
        return arrays


def as_numbers(nested: Any) -> np.ndarray:
    """Part of what `read_npz` gave, as floats. A small pickle can repeat one list until it fills the memory."""
    count, first = 1, nested
    for _ in range(8):
        if isinstance(first, list | tuple) and first:
            count, first = count * len(first), first[0]
    if count > _MAX_NUMBERS or (isinstance(first, list | tuple) and first):
        raise ValueError("an array is implausibly large")
    return np.asarray(nested, dtype=np.float64)


def _read_npy(raw: bytes) -> Any:
    stream, npy = io.BytesIO(raw), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    if dtype.kind == "O":
        return next_pickle(stream, _ALLOWED)
    if dtype.kind not in _NUMBER_KINDS:
        raise ValueError(f"it holds values of type {dtype}, not numbers")
    return np.frombuffer(raw, dtype, math.prod(shape), stream.tell()).reshape(
        shape, order="F" if fortran_order else "C"
    )
