"""TensorFlow and Keras, imported without their start-up notices. Set TF_CPP_MIN_LOG_LEVEL=0 to see those."""

import os
import random
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dsn_lite.errors import DsnLiteError, LightInstallError
from dsn_lite.layers.internals import seeds_drawn_from

Tensor = Any


@contextmanager
def _notices_held_back() -> Iterator[None]:
    """The C++ libraries write to the descriptor before their own log level applies."""
    if os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") == "0" or "tensorflow" in sys.modules or not sys.__stderr__:
        yield
        return
    original = os.dup(2)
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except BaseException:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            os.dup2(original, 2)
            os.close(original)


@contextmanager
def _needing_full_install() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("keras", "tensorflow", "tensorflow_probability", "tf_keras"):
            raise
        raise LightInstallError(
            "This needs TensorFlow, which the light install leaves out: run `python -m pip install .` in dsn-lite's "
            "folder to add it.",
            name=error.name,
        ) from None


os.environ.setdefault("KERAS_BACKEND", "tensorflow")
# Keeps freed tensors for the next step. malloc hands large ones back to the system, and faults them in page by page.
os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
# Otherwise the first operation takes all of every GPU's memory, even if it only serves to count parameters.
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
with _needing_full_install(), _notices_held_back():
    import keras
    import tensorflow as tf

    tf.config.list_physical_devices()

if keras.backend.backend() != "tensorflow":
    raise DsnLiteError(f"Keras is set to {keras.backend.backend()}. Set KERAS_BACKEND=tensorflow for dsn-lite.")
if os.environ["TF_CPP_MIN_LOG_LEVEL"] == "3":
    tf.get_logger().setLevel("ERROR")
ops = keras.ops
# Lets Keras rebuild one of our classes from a config, as it does in cloning and loading.
registered = keras.saving.register_keras_serializable("dsn_lite")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Fix the initial weights and the dropout masks of the layers that are built within, whatever other threads do."""
    keras.utils.set_random_seed(seed)
    with seeds_drawn_from(random.Random(seed)):
        yield


def split_cpu(count: int) -> None:
    """Into logical devices. The public way works only before TensorFlow's first operation, which may be long past."""
    from tensorflow.python.eager import context

    context.context().set_logical_cpu_devices(count)


def import_probability() -> Any:
    # It warns of its own uses of what NumPy and TensorFlow have deprecated.
    with _needing_full_install(), warnings.catch_warnings(action="ignore"):
        import tensorflow_probability

        _ = tensorflow_probability.stats.brier_score, tensorflow_probability.distributions.Categorical
    return tensorflow_probability


__all__ = ["Tensor", "import_probability", "keras", "ops", "registered", "seeded", "split_cpu", "tf"]
