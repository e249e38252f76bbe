"""File locks between processes, which also work on a cluster's shared file system."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

# What Lustre, NFS and SMB mounts answer where they have no `flock`.
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# Longer than the minute for which NFS may cache a file's attributes.
LEASE_SECONDS = 120.0


@contextmanager
def locked(path: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the lock file `path`. `on_wait` is called once if another process has it. Raises `OSError`.

    Without `flock`, there is no way to detect that a holder on another node has died. The lock is then a lease, which
    its holder keeps renewing, and which others take over once the renewals stop.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = _acquired(FileLock(path, fallback_to_soft=False), on_wait)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        lock = _acquired(SoftFileLease(path.with_suffix(".lease"), lease_duration=LEASE_SECONDS), on_wait)
    try:
        yield
    finally:
        lock.release()


def _acquired(lock: BaseFileLock, on_wait: Callable[[], None]) -> BaseFileLock:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_wait()
        lock.acquire()
    return lock
