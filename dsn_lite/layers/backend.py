"""Keras and its backend, imported without their start-up notices. Set TF_CPP_MIN_LOG_LEVEL=0 to see those."""

import importlib
import os
import random
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from dsn_lite.backends import TITLES, Backend, Tensor, chosen
from dsn_lite.errors import DsnLiteError, LightInstallError
from dsn_lite.layers.internals import seeds_drawn_from


@contextmanager
def _notices_held_back() -> Iterator[None]:
    """Hide stderr unless the import fails. The C++ libraries write to it before their own log level applies."""
    if os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") == "0" or "keras" in sys.modules or not sys.__stderr__:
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
def _needing(name: str) -> Iterator[None]:
    """Say in a sentence how to install the backend of this name, if it or Keras turns out to be missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("keras", "tensorflow_probability", "tf_keras", *TITLES):
            raise
        command = (
            "python -m pip install ." if name == "tensorflow" else f"python -m pip install -r requirements-{name}.txt"
        )
        message = (
            f"This needs {TITLES[name]}, which this install leaves out: run `{command}` in dsn-lite's folder to add it."
        )
        raise LightInstallError(message, name=error.name) from None


BACKEND_NAME = os.environ["KERAS_BACKEND"] = chosen()
if BACKEND_NAME not in TITLES:
    raise DsnLiteError(f"Keras is set to {BACKEND_NAME}. Set KERAS_BACKEND to one of {', '.join(TITLES)} for dsn-lite.")
BACKEND_TITLE = TITLES[BACKEND_NAME]
# Keep freed memory for the next step. Otherwise malloc returns large tensors to the system, and has to fault them in
# again page by page.
os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
# Otherwise the first operation takes most of every GPU's memory, even if it only serves to count parameters.
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
with _needing(BACKEND_NAME), _notices_held_back():
    import keras

    backend = cast(Backend, importlib.import_module(f"dsn_lite.backends.{BACKEND_NAME}"))
    backend.gpus()

ops = keras.ops
# Lets Keras rebuild one of our classes from a config, as it does in cloning and loading.
registered = keras.saving.register_keras_serializable("dsn_lite")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Fix the initial weights and the dropout masks of the layers that are built within, whatever other threads do."""
    keras.utils.set_random_seed(seed)
    with seeds_drawn_from(random.Random(seed)):
        yield


def import_probability() -> Any:
    # It warns of its own uses of what NumPy and TensorFlow have deprecated.
    with _needing("tensorflow"), warnings.catch_warnings(action="ignore"):
        import tensorflow_probability

        _ = tensorflow_probability.stats.brier_score, tensorflow_probability.distributions.Categorical
    return tensorflow_probability


__all__ = [
    "BACKEND_NAME",
    "BACKEND_TITLE",
    "Tensor",
    "backend",
    "import_probability",
    "keras",
    "ops",
    "registered",
    "seeded",
]
