"""The benchmark's results, and their copy in the cache that cost estimates use. This module loads no Keras."""

import json
import math
import os
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite._util.folders import cache_folder
from dsn_lite._util.outputs import write_text
from dsn_lite._util.parallel import cores
from dsn_lite.backends import TITLES, chosen
from dsn_lite.models.arrays import check_format

FORMAT = 1
CPU = "CPU"


@dataclass(frozen=True)
class Setup:
    """Where and how the networks train. `device` is `CPU`, or a GPU's model."""

    machine: str
    backend: str
    device: str
    precision: str

    @property
    def has_default_precision(self) -> bool:
        return self.precision == ("float32" if self.device == CPU else "mixed_float16")

    def describe(self) -> str:
        return f"{self.device} in {self.precision} with {TITLES[self.backend]}"


@dataclass(frozen=True)
class Check:
    passed: bool
    detail: str


@dataclass(frozen=True)
class Rate:
    """A network's measured speed.

    Attributes:
        windows_per_second: Training windows, over the time of the steps, the validations and the checkpoints.
        share_outside_steps: The part of that time which the last two take.
        nominal_speed: The `Architecture.speed` of the measured network, by which others are scaled from it.
    """

    windows_per_second: float
    share_outside_steps: float
    nominal_speed: float

    def __post_init__(self) -> None:
        speeds = self.windows_per_second, self.nominal_speed
        if not (all(0 < speed < math.inf for speed in speeds) and 0 <= self.share_outside_steps < 1):
            raise ValueError(f"{self} is not a possible rate")


@dataclass(frozen=True)
class NetworkResult:
    """One network's checks and speed. If it failed a check it is not timed, and `rate` is None."""

    checks: dict[str, Check]
    rate: Rate | None

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks.values())


@dataclass(frozen=True)
class Report:
    setup: Setup
    networks: dict[str, NetworkResult]

    @property
    def passed(self) -> bool:
        return all(result.passed for result in self.networks.values())

    def to_json(self) -> str:
        networks = {name: asdict(result) for name, result in self.networks.items()}
        head = {"kind": "benchmark", "format": FORMAT, "simulated": True, "passed": self.passed}
        return json.dumps(head | asdict(self.setup) | {"networks": networks}, indent=1)


def this_machine() -> str:
    """Hash the computer's name, and the cores and GPUs that this process may use, so no name is stored."""
    choice_of_device = [os.environ.get(name) for name in ("CUDA_VISIBLE_DEVICES", "JAX_PLATFORMS")]
    return fingerprint(platform.node(), platform.machine(), cores(), choice_of_device)


def store(setup: Setup, network: str, result: NetworkResult) -> None:
    """Cache a network's result. A failure is stored too, so that it replaces an earlier rate."""
    path = _path(setup.machine, setup.backend, setup.precision, network)
    write_text(path, Report(setup, {network: result}).to_json() + "\n")


def stored_rate(network: str, precision: str | None) -> tuple[Setup, Rate] | None:
    """Return the cached rate for this machine, backend and precision. None means the device's default precision."""
    for candidate in [precision] if precision else ["mixed_float16", "float32"]:
        wanted = this_machine(), chosen(), candidate
        # Without a readable file the cost is only less exact, and the benchmark writes it again.
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            report = read_report(_path(*wanted, network))
            setup, rate = report.setup, report.networks[network].rate
            if (setup.machine, setup.backend, setup.precision) == wanted and (precision or setup.has_default_precision):
                return (setup, rate) if rate and report.passed else None
    return None


def read_report(path: Path) -> Report:
    stored = json.loads(path.read_bytes())
    check_format(path, stored, "benchmark", FORMAT)
    setup = Setup(*(stored[field.name] for field in fields(Setup)))
    return Report(setup, {name: _result(result) for name, result in stored["networks"].items()})


def _result(stored: dict[str, Any]) -> NetworkResult:
    checks = {name: Check(**check) for name, check in stored["checks"].items()}
    return NetworkResult(checks, Rate(**stored["rate"]) if stored["rate"] else None)


def _path(machine: str, backend: str, precision: str, network: str) -> Path:
    return cache_folder() / "rates" / f"{fingerprint(machine, backend, precision, network)}.json"
