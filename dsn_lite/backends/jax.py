"""JAX, on one device. `Backend` explains each function."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
import keras
import numpy as np

from dsn_lite.backends import Batch, Gpu, cuda
from dsn_lite.backends.one_device import dataset, power_spectrum, require, scope, sent_ahead, sum_over_devices

__all__ = ["dataset", "power_spectrum", "require", "scope", "sum_over_devices"]

CPU_ONLY = "JAX_PLATFORMS=cpu"
COMPILES_EACH_BATCH_SIZE = True
HAS_HALF_CUDNN = False


def gpus() -> list[Gpu]:
    devices = [device for device in jax.devices() if device.platform == "gpu"]
    return [Gpu(device.device_kind, _capability(device)) for device in devices]


def has_kernels_for(capability: tuple[int, int]) -> bool:
    return cuda.cudnn_serves(capability, "nvidia-cudnn-cu12", "nvidia-cudnn-cu13")


def gpu_install(capability: tuple[int, int] | None) -> str:
    if cuda.is_native_windows():
        return cuda.instead_of_windows("JAX")
    if cuda.is_before_turing(capability):
        return f"Run `pip install 'jax[cuda12]' {cuda.OLD_CUDNN}`, in an environment without packages for CUDA 13."
    return "Run `pip install 'jax[cuda13]'`, or with a driver before 580 `pip install 'jax[cuda12]'`."


def is_out_of_memory(error: Exception) -> bool:
    is_exhausted = "RESOURCE_EXHAUSTED" in str(error) or cuda.speaks_of_no_memory(error)
    return isinstance(error, RuntimeError | ValueError) and is_exhausted


def device_names(count: int) -> tuple[str, ...]:
    if count != 1:
        require("--devices")
    return (str(jax.devices()[0]),)


def exactly() -> AbstractContextManager[None]:
    return jax.default_matmul_precision("float32")


def random_stream(seed: int) -> AbstractContextManager[None]:
    return nullcontext()


def jit_compile(is_faster_with_xla: bool) -> bool:
    return True


def function(compute: Callable[..., Any], model: keras.Model) -> Callable[..., Any]:
    variables = model.variables

    @jax.jit
    def stateless(values: list[jax.Array], *inputs: Any) -> tuple[Any, dict[int, jax.Array]]:
        with keras.StatelessScope(list(zip(variables, values, strict=True))) as state:
            before = [state.get_current_value(variable) for variable in variables]
            outputs = compute(*inputs)
        after = [state.get_current_value(variable) for variable in variables]
        return outputs, {place: value for place, value in enumerate(after) if value is not before[place]}

    def call(*inputs: Any) -> Any:
        with exactly():  # JAX keeps that setting for each thread.
            outputs, updates = stateless([variable.value for variable in variables], *inputs)
        for place, value in updates.items():
            variables[place].assign(value)
        return jax.tree.map(np.asarray, outputs)

    return call


def forward_pass(network: keras.Model) -> Callable[[Any], Any]:
    return function(lambda inputs: network(inputs, training=True), network)


def training_data(batch: Callable[[int], Batch], steps: range, shapes: Batch) -> keras.utils.PyDataset:
    return sent_ahead(batch, steps, jax.device_put)


def _capability(device: Any) -> tuple[int, int] | None:
    major, _, minor = str(getattr(device, "compute_capability", "")).partition(".")
    return (int(major), int(minor)) if major.isdecimal() and minor.isdecimal() else None


def _keep_compiled() -> None:
    """Give JAX a temporary compilation cache, since each fold builds its network anew and a GPU compiles slowly.

    JAX has such a cache only on disk. One that the user has chosen is left in place.
    """
    if gpus() and not jax.config.jax_compilation_cache_dir:
        folder = tempfile.mkdtemp(prefix="dsn-lite-compiled-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        jax.config.update("jax_compilation_cache_dir", folder)


_keep_compiled()
