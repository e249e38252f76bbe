"""Where and in which precision to train."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from dsn_lite._util.console import notify
from dsn_lite.backends import Gpu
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
        """Return a context in which variables are created for these devices."""
        return backend.scope(self.names)

    def announce(self) -> None:
        notify(f"Training on {self._description()} in {self.precision} with {BACKEND_TITLE}.")
        if not self.are_gpus and (unused := _nvidia_gpus()):
            gpu = unused[0]
            fault = f"This machine has an NVIDIA GPU ({gpu.model}) that {BACKEND_TITLE} cannot use."
            notify(f"{fault} {_remedy(gpu)}", "yellow")

    def _description(self) -> str:
        count = len(self.names)
        if not self.are_gpus:
            return "the CPU" if count == 1 else f"{count} logical CPUs"
        seen = backend.gpus()
        models = ", ".join(dict.fromkeys(gpu.model for gpu in seen[:count]))
        return f"{count} of {len(seen)} GPUs ({models})" if len(seen) > 1 else f"the GPU ({models})"


@contextmanager
def training_devices(precision: str | None, count: int = 1) -> Iterator[Devices]:
    """Choose `count` GPUs, by default in mixed precision, or without any, CPUs in float32. Build the network within."""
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


def _nvidia_gpus() -> list[Gpu]:
    """List the GPUs that NVIDIA's driver knows. An old driver does not tell their compute capability."""
    models = re.findall(r"^GPU \d+: (.*?)(?: \(UUID.*)?$", _nvidia_smi("-L"), re.MULTILINE)
    if not models:
        return []
    told = re.findall(r"^(\d+)\.(\d+)$", _nvidia_smi("--query-gpu=compute_cap", "--format=csv,noheader"), re.MULTILINE)
    capabilities = ((int(major), int(minor)) for major, minor in told)
    return [Gpu(model, next(capabilities, None)) for model in models]


def _nvidia_smi(*arguments: str) -> str:
    if (program := shutil.which("nvidia-smi")) is None:
        return ""
    try:
        done = subprocess.run([program, *arguments], capture_output=True, text=True, errors="replace", timeout=20)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout


def _remedy(gpu: Gpu) -> str:
    for setting in ("CUDA_VISIBLE_DEVICES=", "CUDA_VISIBLE_DEVICES=-1", backend.CPU_ONLY):
        name, _, value = setting.partition("=")
        if os.environ.get(name) == value:
            return f"{name} hides it; unset that to use it."
    return backend.gpu_install(gpu.capability)
