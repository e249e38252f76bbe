"""`.npy` and `.npz` files, whose object arrays are pickles.

NumPy's own classes trust the state that a pickle gives them, down to pointers. So the names that such a pickle needs
stand for small classes here, which only collect numbers.
"""

import io
import math
import pickle
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from dsn_lite._util.damage import cause_of
from dsn_lite.errors import InputError
from dsn_lite.weight_files.pickles import next_pickle

_MAX_BYTES = 1 << 26
_MAX_NUMBERS = 1 << 20
_NUMBER_KINDS, _TEXT_KINDS = "fiub", "SU"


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


def is_numpy_file(path: Path) -> bool:
    return path.suffix.lower() in (".npy", ".npz")


def read_npz(file: IO[bytes], names: Iterable[str], most_bytes: int = _MAX_BYTES) -> list[Any]:
    """Those arrays, an object array as nested lists. A damaged file can raise nearly anything."""
    with zipfile.ZipFile(file) as archive:
        members = _members(archive)
        arrays = []
        for name in names:
            if name not in members:
                raise ValueError(f"it has the arrays {', '.join(members) or 'none'}, but not {name}")
            if members[name].file_size > most_bytes:
                raise ValueError(f"its {name} is implausibly large")
            arrays.append(_parse_npy(archive.read(members[name])))
        return arrays


def read_npy(file: IO[bytes]) -> Any:
    if len(raw := file.read(_MAX_BYTES + 1)) > _MAX_BYTES:
        raise ValueError("it is implausibly large")
    return _parse_npy(raw)


def npz_shapes(file: IO[bytes]) -> dict[str, tuple[int, ...]]:
    """Read the shape of each array, and none of its values."""
    shapes = {}
    with zipfile.ZipFile(file) as archive:
        for name, member in _members(archive).items():
            with archive.open(member) as stream:
                shapes[name] = _read_header(stream)[0]
    return shapes


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """Open a user's NumPy file, and turn whatever reading it raises into an error that names it."""
    try:
        with path.open("rb") as file:
            yield file
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as NumPy arrays: {cause_of(error)}. Save plain arrays with np.save or np.savez."
        ) from error


def as_numbers(nested: Any) -> np.ndarray:
    """Part of what `read_npz` gave, as floats. A small pickle can repeat one list until it fills the memory."""
    count, first = 1, nested
    for _ in range(8):
        if isinstance(first, list | tuple) and first:
            count, first = count * len(first), first[0]
    if count > _MAX_NUMBERS or (isinstance(first, list | tuple) and first):
        raise ValueError("an array is implausibly large")
    return np.asarray(nested, dtype=np.float64)


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    return {member.filename.removesuffix(".npy"): member for member in archive.infolist()}


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy = np.lib.format
    return npy.read_array_header_1_0(stream) if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0(stream)


def _parse_npy(raw: bytes) -> Any:
    stream = io.BytesIO(raw)
    shape, fortran_order, dtype = _read_header(stream)
    if dtype.kind == "O":
        return next_pickle(stream, _ALLOWED)
    if dtype.kind not in _NUMBER_KINDS + _TEXT_KINDS:
        raise ValueError(f"it holds values of type {dtype}, not numbers")
    values = np.frombuffer(raw, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape, order="F" if fortran_order else "C")
