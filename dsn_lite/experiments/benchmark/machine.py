"""Benchmarking this machine: each network's trials, in a folder that is removed afterwards."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dsn_lite._util.console import console, say
from dsn_lite.errors import collected_warnings
from dsn_lite.experiments.benchmark.report import CPU, Report, Setup, store, this_machine
from dsn_lite.experiments.benchmark.trials import Trials
from dsn_lite.layers.backend import BACKEND_NAME, backend
from dsn_lite.models.runners.device import check_gpus, explaining_memory
from dsn_lite.training.devices import training_devices
from dsn_lite.training.recipe import Preset


def benchmark_machine(presets: Mapping[str, Preset], precision: str | None = None) -> Report:
    """Check and time each network, and store its result as soon as it is known."""
    check_gpus(1)
    with explaining_memory(), training_devices(precision) as devices:
        devices.announce()
        device = backend.gpus()[0].model if devices.are_gpus else CPU
        setup = Setup(this_machine(), BACKEND_NAME, device, devices.precision)
    results = {}
    with tempfile.TemporaryDirectory(prefix="dsn-lite-benchmark-", ignore_cleanup_errors=True) as scratch:
        for number, (name, preset) in enumerate(presets.items(), 1):
            say(f"Network {number} of {len(presets)}: {name}")
            with _cache_in(Path(scratch, "cache")), _silenced():
                results[name] = Trials(preset, setup, Path(scratch, name), Path(scratch, "nights")).run()
            store(setup, name, results[name])
    return Report(setup, results)


@contextmanager
def _cache_in(folder: Path) -> Iterator[None]:
    before = os.environ.get("DSN_LITE_CACHE")
    os.environ["DSN_LITE_CACHE"] = str(folder)
    try:
        yield
    finally:
        if before is None:
            del os.environ["DSN_LITE_CACHE"]
        else:
            os.environ["DSN_LITE_CACHE"] = before


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide the short trainings' progress and warnings, which would mean nothing to the user."""
    before, console.quiet = console.quiet, True
    try:
        with collected_warnings(quietly=True):
            yield
    finally:
        console.quiet = before
