import gc
import os
import shutil
from functools import cache, lru_cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ.get("DSN_LITE_DATA") or Path(__file__).parents[2] / "shared" / "data").absolute()
# The tests of `make quick`. They train nothing and open no browser.
QUICK = {"_util", "methods", "metrics", "predictions", "recordings", "scorings", "weight_files"}


def pytest_collection_modifyitems(items):
    """Mark the quick tests, and run them last, so that no core waits for one long file at the end."""
    for item in items:
        if item.path.parent.name in QUICK or item.path.name == "test_manual.py":
            item.add_marker("quick")
    items.sort(key=lambda item: bool(item.get_closest_marker("quick")))


@pytest.fixture(scope="session", autouse=True)
def _without_repeated_overhead():
    """Thousands of commands run in one process here, and each would wait for the disk and load the same graphs."""
    import typer.main

    from dsn_lite.models.runners import onnx_runner, onnx_sessions

    open_sessions = onnx_sessions.open_sessions
    by_content = lru_cache(maxsize=4)(lambda graphs: open_sessions(dict(graphs)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        for module in (onnx_sessions, onnx_runner):
            patch.setattr(module, "open_sessions", lambda graphs: dict(by_content(tuple(graphs.items()))))
        yield


@pytest.fixture(scope="module", autouse=True)
def _fewer_collections():
    """Python would search the millions of objects that TensorFlow and earlier modules have left, again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def unoptimised_graphs():
    """For trainings of a step or two, where TensorFlow would take longer to optimise a graph than to run it."""
    from dsn_lite.layers.backend import BACKEND_NAME

    if BACKEND_NAME != "tensorflow":
        yield
        return
    import tensorflow as tf

    tf.config.optimizer.set_experimental_options({"disable_meta_optimizer": True})
    yield
    tf.config.optimizer.set_experimental_options({"disable_meta_optimizer": False})


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """No test downloads from outside, or touches the user's own folders."""
    base = tmp_path_factory.getbasetemp()
    shared_by_workers = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DSN_LITE_OFFLINE", "1")
        patch.setenv("DSN_LITE_DATA", str(base / "no-data"))
        patch.setenv("DSN_LITE_CACHE", str(shared_by_workers / "cache"))
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def real():
    """real("nights") is that path in the real data, or skips the test; real() is the folder."""

    def find(path=""):
        if not (REAL_DATA / path).exists():
            pytest.skip(f"needs real data: {path or 'the data folder'}")
        return REAL_DATA / path

    return find


@pytest.fixture(scope="session")
def weights(real):
    """The data folder, if it has the released RobustSleepNet models."""
    real("robustsleepnet/pretrained_model")
    return real()


@pytest.fixture
def run(capsys):
    """Run the command in this process: returns exit status, output and error output."""
    from dsn_lite.cli import main

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def server(monkeypatch):
    from support.server import Server

    from dsn_lite.datasets.downloads import transfer

    monkeypatch.delenv("DSN_LITE_OFFLINE")
    monkeypatch.setattr(transfer, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(transfer, "_given_up", {})
    monkeypatch.setattr(transfer, "_answered", set())
    with Server() as running:
        yield running


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """A folder of five short simulated nights."""
    from dsn_lite import simulate

    return simulate(tmp_path_factory.mktemp("cohort"), site="d", nights=5, hours=0.5)[0].parent


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium, {"executable_path": path}


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium[0].launch(**chromium[1])


@pytest.fixture(params=[(1366, 768), (390, 844)], ids=["laptop", "phone"])
def screen(browser, request):
    """An empty page, on each size of screen."""
    width, height = request.param
    with browser.new_context(viewport={"width": width, "height": height}, offline=True) as context:
        yield context.new_page()
