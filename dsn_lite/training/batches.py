"""Training batches cut from the cache. A batch depends only on the seed, the pass and its number."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError
from dsn_lite.methods import conditional_matrix, smooth_labels
from dsn_lite.models.inference import Array
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.targets import epochs_and_targets, stage_weights

# Rows of (night, the centre's place among the epochs that windows are cut from, sign), shaped (batches, batch size, 3).
WindowOrder = NDArray[np.int32]
_NIGHT, _PLACE, _SIGN = range(3)


@dataclass(frozen=True, eq=False)
class Batches:
    """Windows around every epoch that is scored and has a signal. No window reaches into another night."""

    nights: Sequence[CachedNight]
    architecture: Architecture
    recipe: Recipe
    seed: int
    matrix: NDArray[np.float64] | None = None  # for conditional smoothing

    @cached_property
    def class_counts(self) -> NDArray[np.int64]:
        return np.bincount(self._centres[1], minlength=len(STAGES))

    @property
    def steps(self) -> int:
        """The number of batches in a pass."""
        counts = self.class_counts
        windows = counts.max() * np.count_nonzero(counts) if self.recipe.balance else counts.sum()
        steps = -(-int(windows) // self.recipe.batch_size)
        return min(steps, self.recipe.max_steps or steps)

    def plan(self, pass_index: int) -> WindowOrder:
        """Return the order of a pass's windows. The last batch is filled up from the first, so all have one shape."""
        random = np.random.default_rng([self.seed, pass_index])
        rows, stages = self._centres
        if self.recipe.balance:
            own = (rows[stages == stage] for stage in np.flatnonzero(self.class_counts))
            oversampled = _with_replacement if self.recipe.with_replacement else _evenly
            rows = np.concatenate([oversampled(part, self.class_counts.max(), random) for part in own])
        return rows[np.resize(random.permutation(len(rows)), (self.steps, self.recipe.batch_size))]

    def batch(self, plan: WindowOrder, pass_index: int, step: int) -> tuple[Array, Array, Array]:
        """Return windows, their epochs' positions, and targets. A target sums to its weight, or to 0 if unscored."""
        random = np.random.default_rng([self.seed, pass_index, step, 1])
        rows, context = plan[step], self.architecture.context
        channels = self._channel_count(random)
        windows = np.empty((len(rows), context, channels, self.nights[0].shape[2]), np.float32)
        places = rows[:, _PLACE, None] + np.arange(context) - context // 2
        within = np.clip(places, 0, np.array([len(self._epochs[night]) - 1 for night in rows[:, _NIGHT]])[:, None])
        positions = np.stack([self._epochs[night][own] for night, own in zip(rows[:, _NIGHT], within, strict=True)])
        targets = np.empty((len(rows), context, len(STAGES)), np.float32)
        for night in np.unique(rows[:, _NIGHT]):
            cached, leads = self.nights[night], self.nights[night].shape[1]
            for row in np.flatnonzero(rows[:, _NIGHT] == night):
                if self.recipe.channel_count:
                    repeats = self.recipe.with_replacement or channels > leads
                    chosen = random.choice(leads, channels, replace=repeats)
                    windows[row] = cached.read(positions[row])[:, chosen]
                else:
                    cached.read(positions[row], out=windows[row])
                targets[row] = self._targets[night][within[row]]
        outside = places != within
        targets[outside] = 0
        if self.architecture.pads_with_zeros:
            windows[outside] = 0
        self._augment(windows, rows[:, _SIGN], random)
        centre = slice(None) if self.architecture.stages_whole_window else slice(context // 2, context // 2 + 1)
        return windows, positions.astype(np.float32), targets[:, centre]

    @cached_property
    def _centres(self) -> tuple[WindowOrder, NDArray[np.int8]]:
        """A row for every window, none of them negated, and the stage of each."""
        rows, labels = [], []
        for index, night in enumerate(self.nights):
            _, stages = epochs_and_targets(night, self.recipe)
            scored = np.flatnonzero(stages != UNSCORED)
            rows.append(np.stack([np.full_like(scored, index), scored, np.ones_like(scored)], axis=1))
            labels.append(stages[scored])
        return np.concatenate(rows).astype(np.int32), np.concatenate(labels)

    @cached_property
    def _epochs(self) -> list[NDArray[np.intp]]:
        return [epochs_and_targets(night, self.recipe)[0] for night in self.nights]

    @cached_property
    def _targets(self) -> list[Array]:
        weights = stage_weights(self.recipe, self.class_counts)
        stages = (night.targets[epochs] for night, epochs in zip(self.nights, self._epochs, strict=True))
        return [smooth_labels(own, self.recipe.alpha, self.matrix) * weights[own, None] for own in stages]

    @cached_property
    def _most_channels(self) -> int:
        return max(night.shape[1] for night in self.nights)

    def _channel_count(self, random: np.random.Generator) -> int:
        if not self.recipe.channel_count:
            return self._most_channels
        most = max(1, self._most_channels - 1) if self.recipe.channel_count == "fewer" else self._most_channels
        counts = np.arange(1, most + 1)
        odds = 1 / counts if self.recipe.channel_count == "harmonic" else np.ones(len(counts))
        return int(random.choice(counts, p=odds / odds.sum()))

    def _augment(self, windows: Array, signs: NDArray[np.int32], random: np.random.Generator) -> None:
        channels = windows.shape[2]
        for window, sign in zip(windows, signs, strict=True):
            if sign < 0:
                np.negative(window, out=window)
            if self.recipe.channel_dropout and random.random() < self.recipe.channel_dropout:
                window[:, random.choice(channels, random.integers(1, channels + 1), replace=False)] = 0


def checked_batches(
    nights: Sequence[CachedNight],
    architecture: Architecture,
    recipe: Recipe,
    seed: int,
    held_out: Sequence[CachedNight] = (),
) -> Batches:
    """Make the batches, or raise if there is nothing to train on. Conditional smoothing also counts `held_out`."""
    matrix = None
    if recipe.smoothing == "conditional":
        matrix = conditional_matrix(night.hypnogram.stages for night in (*nights, *held_out))
    batches = Batches(nights, architecture, recipe, seed, matrix)
    if not batches.class_counts.any():
        raise InputError(
            f"{nights[0].night.signals} has no signal in any scored epoch. Check the scoring and the channels."
        )
    return batches


def _with_replacement(rows: NDArray[np.int32], size: int, random: np.random.Generator) -> NDArray[np.int32]:
    """Oversample to `size` as DeepSleepNet-Lite's program does.

    It keeps the originals, repeats one random draw of as many windows while that fits, and draws the remainder.
    """
    copies, remainder = divmod(size - len(rows), len(rows))
    repeated, last = (random.choice(_and_negations(rows), count) for count in (len(rows), remainder))
    return np.concatenate([rows, *[repeated] * copies, last])


def _evenly(rows: NDArray[np.int32], size: int, random: np.random.Generator) -> NDArray[np.int32]:
    """Oversample to `size`: every original once, and the rest from originals and negations as evenly as possible."""
    pool = _and_negations(rows)
    return np.concatenate([rows, pool[np.resize(random.permutation(len(pool)), size - len(rows))]])


def _and_negations(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    return np.concatenate([rows, rows * np.array([1, 1, -1], np.int32)])
