"""Where and in which precision to train."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from dsn_lite._util.console import say
from dsn_lite.layers.backend import BACKEND_TITLE, backend, keras


@dataclass(frozen=True)
class Devices:
    names: tuple[str, ...]
    precision: str
    are_gpus: bool

    @property
    def is_one_cpu(self) -> bool:
        return len(self.names) == 1 and not self.are_gpus

    def scope(self) -> AbstractContextManager[Any]:
        """Within it, variables are made for these devices."""
        return backend.scope(self.names)

    def announce(self) -> None:
        say(f"Training on {self._description()} in {self.precision} with {BACKEND_TITLE}.")
        if not self.are_gpus and (unused := _nvidia_gpus()):
            say(f"This machine has an NVIDIA GPU ({unused[0]}) that {BACKEND_TITLE} cannot use. {_remedy()}", "yellow")

    def _description(self) -> str:
        count = len(self.names)
        if not self.are_gpus:
            return "the CPU" if count == 1 else f"{count} logical CPUs"
        seen = backend.gpus()
        models = ", ".join(dict.fromkeys(gpu.model for gpu in seen[:count]))
        return f"{count} of {len(seen)} GPUs ({models})" if len(seen) > 1 else f"the GPU ({models})"


@contextmanager
def training_devices(precision: str | None, count: int = 1) -> Iterator[Devices]:
    """So many GPUs, by default in mixed precision; without any, CPUs in float32. Build the network within."""
    names, are_gpus = backend.device_names(count), bool(backend.gpus())
    precision = precision or ("mixed_float16" if are_gpus else "float32")
    with keras_policy(precision), backend.exactly():
        yield Devices(names, precision, are_gpus)


@contextmanager
def keras_policy(precision: str) -> Iterator[None]:
    before = keras.config.dtype_policy()
    keras.config.set_dtype_policy(precision)
    try:
        yield
    finally:
        keras.config.set_dtype_policy(before)


def _nvidia_gpus() -> list[str]:
    """By name, as their driver lists them."""
    if (program := shutil.which("nvidia-smi")) is None:
        return []
    try:
        listed = subprocess.run([program, "-L"], capture_output=True, text=True, errors="replace", timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    lines = (line for line in listed.splitlines() if line.startswith("GPU "))  # GPU 0: Tesla T4 (UUID: …)
    return [line.partition(": ")[2].partition(" (UUID")[0] for line in lines]


def _remedy() -> str:
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides it; unset that to use it."
    if os.name == "nt":
        return "On Windows it needs WSL 2; there, run `pip install '.[gpu]'` in dsn-lite's folder."
    return "Run `pip install '.[gpu]'` in dsn-lite's folder. If that does not help, TF_CPP_MIN_LOG_LEVEL=0 shows why."
