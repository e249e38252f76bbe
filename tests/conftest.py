import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ.get("DSN_LITE_DATA") or Path(__file__).parents[2] / "shared" / "data").absolute()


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
