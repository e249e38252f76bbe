"""PyTorch, on one device. `Backend` explains each function."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import keras
import torch

from dsn_lite.backends import Gpu
from dsn_lite.backends.one_device import dataset, power_spectrum, require, scope, sum_over_devices, training_data

__all__ = ["dataset", "power_spectrum", "require", "scope", "sum_over_devices", "training_data"]

_GLOBAL_GENERATOR = threading.RLock()


def gpus() -> list[Gpu]:
    numbers = range(torch.cuda.device_count() if torch.cuda.is_available() else 0)
    return [Gpu(torch.cuda.get_device_name(number), torch.cuda.get_device_capability(number)) for number in numbers]


def device_names(count: int) -> tuple[str, ...]:
    if count != 1:
        require("--devices")
    return (str(keras.ops.zeros(()).device),)


@contextmanager
def exactly() -> Iterator[None]:
    cudnn, products = torch.backends.cudnn, torch.backends.cuda.matmul
    before = cudnn.deterministic, cudnn.allow_tf32, products.allow_tf32
    cudnn.deterministic, cudnn.allow_tf32, products.allow_tf32 = True, False, False
    try:
        yield
    finally:
        cudnn.deterministic, cudnn.allow_tf32, products.allow_tf32 = before


@contextmanager
def random_stream(seed: int) -> Iterator[None]:
    """Here Keras's dropout ignores its layer's state, and draws from the one generator that all threads share."""
    with _GLOBAL_GENERATOR, torch.random.fork_rng(range(len(gpus()))):
        torch.manual_seed(seed)
        yield


def jit_compile(is_faster_with_xla: bool) -> bool:
    return False


def function(compute: Callable[..., Any], model: keras.Model) -> Callable[..., Any]:
    def call(*inputs: Any) -> Any:
        # A copy, since PyTorch warns of an array that cannot be written, as one of the epoch cache is.
        tensors = keras.tree.map_structure(lambda array: keras.ops.convert_to_tensor(array.copy()), inputs)
        with torch.no_grad():
            return keras.tree.map_structure(keras.ops.convert_to_numpy, compute(*tensors))

    return call


def forward_pass(network: keras.Model) -> Callable[[Any], Any]:
    return function(lambda inputs: network(inputs, training=True), network)
