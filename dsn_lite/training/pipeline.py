"""Batches as `tf.data` pipelines: for our own loop, and for Keras's `fit`, `evaluate` and `predict`."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.layers.backend import Tensor, tf
from dsn_lite.methods import conditional_matrix
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.training.batches import Batches, WindowOrder
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe

# Fixed, since tf.data's autotuning would take memory in proportion to the machine's.
_PARALLEL_BATCHES = 4


def batch_shapes(batches: Batches) -> tuple[tuple[int | None, ...], ...]:
    """Of windows, positions and targets."""
    size, context = batches.recipe.batch_size, batches.architecture.context
    _, channels, samples = batches.nights[0].shape
    return (
        (size, context, None if batches.recipe.channel_count else channels, samples),
        (size, context),
        (size, context if batches.architecture.stages_whole_window else 1, len(STAGES)),
    )


def pipeline(batches: Batches, plan: WindowOrder, pass_index: int, steps: range) -> Tensor:
    """A data set of ((windows, positions), targets) for these steps of one pass."""
    shapes = batch_shapes(batches)

    def cut(step: Tensor) -> tuple[tuple[Tensor, Tensor], Tensor]:
        arrays = tf.numpy_function(
            lambda at: batches.batch(plan, pass_index, int(at)), [step], [tf.float32] * 3, stateful=False
        )
        windows, positions, targets = map(tf.ensure_shape, arrays, shapes)
        return (windows, positions), targets

    numbers = tf.data.Dataset.range(steps.start, steps.stop)
    return numbers.map(tf.autograph.experimental.do_not_convert(cut), _PARALLEL_BATCHES, deterministic=True).prefetch(2)


def keras_dataset(
    nights: Sequence[CachedNight], architecture: Architecture, recipe: Recipe, seed: int, *, shuffle: bool
) -> Tensor:
    """Each reading is the next pass. Unless it is balanced, a pass has each window once, and a shorter last batch."""
    counts = {night.shape[1] for night in nights}
    if len(counts) > 1 and not recipe.channel_count:
        raise InputError(
            f"The nights have {min(counts)} to {max(counts)} leads, and a batch needs one number. "
            "Name the leads with `channels`, or pass augment=True to draw them."
        )
    if recipe.balance and not shuffle:
        raise InputError("Oversampled windows have no order in time. Leave out `balance`, or shuffle.")
    is_conditional = recipe.smoothing == "conditional"
    matrix = conditional_matrix(night.hypnogram.stages for night in nights) if is_conditional else None
    batches = Batches(nights, architecture, recipe, seed, matrix)
    if not batches.class_counts.any():
        raise InputError(
            f"{nights[0].night.signals} has no signal in any scored epoch. Check the scoring and channels."
        )
    passes = itertools.count()

    def arranged(windows: Any, positions: Any, targets: Any) -> tuple[Any, Any]:
        return (windows, positions) if architecture.takes_positions else windows, targets

    def one_pass() -> Iterator[tuple[Any, Any]]:
        index = next(passes)
        plan = _plan(batches, index, shuffle)
        for step in range(len(plan)):
            windows, positions, targets = batches.batch(plan, index, step)
            yield arranged(windows, positions, targets if architecture.stages_whole_window else targets[:, 0])

    windows, positions, targets = (tf.TensorSpec((None, *shape[1:])) for shape in batch_shapes(batches))
    if not architecture.stages_whole_window:
        targets = tf.TensorSpec((None, targets.shape[-1]))
    dataset = tf.data.Dataset.from_generator(one_pass, output_signature=arranged(windows, positions, targets))
    return dataset.apply(tf.data.experimental.assert_cardinality(batches.steps)).prefetch(2)


def _plan(batches: Batches, index: int, shuffle: bool) -> Any:
    """As `Batches.plan`, without the windows that only fill up the last batch."""
    plan = batches.plan(index)
    if batches.recipe.balance:
        return plan
    rows = plan.reshape(-1, plan.shape[-1])[: batches.class_counts.sum()]
    size = batches.recipe.batch_size
    return np.split(rows if shuffle else np.unique(rows, axis=0), range(size, len(rows), size))
