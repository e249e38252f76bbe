import errno
import os
import socket
import subprocess
import sys
import threading
import time

import pytest

from dsn_lite._util import locks

fcntl = pytest.importorskip("fcntl")

DIE_ON_ANOTHER_NODE = f"""
import errno, fcntl, os, pathlib, socket, sys
def no_flock(*_):
    raise OSError(errno.ENOSYS, "no flock")
fcntl.flock, socket.gethostname = no_flock, lambda: "not-{socket.gethostname()}"
from dsn_lite._util import locks
locks.LEASE_SECONDS = 0.6
with locks.locked(pathlib.Path(sys.argv[1])):
    os._exit(0)
"""


def without_flock(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.6)


def contend(path, events):
    def take():
        with locks.locked(path, lambda: events.append("waits")):
            events.append("has it")

    thread = threading.Thread(target=take, daemon=True)
    thread.start()
    return thread


@pytest.mark.parametrize("code", [None, errno.ENOSYS, errno.ENOLCK], ids=["flock", "lustre", "nfs"])
def test_a_living_holder_is_waited_for_beyond_the_lease(tmp_path, monkeypatch, code):
    if code:
        without_flock(monkeypatch, code)
    events = []
    with locks.locked(tmp_path / "new" / ".lock"):
        other = contend(tmp_path / "new" / ".lock", events)
        while not events:
            time.sleep(0.01)
        time.sleep(1 if code else 0.1)
        events.append("released")
    other.join(30)
    assert events == ["waits", "released", "has it"]


def test_without_flock_the_lock_of_a_dead_process_on_another_node_is_taken_over(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-c", DIE_ON_ANOTHER_NODE, tmp_path / ".lock"], check=True)
    without_flock(monkeypatch, errno.ENOSYS)
    events = []
    contend(tmp_path / ".lock", events).join(30)
    assert events == ["waits", "has it"]
