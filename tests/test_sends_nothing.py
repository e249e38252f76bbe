"""Staging, training and the reports open no connection, and store no device ID."""

import os
import select
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import dsn_lite
from dsn_lite.models.runners import onnx_sessions

# The proxy sees what compiled libraries send, and the hook what Python would send past the proxy.
EVERY_KIND_OF_WORK = """
import sys, time
from pathlib import Path

def refuse(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        print("Tried the network:", event, arguments)
        raise OSError("no network")

sys.addaudithook(refuse)
import dsn_lite, onnxruntime
first_upload = time.monotonic() + 12  # ONNX Runtime's telemetry waits ten seconds.
from dsn_lite.cli import app
from support.tiny import tiny_job
from dsn_lite.experiments.dispatch import run_jobs

cohort = sys.argv[1]
run_jobs([tiny_job(cohort, max_passes=1)], Path("runs"), None)
[model] = Path("runs").rglob("model.dsn")
for command in (
    ["stage", str(min(Path(cohort).glob("*.edf"))), "--model", str(model), "--out", "staged"],
    ["evaluate", "staged", cohort],
    ["statistics", "staged", "--out", "statistics.csv"],
    ["reproduce", "alvarez-estevez/table4", "--out", "results"],
):
    assert not app(command, standalone_mode=False)
time.sleep(max(0, first_upload - time.monotonic()))
"""


@pytest.fixture
def proxy():
    """It never answers, so a connection stays in its queue."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


@pytest.fixture
def python(proxy, tmp_path):
    """Run code in an empty home, behind the proxy. It inherits no variable: `CI`, for one, turns telemetry off."""
    address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
    proxies = [f"{scheme}_proxy" for scheme in ("http", "https", "all", "grpc")]
    environment = dict.fromkeys([*proxies, *map(str.upper, proxies)], address) | {
        "HOME": str(tmp_path),
        "PYTHONPATH": os.pathsep.join([str(Path(dsn_lite.__file__).parents[1]), str(Path(__file__).parent)]),
        "OPENBLAS_NUM_THREADS": "1",
    }

    def run(code, *arguments, **variables):
        command = [sys.executable, "-c", code, *map(str, arguments)]
        done = subprocess.run(command, env=environment | variables, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_training_staging_and_the_reports_make_no_connection(python, proxy, cohort, tmp_path):
    done = python(EVERY_KIND_OF_WORK, cohort)
    connections, _, _ = select.select([proxy], [], [], 0)
    assert connections == []
    assert "Tried the network" not in done.stdout
    assert list(tmp_path.rglob("deviceid")) == []
    assert "exporting it to ONNX" in done.stderr


def test_a_worker_that_only_unpickles_a_task_has_telemetry_off(python):
    task = b"cdsn_lite.errors\nwarn\n."
    code = f"import os, pickle; pickle.loads({task!r}); print(os.environ['ORT_DISABLE_TELEMETRY'])"
    assert python(code, ORT_DISABLE_TELEMETRY="0").stdout == "1\n"


@pytest.mark.parametrize(("variables", "is_warned"), [({}, True), ({"ORT_DISABLE_TELEMETRY": "1"}, False)])
def test_whoever_loaded_onnx_runtime_first_is_told(python, variables, is_warned):
    """With a stand-in, since the real one would start its telemetry."""
    done = python("import sys; sys.modules['onnxruntime'] = sys; import dsn_lite", **variables)
    assert ("Import dsn_lite first" in done.stderr) == is_warned


def test_sessions_are_opened_with_telemetry_events_off(monkeypatch):
    calls = []
    monkeypatch.setattr("onnxruntime.disable_telemetry_events", lambda: calls.append("off"))
    monkeypatch.setattr("onnxruntime.InferenceSession", lambda *_: calls.append("session"))
    onnx_sessions.open_sessions(dict.fromkeys(onnx_sessions.PARTS, b"a stand-in"))
    assert calls == ["off", "session", "session"]
