"""JAX, on one device. `Backend` explains each function."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
import keras
import numpy as np

from dsn_lite.backends import Gpu
from dsn_lite.backends.one_device import dataset, power_spectrum, require, scope, sum_over_devices, training_data

__all__ = ["dataset", "power_spectrum", "require", "scope", "sum_over_devices", "training_data"]


def gpus() -> list[Gpu]:
    devices = [device for device in jax.devices() if device.platform == "gpu"]
    return [Gpu(device.device_kind, _capability(device)) for device in devices]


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
        outputs, updates = stateless([variable.value for variable in variables], *inputs)
        for place, value in updates.items():
            variables[place].assign(value)
        return jax.tree.map(np.asarray, outputs)

    return call


def forward_pass(network: keras.Model) -> Callable[[Any], Any]:
    return function(lambda inputs: network(inputs, training=True), network)


def _capability(device: Any) -> tuple[int, int] | None:
    major, _, minor = str(getattr(device, "compute_capability", "")).partition(".")
    return (int(major), int(minor)) if major.isdecimal() and minor.isdecimal() else None
