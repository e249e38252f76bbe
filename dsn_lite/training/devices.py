"""Where and in which precision to train."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache

from dsn_lite.layers.backend import Tensor, keras, tf


@dataclass(frozen=True)
class Devices:
    names: tuple[str, ...]
    precision: str
    strategy: Tensor

    @property
    def is_one_cpu(self) -> bool:
        return [tf.DeviceSpec.from_string(name).device_type for name in self.names] == ["CPU"]


@contextmanager
def training_devices(precision: str | None) -> Iterator[Devices]:
    """All GPUs, by default in mixed precision; without one, the CPU in float32. Build the network within."""
    for gpu in tf.config.list_physical_devices("GPU"):
        with suppress(RuntimeError):  # too late, if the caller has used TensorFlow already
            tf.config.experimental.set_memory_growth(gpu, True)
    gpus = tf.config.list_logical_devices("GPU")
    if gpus:
        tf.config.experimental.enable_op_determinism()
    names = tuple(device.name for device in gpus or tf.config.list_logical_devices("CPU"))
    precision = precision or ("mixed_float16" if gpus else "float32")
    with keras_policy(precision):
        yield Devices(names, precision, _strategy(names))


@cache
def _strategy(names: tuple[str, ...]) -> Tensor:
    """One for the process: a second MirroredStrategy would reuse the first one's collective keys, and fail."""
    return tf.distribute.MirroredStrategy(names) if len(names) > 1 else tf.distribute.get_strategy()


@contextmanager
def keras_policy(precision: str) -> Iterator[None]:
    before = keras.config.dtype_policy()
    keras.config.set_dtype_policy(precision)
    try:
        yield
    finally:
        keras.config.set_dtype_policy(before)
