"""Unpickling other people's files through an allow-list."""

import io
import pickle
import pickletools
import re
from collections.abc import Callable, Mapping
from typing import Any

Allowed = Mapping[tuple[str, str], object]  # by module and name
Resolver = Callable[[Any], Any]  # of persistent identities

_MEMO_LIMIT = 1 << 20
# Runs of opcodes that allocate next to nothing: without an argument, with one of a fixed size, a memo index below the
# limit, and the bytes of one or five numbers. Results hold millions, over which pickletools would take a minute.
_HARMLESS = re.compile(
    rb"(?:[()\]NRabet\x85-\x89\x94]|[Khq].|M..|[Jj].{4}|G.{8}|r..[\x00-\x0f]\x00|C(?:\x01.|\x04.{4}|\x08.{8}|\(.{40}))*+",
    re.DOTALL,
)


class _AllowListUnpickler(pickle.Unpickler):
    def __init__(self, raw: bytes, allowed: Allowed, resolve: Resolver | None) -> None:
        super().__init__(io.BytesIO(raw))
        self._allowed, self._resolve = allowed, resolve

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in self._allowed:
            raise pickle.UnpicklingError(f"it asks for {module}.{name}, which is not allowed")
        allowed = self._allowed[module, name]
        # A new function each time, since a pickle can set attributes on what it is given.
        return (lambda *arguments: allowed(*arguments)) if callable(allowed) else allowed

    def persistent_load(self, identity: Any) -> Any:
        if self._resolve is None:
            raise pickle.UnpicklingError("it refers to something outside itself, which is not allowed")
        return self._resolve(identity)


def next_pickle(stream: io.BytesIO, allowed: Allowed, resolve: Resolver | None = None) -> Any:
    """Load one pickle, with `allowed` in place of the names that it asks for."""
    start = stream.tell()
    _skip_checking(stream)
    return _AllowListUnpickler(stream.getvalue()[start : stream.tell()], allowed, resolve).load()


def _skip_checking(stream: io.BytesIO) -> None:
    """Move to the pickle's end. A huge memo index or length would make the unpickler allocate that much."""
    raw, opcodes = stream.getvalue(), pickletools.genops(stream)
    while True:
        if harmless := _HARMLESS.match(raw, stream.tell()):
            stream.seek(harmless.end())
        opcode, argument, _ = next(opcodes)
        if opcode.name == "STOP":
            return
        is_far = opcode.name.endswith("PUT") and not 0 <= int(argument or 0) < _MEMO_LIMIT
        if is_far or opcode.proto > 4 or opcode.name.startswith("EXT"):
            raise pickle.UnpicklingError(f"it uses {opcode.name} as no writer of such files does")
