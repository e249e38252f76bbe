"""TensorFlow, with `tf.data` and several devices. `Backend` explains each function."""

import errno
import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import keras
import tensorflow as tf

from dsn_lite.backends import Batch, Gpu, Passes, Tensor, cuda
from dsn_lite.errors import InputError

CPU_ONLY = "CUDA_VISIBLE_DEVICES=-1"
COMPILES_EACH_BATCH_SIZE = False
HAS_HALF_CUDNN = True

# Logical CPUs can be made only once in a process, so all that may ever be asked for are made together.
_LOGICAL_CPUS = 16
# Fixed, since tf.data's autotuning would take memory in proportion to the machine's.
_PARALLEL_BATCHES, _BATCHES_AHEAD = 4, 2

if os.environ.get("TF_CPP_MIN_LOG_LEVEL") == "3":
    tf.get_logger().setLevel("ERROR")


def require(feature: str) -> None:
    pass


def gpus() -> list[Gpu]:
    details = map(tf.config.experimental.get_device_details, tf.config.get_visible_devices("GPU"))
    return [Gpu(one.get("device_name", "unnamed"), one.get("compute_capability")) for one in details]


def has_kernels_for(capability: tuple[int, int]) -> bool:
    if capability < cuda.BLACKWELL:
        return cuda.cudnn_serves(capability, "nvidia-cudnn-cu12")
    # The official wheel has no kernels for Blackwell, but another build may.
    built_for = tf.sysconfig.get_build_info().get("cuda_compute_capabilities", ())
    return any(name.endswith(f"_{capability[0]}0") for name in built_for)


def gpu_install(capability: tuple[int, int] | None) -> str:
    if cuda.is_native_windows():
        return cuda.instead_of_windows("TensorFlow")
    if capability and capability >= cuda.BLACKWELL:
        return (
            "Blackwell cards need another backend: run `pip install -r requirements-torch.txt` in dsn-lite's folder, "
            "and set KERAS_BACKEND=torch."
        )
    cudnn = f" {cuda.OLD_CUDNN}" if cuda.is_before_turing(capability) else ""
    return f"Run `pip install '.[gpu]'{cudnn}` in dsn-lite's folder; TF_CPP_MIN_LOG_LEVEL=0 shows what else is amiss."


def is_out_of_memory(error: Exception) -> bool:
    if isinstance(error, tf.errors.ResourceExhaustedError):
        return not any(os.strerror(code) in error.message for code in (errno.ENOSPC, errno.EDQUOT, errno.EMFILE))
    return isinstance(error, tf.errors.OpError | RuntimeError) and cuda.speaks_of_no_memory(error)


def device_names(count: int) -> tuple[str, ...]:
    available = tf.config.list_logical_devices("GPU") or _cpus(count)
    if not 1 <= count <= len(available):
        kind = "GPU" if gpus() else "logical CPU"
        raise InputError(
            f"--devices cannot be {count}: TensorFlow has {len(available)} {kind}(s) here. "
            f"Give a number from 1 to {len(available)}."
        )
    return tuple(device.name for device in available[:count])


def scope(names: tuple[str, ...]) -> AbstractContextManager[Any]:
    return _strategy(names).scope()


@contextmanager
def exactly() -> Iterator[None]:
    if gpus():
        tf.config.experimental.enable_op_determinism()
    before = tf.config.experimental.tensor_float_32_execution_enabled()
    tf.config.experimental.enable_tensor_float_32_execution(False)
    try:
        yield
    finally:
        tf.config.experimental.enable_tensor_float_32_execution(before)


def random_stream(seed: int) -> AbstractContextManager[None]:
    return nullcontext()


def jit_compile(is_faster_with_xla: bool) -> bool:
    return is_faster_with_xla


def sum_over_devices(value: Tensor) -> Tensor:
    replica = tf.distribute.get_replica_context()
    return replica.all_reduce("sum", value) if replica and replica.num_replicas_in_sync > 1 else value


def power_spectrum(frames: Tensor) -> Tensor:
    """This form exports to ONNX. The sum of the squared real and imaginary parts would not."""
    return tf.square(tf.abs(tf.signal.rfft(frames)))


def function(compute: Callable[..., Any], model: keras.Model) -> Callable[..., Any]:
    """It is traced once for each shape of input, whatever the batch size."""
    traced: dict[tuple[int, ...], Any] = {}

    def call(*arrays: Any) -> Any:
        if (shape := tf.nest.flatten(arrays)[0].shape[1:]) not in traced:
            signature = tf.nest.map_structure(lambda array: tf.TensorSpec((None, *array.shape[1:])), arrays)
            traced[shape] = tf.function(compute, input_signature=signature, autograph=False)
        return tf.nest.map_structure(lambda tensor: tensor.numpy(), traced[shape](*arrays))

    return call


def forward_pass(network: keras.Model) -> Callable[[Any], Any]:
    forward = tf.function(lambda inputs: network(inputs, training=True), autograph=False)
    return lambda inputs: network.distribute_strategy.run(forward, (inputs,))


def training_data(batch: Callable[[int], Batch], steps: range, shapes: Batch) -> tf.data.Dataset:
    signature = _signature(shapes)
    specs = tf.nest.flatten(signature)

    def cut(step: Tensor) -> Batch:
        types = [spec.dtype for spec in specs]
        arrays = tf.numpy_function(lambda at: tf.nest.flatten(batch(int(at))), [step], types, stateful=False)
        shaped = [tf.ensure_shape(array, spec.shape) for array, spec in zip(arrays, specs, strict=True)]
        return tf.nest.pack_sequence_as(signature, shaped)

    numbers = tf.data.Dataset.range(steps.start, steps.stop)
    batches = numbers.map(tf.autograph.experimental.do_not_convert(cut), _PARALLEL_BATCHES, deterministic=True)
    return batches.prefetch(_BATCHES_AHEAD)


def dataset(passes: Passes, shapes: Batch) -> tf.data.Dataset:
    indexes = itertools.count()

    def one_pass() -> Iterator[Batch]:
        index = next(indexes)
        return (passes.batch(index, step) for step in range(len(passes)))

    batches = tf.data.Dataset.from_generator(one_pass, output_signature=_signature(shapes))
    return batches.apply(tf.data.experimental.assert_cardinality(len(passes))).prefetch(_BATCHES_AHEAD)


def _signature(shapes: Batch) -> Batch:
    return keras.tree.map_shape_structure(tf.TensorSpec, shapes)


def _cpus(count: int) -> list[Any]:
    if count != 1 and len(tf.config.list_logical_devices("CPU")) == 1:
        # The public way works only before TensorFlow's first operation, which may be long past.
        from tensorflow.python.eager import context

        context.context().set_logical_cpu_devices(_LOGICAL_CPUS)
    return tf.config.list_logical_devices("CPU")


@cache
def _strategy(names: tuple[str, ...]) -> tf.distribute.Strategy:
    """Return one strategy for the whole process, without collective operations on CPUs.

    A second strategy would reuse the first one's keys, and fail.
    """
    if len(names) == 1:
        return tf.distribute.get_strategy()
    return tf.distribute.MirroredStrategy(names, None if gpus() else tf.distribute.ReductionToOneDevice())
