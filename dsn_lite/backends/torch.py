"""PyTorch, on one device. `Backend` explains each function."""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import keras
import torch

from dsn_lite.backends import Batch, Gpu, cuda
from dsn_lite.backends.one_device import dataset, power_spectrum, require, scope, sent_ahead, sum_over_devices

__all__ = ["dataset", "power_spectrum", "require", "scope", "sum_over_devices"]

CPU_ONLY = "CUDA_VISIBLE_DEVICES=-1"
COMPILES_EACH_BATCH_SIZE = False
HAS_HALF_CUDNN = True

_GLOBAL_GENERATOR, _GPU = threading.RLock(), threading.Lock()

# Keras gives cuDNN a layer's weights as separate tensors. They are small, and no user can do what this advises.
warnings.filterwarnings("ignore", "RNN module weights are not part of single contiguous chunk", UserWarning)


def gpus() -> list[Gpu]:
    numbers = range(torch.cuda.device_count() if torch.cuda.is_available() else 0)
    return [Gpu(torch.cuda.get_device_name(number), torch.cuda.get_device_capability(number)) for number in numbers]


def has_kernels_for(capability: tuple[int, int]) -> bool:
    """Code for `sm_80` runs on 8.0 and later cards of that generation, and code for `compute_80` on all later ones."""
    targets = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
    if not targets:  # a build for another maker's cards
        return True
    earlier = [(kind, int(major)) for kind, major, minor in targets if (int(major), int(minor)) <= capability]
    if not any(kind == "compute" or major == capability[0] for kind, major in earlier):
        return False
    try:
        return capability >= cuda.TURING or (torch.backends.cudnn.version() or 0) < 91100
    except RuntimeError:  # PyTorch itself finds that its cuDNN does not fit.
        return False


def gpu_install(capability: tuple[int, int] | None) -> str:
    if cuda.is_before_turing(capability):
        build = "PyTorch 2.14 or earlier, built for CUDA 12.6"
    else:
        build = "a PyTorch that is built for CUDA 13, with a driver of 580 or later"
    return f"Uninstall torch and install {build}: pytorch.org/get-started has the command."


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or (
        isinstance(error, RuntimeError) and cuda.speaks_of_no_memory(error)
    )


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
    """On PyTorch, Keras's dropout ignores its layer's state, and draws from the generator that all threads share."""
    with _GLOBAL_GENERATOR, torch.random.fork_rng(range(len(gpus()))):
        torch.manual_seed(seed)
        yield


def jit_compile(is_faster_with_xla: bool) -> bool:
    return False


def function(compute: Callable[..., Any], model: keras.Model) -> Callable[..., Any]:
    def call(*inputs: Any) -> Any:
        tensors = keras.tree.map_structure(keras.ops.convert_to_tensor, inputs)
        with torch.no_grad(), _turn_on_gpu() if torch.cuda.is_available() else nullcontext():
            return keras.tree.map_structure(keras.ops.convert_to_numpy, compute(*tensors))

    return call


def forward_pass(network: keras.Model) -> Callable[[Any], Any]:
    return function(lambda inputs: network(inputs, training=True), network)


def training_data(batch: Callable[[int], Batch], steps: range, shapes: Batch) -> keras.utils.PyDataset:
    return sent_ahead(batch, steps, keras.ops.convert_to_tensor)


@contextmanager
def _turn_on_gpu() -> Iterator[None]:
    """Threads send their batches side by side, but compute in turn, so that only one batch fills the memory."""
    with _GPU, exactly():
        yield
