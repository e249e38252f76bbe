"""The device that Keras computes on: checking that it works, explaining a full memory, and choosing batches for it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dsn_lite.errors import DeviceError, DeviceMemoryError
from dsn_lite.layers.backend import BACKEND_TITLE, backend
from dsn_lite.layers.network import Network
from dsn_lite.models.inference import Batching
from dsn_lite.models.model import Model


def check_gpus(count: int = 1) -> None:
    """Raise if one of the first `count` GPUs is listed by the backend but would fail at its first operation."""
    for gpu in backend.gpus()[:count]:
        if gpu.capability and not backend.has_kernels_for(gpu.capability):
            major, minor = gpu.capability
            raise DeviceError(
                f"This install of {BACKEND_TITLE} has no code for the {gpu.model} (compute capability {major}.{minor})."
                f" {backend.gpu_install(gpu.capability)} To use the CPU instead, set {backend.CPU_ONLY}."
            )


@contextmanager
def explaining_memory(other_remedy: str = "") -> Iterator[None]:
    """Replace the backend's error for exhausted memory by a sentence. `other_remedy` is a clause to end it with."""
    try:
        yield
    except Exception as error:
        if not backend.is_out_of_memory(error):
            raise
        if backend.gpus() or re.search("GPU|CUDA", str(error)):
            message = (
                "The GPU ran out of memory: stop the other programs or workers that `nvidia-smi` shows on it, take a "
                f"larger one, or set {backend.CPU_ONLY} to use the CPU,"
            )
        else:
            message = "The machine ran out of memory: close other programs or take a larger one,"
        ending = f"; or {other_remedy}" if other_remedy else ""
        raise DeviceMemoryError(f"{message} and run the same command again{ending}.") from error


def built_on_device(model: Model) -> Network:
    check_gpus()
    with explaining_memory():
        return model.build()


def compiled_on_device(compute: Callable[..., Any], network: Network) -> Callable[..., Any]:
    return explaining_memory()(backend.function(compute, network))


def device_batching() -> Batching:
    return Batching(large=bool(backend.gpus()), few_sizes=backend.COMPILES_EACH_BATCH_SIZE)
