"""Where and in which precision to train."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np

from dsn_lite._util.console import say
from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, keras, split_cpu, tf

# Logical CPUs can be made only once in a process, so all that may ever be asked for are made together.
_LOGICAL_CPUS = 16


@dataclass(frozen=True)
class Devices:
    names: tuple[str, ...]
    precision: str
    strategy: Tensor

    @property
    def are_gpus(self) -> bool:
        return tf.DeviceSpec.from_string(self.names[0]).device_type == "GPU"

    @property
    def is_one_cpu(self) -> bool:
        return len(self.names) == 1 and not self.are_gpus

    def announce(self) -> None:
        say(f"Training on {self._description()} in {self.precision}.")
        if not self.are_gpus and (unused := _nvidia_gpus()):
            say(f"This machine has an NVIDIA GPU ({unused[0]}) that TensorFlow cannot use. {_remedy()}", "yellow")

    def _description(self) -> str:
        count = len(self.names)
        if not self.are_gpus:
            return "the CPU" if count == 1 else f"{count} logical CPUs"
        details = map(tf.config.experimental.get_device_details, tf.config.get_visible_devices("GPU")[:count])
        models = ", ".join(dict.fromkeys(detail.get("device_name", "unnamed") for detail in details))
        seen = len(tf.config.list_logical_devices("GPU"))
        return f"{count} of {seen} GPUs ({models})" if seen > 1 else f"the GPU ({models})"


@contextmanager
def training_devices(precision: str | None, count: int = 1) -> Iterator[Devices]:
    """So many GPUs, by default in mixed precision; without any, CPUs in float32. Build the network within."""
    gpus = tf.config.list_logical_devices("GPU")
    if gpus:
        tf.config.experimental.enable_op_determinism()
    available = gpus or _cpus(count)
    if not 1 <= count <= len(available):
        raise InputError(
            f"--devices cannot be {count}: TensorFlow has {len(available)} {'GPU' if gpus else 'logical CPU'}(s) here. "
            f"Give a number from 1 to {len(available)}."
        )
    names = tuple(device.name for device in available[:count])
    precision = precision or ("mixed_float16" if gpus else "float32")
    with keras_policy(precision), _without_tensor_float():
        yield Devices(names, precision, _strategy(names, bool(gpus)))


def in_equal_shares(dataset: Tensor, replicas: int) -> Tensor:
    """Keras needs a batch that the devices divide. It is filled up with its own windows, which get no target."""
    size = dataset.element_spec[1].shape[0]
    if size % replicas == 0:
        return dataset
    places = np.arange(size + -size % replicas)
    # A loss that divides by the number of windows would otherwise count the added ones.
    weights = np.where(places < size, len(places) / size, 0).astype(np.float32)[:, None, None]

    def filled(inputs: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
        inputs, targets = tf.nest.map_structure(lambda part: tf.gather(part, places % size), (inputs, targets))
        return inputs, targets * weights

    return dataset.map(tf.autograph.experimental.do_not_convert(filled))


def _cpus(count: int) -> list[Tensor]:
    if count != 1 and len(tf.config.list_logical_devices("CPU")) == 1:
        split_cpu(_LOGICAL_CPUS)
    return tf.config.list_logical_devices("CPU")


@cache
def _strategy(names: tuple[str, ...], gpus: bool) -> Tensor:
    """One for the process, and no collectives on CPUs: a second strategy would reuse the first one's keys, and fail."""
    if len(names) == 1:
        return tf.distribute.get_strategy()
    return tf.distribute.MirroredStrategy(names, None if gpus else tf.distribute.ReductionToOneDevice())


@contextmanager
def keras_policy(precision: str) -> Iterator[None]:
    before = keras.config.dtype_policy()
    keras.config.set_dtype_policy(precision)
    try:
        yield
    finally:
        keras.config.set_dtype_policy(before)


@contextmanager
def _without_tensor_float() -> Iterator[None]:
    """On Ampere and later GPUs, float32 products otherwise keep only 10 bits of their factors."""
    before = tf.config.experimental.tensor_float_32_execution_enabled()
    tf.config.experimental.enable_tensor_float_32_execution(False)
    try:
        yield
    finally:
        tf.config.experimental.enable_tensor_float_32_execution(before)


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
