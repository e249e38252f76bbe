"""What differs between TensorFlow, JAX and PyTorch: one module for each, with the names that `Backend` lists.

Importing this loads none of them. `layers/backend.py` loads the chosen one.
"""

import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

TITLES = {"tensorflow": "TensorFlow", "jax": "JAX", "torch": "PyTorch"}

Tensor = Any
# A tuple of inputs and targets, or of anything else that is nested like them.
Batch = tuple[Any, Any]


@dataclass(frozen=True)
class Gpu:
    """`capability` is NVIDIA's compute capability, such as (8, 6), where it is known."""

    model: str
    capability: tuple[int, int] | None = None


class Passes(Protocol):
    """The batches of a data set, which differ in each pass over it."""

    def __len__(self) -> int: ...

    def batch(self, pass_index: int, step: int) -> Batch: ...


class Backend(Protocol):
    # The environment setting that keeps the backend from using any GPU.
    CPU_ONLY: str
    # Whether a result of `function` is compiled anew for each size of batch.
    COMPILES_EACH_BATCH_SIZE: bool
    # Whether the backend can run cuDNN's LSTM in float16.
    HAS_HALF_CUDNN: bool

    def gpus(self) -> list[Gpu]:
        """List the GPUs that the backend can see."""

    def has_kernels_for(self, capability: tuple[int, int]) -> bool:
        """Tell whether this install can compute on a GPU that it sees."""

    def gpu_install(self, capability: tuple[int, int] | None) -> str:
        """Say in a sentence which install, or which other backend, serves such a GPU on this system."""

    def is_out_of_memory(self, error: Exception) -> bool:
        """Tell whether the backend raised this error because a device's memory ran out."""

    def device_names(self, count: int) -> tuple[str, ...]:
        """Name `count` devices to train on, which are GPUs if there are any, or raise an `InputError`."""

    def scope(self, names: tuple[str, ...]) -> AbstractContextManager[Any]:
        """Return a context in which variables are created for these devices."""

    def exactly(self) -> AbstractContextManager[None]:
        """Return a context in which a GPU is deterministic, and multiplies float32 at full precision."""

    def random_stream(self, seed: int) -> AbstractContextManager[None]:
        """Return a context in which the seed fixes any numbers that dropout draws outside its layer's state."""

    def jit_compile(self, is_faster_with_xla: bool) -> bool:
        """Return the value for Keras's `jit_compile`."""

    def sum_over_devices(self, value: Tensor) -> Tensor:
        """Sum a value over all the devices that share a batch."""

    def power_spectrum(self, frames: Tensor) -> Tensor:
        """Compute the squared magnitude of the real FFT along the last axis."""

    def function(self, compute: Callable[..., Any], model: Any) -> Callable[..., Any]:
        """Compile a function of arrays that calls this model. It returns arrays, and keeps the model's updates."""

    def forward_pass(self, network: Any) -> Callable[[Any], Any]:
        """Compile a call of the network in training mode, on all of its devices."""

    def training_data(self, batch: Callable[[int], Batch], steps: range, shapes: Batch) -> Any:
        """Make what `fit` reads for these steps, preparing batches ahead."""

    def dataset(self, passes: Passes, shapes: Batch) -> Any:
        """Make the backend's usual kind of data set, which gives the next pass each time it is read."""

    def require(self, feature: str) -> None:
        """Raise an `InputError` unless this is TensorFlow, which alone has the feature."""


def chosen() -> str:
    """Name the backend that Keras has or will have: that of `KERAS_BACKEND`, or else the first that is installed."""
    if hasattr(keras := sys.modules.get("keras"), "backend"):
        return keras.backend.backend()  # type: ignore[union-attr]
    return os.environ.get("KERAS_BACKEND") or next(_installed(), "tensorflow")


def _installed() -> Iterator[str]:
    return (name for name in TITLES if importlib.util.find_spec(name))
