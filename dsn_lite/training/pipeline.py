"""Batches as the backend's data sets: for our own loop, and for Keras's `fit`, `evaluate` and `predict`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from dsn_lite.backends import Batch
from dsn_lite.errors import InputError
from dsn_lite.layers.backend import backend, keras
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.training.batches import Batches, WindowOrder, checked_batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe


def pipeline(batches: Batches, plan: WindowOrder, pass_index: int, steps: range, devices: int = 1) -> Any:
    """Make a data set of ((windows, positions), targets) for these steps of one pass, to be shared among `devices`."""

    def batch(step: int) -> Batch:
        windows, positions, targets = batches.batch(plan, pass_index, step)
        return in_equal_shares(((windows, positions), targets), devices)

    size = batches.recipe.batch_size
    windows, positions, targets = _shapes(batches, size + -size % devices)
    return backend.training_data(batch, steps, ((windows, positions), targets))


def in_equal_shares(batch: Batch, devices: int) -> Batch:
    """Fill a batch up to a multiple of `devices`, as Keras requires. The added windows are copies with no target."""
    size = len(batch[1])
    if size % devices == 0:
        return batch
    places = np.arange(size + -size % devices)
    # A loss that divides by the number of windows would otherwise count the added ones.
    weights = np.where(places < size, len(places) / size, 0).astype(np.float32)[:, None, None]
    inputs, targets = keras.tree.map_structure(lambda part: part[places % size], batch)
    return inputs, targets * weights


def keras_dataset(
    nights: Sequence[CachedNight], architecture: Architecture, recipe: Recipe, seed: int, *, shuffle: bool
) -> Any:
    """Make a data set that gives the next pass each time it is read.

    Unless it is balanced, a pass has each window once, and its last batch may be shorter.
    """
    counts = {night.shape[1] for night in nights}
    if len(counts) > 1 and not recipe.channel_count:
        raise InputError(
            f"The nights have {min(counts)} to {max(counts)} leads, and a batch needs one number. "
            "Name the leads with `channels`, or pass augment=True to draw them."
        )
    if recipe.balance and not shuffle:
        raise InputError("Oversampled windows have no order in time. Leave out `balance`, or shuffle.")
    passes = _KerasPasses(checked_batches(nights, architecture, recipe, seed), shuffle)
    return backend.dataset(passes, passes.shapes)


class _KerasPasses:
    """Gives batches as a model of `dsn_lite.keras` takes them, with positions only if the model reads them."""

    def __init__(self, batches: Batches, shuffle: bool) -> None:
        self._batches, self._shuffle, self._architecture = batches, shuffle, batches.architecture
        self._plan = lru_cache(maxsize=2)(self._planned)

    def __len__(self) -> int:
        return self._batches.steps

    @property
    def shapes(self) -> Batch:
        windows, positions, targets = _shapes(self._batches, None)
        return self._inputs(windows, positions), targets if self._architecture.stages_whole_window else targets[::2]

    def batch(self, pass_index: int, step: int) -> Batch:
        windows, positions, targets = self._batches.batch(self._plan(pass_index), pass_index, step)
        return self._inputs(windows, positions), targets if self._architecture.stages_whole_window else targets[:, 0]

    def _inputs(self, windows: Any, positions: Any) -> Any:
        return (windows, positions) if self._architecture.takes_positions else windows

    def _planned(self, pass_index: int) -> Any:
        """Plan as `Batches.plan` does, without the windows that only fill up the last batch."""
        plan, size = self._batches.plan(pass_index), self._batches.recipe.batch_size
        if self._batches.recipe.balance:
            return plan
        rows = plan.reshape(-1, plan.shape[-1])[: self._batches.class_counts.sum()]
        return np.split(rows if self._shuffle else np.unique(rows, axis=0), range(size, len(rows), size))


def _shapes(batches: Batches, size: int | None) -> tuple[tuple[int | None, ...], ...]:
    """Return the shapes of the windows, the positions and the targets in a batch of this size."""
    context = batches.architecture.context
    _, channels, samples = batches.nights[0].shape
    return (
        (size, context, None if batches.recipe.channel_count else channels, samples),
        (size, context),
        (size, context if batches.architecture.stages_whole_window else 1, len(STAGES)),
    )
