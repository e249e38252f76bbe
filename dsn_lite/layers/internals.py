"""All uses of Keras's private names, each for something that has no public way.

`tests/layers/test_internals.py` fails if Keras removes one of them.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def seeds_drawn_from(generator: random.Random) -> Iterator[None]:
    """Make Keras draw new layers' seeds from this generator, and not from the one that all threads share."""
    from keras.src.random import seed_generator

    seed_generator.python_random = generator
    try:
        yield
    finally:
        seed_generator.python_random = random


@contextmanager
def unshared() -> Iterator[None]:
    """Let a layer copy another while Keras is loading a file.

    During loading, Keras identifies shared objects by their address, and would mistake a new layer for a freed one.
    """
    from keras.src.backend.common import global_state

    name = "shared_objects/id_to_config_map"
    known = global_state.get_global_attribute(name)
    global_state.set_global_attribute(name, None)
    try:
        yield
    finally:
        global_state.set_global_attribute(name, known)


def layers_within(layer: Any) -> list[Any]:
    """List a layer or model, and then the layers within it at any depth."""
    return layer._flatten_layers()


def file_has_group(store: Any, path: str) -> bool:
    """Tell whether the file that Keras passes to a layer's `load_own_variables` has this path below that layer's."""
    return store.has_path(f"{store._h5_entry_path}/{path}".lstrip("/"))


def is_sharded(store: Any) -> bool:
    """Tell whether that file is in shards, whose index lists only the layers that have weights."""
    return hasattr(store, "sharding_config")


def spares_weights_from_decay(optimizer: Any) -> bool:
    """Tell whether `exclude_from_weight_decay` was called, which an optimiser's config does not record."""
    return hasattr(optimizer, "_exclude_from_weight_decay")
