"""Reading PyTorch's weight files without PyTorch, and laying their tensors out as Keras does."""

import io
import json
import math
import pickle
import tarfile
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.weight_files.pickles import next_pickle

_MAGIC = 0x1950A86A20F9469CFC6C
_MAX_BYTES = 1 << 26
_FLOAT = "float32"
State = dict[str, np.ndarray]

Weights = list[np.ndarray]


@dataclass(frozen=True)
class TorchArchive:
    settings: dict[str, Any]  # by file name, without `.json`
    state: State


class _View(NamedTuple):
    storage: str
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]


def _describe_tensor(storage: str, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: object) -> _View:
    return _View(storage, offset, shape, strides)


def _storage_key(identity: Any) -> str:
    if identity[:2] != ("storage", _FLOAT):
        raise pickle.UnpicklingError("it holds something other than float32 tensors")
    return str(identity[2])


_ALLOWED = {
    ("collections", "OrderedDict"): OrderedDict,
    ("torch._utils", "_rebuild_tensor_v2"): _describe_tensor,
    ("torch", "FloatStorage"): _FLOAT,
}


def read_torch_archive(path: Path) -> TorchArchive:
    try:
        with tarfile.open(path, "r:") as archive:
            files = {member.name: _content(archive, member) for member in archive if member.isfile()}
        settings = {name.removesuffix(".json"): json.loads(files[name]) for name in files if name.endswith(".json")}
        return TorchArchive(settings, read_state(files["state.torch"]))
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise InputError(f"{path} is not a sound weight file: {error}. Delete it, and it is fetched again.") from error


def read_state(raw: bytes) -> State:
    stream = io.BytesIO(raw)
    if next_pickle(stream, {}) != _MAGIC:
        raise ValueError("it is not in PyTorch's stream format")
    _protocol, _system, views, keys = (next_pickle(stream, _ALLOWED, _storage_key) for _ in range(4))
    storages = {}
    for key in keys:
        count = int.from_bytes(stream.read(8), "little")
        storages[key] = np.frombuffer(raw, "<f4", count, stream.tell())
        stream.seek(4 * count, io.SEEK_CUR)
    if sum(math.prod(view.shape) for view in views.values()) > len(raw):
        raise ValueError("its tensors are larger than the file")
    return {name: _tensor(storages[view.storage], view) for name, view in views.items()}


def _content(archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
    file = archive.extractfile(member)
    if file is None or member.size > _MAX_BYTES:
        raise ValueError(f"{member.name} is too large")
    return file.read()


def _tensor(storage: np.ndarray, view: _View) -> np.ndarray:
    """The GRU tensors share one storage, each at its own offset. The constructor checks the bounds."""
    strides = [4 * stride for stride in view.strides]
    if min([view.offset, *view.shape, *strides]) < 0:
        raise ValueError("a tensor has a negative extent")
    return np.ndarray(view.shape, "<f4", storage, 4 * view.offset, strides).copy()


def dense(state: State, prefix: str) -> Weights:
    return [state[f"{prefix}.weight"].T, state[f"{prefix}.bias"]]


def attention(state: State, *heads: str) -> Weights:
    kernels, biases = zip(*(dense(state, f"{head}.context_matrix") for head in heads), strict=True)
    queries = [state[f"{head}.context_vector.weight"] for head in heads]
    return [np.concatenate(kernels, axis=1), np.concatenate(biases), np.concatenate(queries)]


def bidirectional_gru(state: State, prefix: str) -> Weights:
    weights = []
    for direction in ("l0", "l0_reverse"):
        kernel, recurrent, *biases = (
            _keras_gates(state[f"{prefix}.{name}_{direction}"])
            for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        weights += [kernel.T, recurrent.T, np.stack(biases)]
    return weights


def skip_gru(state: State, prefix: str) -> Weights:
    return dense(state, f"{prefix}.residual_connection") + bidirectional_gru(state, f"{prefix}.gru")


def by_layer(layers: Mapping[str, Weights]) -> State:
    return {f"{name}/{index}": array for name, arrays in layers.items() for index, array in enumerate(arrays)}


def _keras_gates(tensor: np.ndarray) -> np.ndarray:
    reset, update, new = np.split(tensor, 3)
    return np.concatenate([update, reset, new])
