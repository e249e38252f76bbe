"""Files that stay open from one training batch to the next, since opening one is slow on a network disk."""

import os
import sys
import threading
import weakref
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_MOST_FILES = 1024


class _OpenFile:
    """A file that threads share. It is closed when the last reference to it is dropped."""

    def __init__(self, path: Path) -> None:
        self._file, self._turn = path.open("rb", buffering=0), threading.Lock()
        weakref.finalize(self, self._file.close)

    def status(self) -> os.stat_result:
        return os.fstat(self._file.fileno())

    def read_into(self, values: NDArray[np.float32], offset: int) -> None:
        with self._turn:
            self._file.seek(offset)
            if self._file.readinto(values.data) != values.nbytes:
                raise OSError("The file ends early.")


def _allowed_files() -> int:
    """Leave three quarters of the process's limit to everything else."""
    if sys.platform == "win32":
        return _MOST_FILES
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return _MOST_FILES if limit == resource.RLIM_INFINITY else min(limit // 4, _MOST_FILES)


@lru_cache(maxsize=_allowed_files())
def _opened(path: Path, process: int) -> _OpenFile:
    """Open a file once for each process. A forked loader must not share its parent's offset."""
    return _OpenFile(path)


def read_rows(path: Path, count: int, rows: NDArray[np.integer], out: NDArray[np.float32]) -> None:
    """Fill `out` with these rows of a file of `count` rows, or raise an `OSError` if it is gone or cut short."""
    row_bytes = out[0].nbytes
    file = _opened(path, os.getpid())
    if (status := file.status()).st_nlink == 0:
        close_files()  # It was removed, but another process may have made it again.
        file = _opened(path, os.getpid())
        status = file.status()
    if status.st_size != count * row_bytes:
        raise OSError("The file has another size.")
    breaks = (np.flatnonzero(np.diff(rows) != 1) + 1).tolist()
    for start, stop in zip([0, *breaks], [*breaks, len(rows)], strict=True):
        file.read_into(out[start:stop], int(rows[start]) * row_bytes)


def close_files() -> None:
    _opened.cache_clear()
