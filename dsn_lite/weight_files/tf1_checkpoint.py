"""TensorFlow's checkpoints (tensor bundles), read without TensorFlow.

The `.index` file is an uncompressed LevelDB table from each tensor's name to a `BundleEntryProto`, which gives its
type, shape, checksum and place in the `.data` file. The footer points to a block that lists the other blocks.
"""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

_MAGIC = bytes.fromhex("57fb808b247547db")
_FOOTER_BYTES = 48
_FLOAT = 1
# The numbers of BundleEntryProto's fields, and of a shape's dimensions and a dimension's size.
_TYPE, _SHAPE, _OFFSET, _SIZE, _CHECKSUM = 1, 2, 4, 5, 6
_DIMENSIONS, _EXTENT = 2, 1


def read_tensors(index: bytes, data: bytes, names: Iterable[str]) -> dict[str, np.ndarray]:
    """Those float32 tensors, with every checksum verified. A damaged file can raise nearly anything."""
    entries, tensors = dict(_table(index)), {}
    for name in names:
        if name not in entries:
            raise ValueError(f"it has {len(entries) - 1} tensors, such as {max(entries)}, but not {name}")
        entry = _fields(entries[name])
        if entry[_TYPE] != [_FLOAT]:
            raise ValueError(f"{name} is not float32")
        # A field of 0 is left out, which sums to the same.
        shape = [sum(_fields(dimension)[_EXTENT]) for dimension in _fields(entry[_SHAPE][0])[_DIMENSIONS]]
        start = sum(entry[_OFFSET])
        content = data[start : start + sum(entry[_SIZE])]
        _verify(content, b"".join(entry[_CHECKSUM]), name)
        tensors[name] = np.frombuffer(content, "<f4").reshape(shape)
    return tensors


def _table(index: bytes) -> Iterator[tuple[str, bytes]]:
    if not index.endswith(_MAGIC):
        raise ValueError("its index is cut short, or is not TensorFlow's")
    footer = io.BytesIO(index[-_FOOTER_BYTES:])
    _varint(footer), _varint(footer)  # the block of metadata, which is empty
    for _, handle in _block(index, footer):
        yield from ((key.decode(), value) for key, value in _block(index, io.BytesIO(handle)))


def _block(index: bytes, handle: io.BytesIO) -> Iterator[tuple[bytes, bytes]]:
    """Keys and values. Each key shares a prefix with the one before; a list of restart points ends the block."""
    start = _varint(handle)
    end = start + _varint(handle)
    _verify(index[start : end + 1], index[end + 1 : end + 5], "its index")
    if index[end]:
        raise ValueError("its index is compressed")
    restarts = int.from_bytes(index[end - 4 : end], "little")
    stream, key = io.BytesIO(index[start:end]), b""
    while stream.tell() < end - start - 4 * (restarts + 1):
        shared, own, size = _varint(stream), _varint(stream), _varint(stream)
        key = key[:shared] + stream.read(own)
        yield key, stream.read(size)


def _fields(message: bytes) -> defaultdict[int, list[Any]]:
    """A protocol buffer's values by field number: integers, or bytes."""
    stream, fields = io.BytesIO(message), defaultdict[int, list[Any]](list)
    while stream.tell() < len(message):
        number, wire_type = divmod(_varint(stream), 8)
        if wire_type == 0:
            fields[number].append(_varint(stream))
        else:
            fields[number].append(stream.read(_varint(stream) if wire_type == 2 else {1: 8, 5: 4}[wire_type]))
    return fields


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        [byte] = stream.read(1)
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value


def _verify(content: bytes, stored: bytes, what: str) -> None:
    """LevelDB stores a CRC-32C rotated, and with a constant added."""
    import google_crc32c

    checksum = google_crc32c.value(content)
    masked = ((checksum >> 15 | checksum << 17) + 0xA282EAD8) & 0xFFFFFFFF
    if masked.to_bytes(4, "little") != stored:
        raise ValueError(f"{what} fails its checksum")
