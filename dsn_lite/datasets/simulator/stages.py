"""A simulated night's course of sleep, and what a scorer makes of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.datasets.simulator.sites import Site
from dsn_lite.recordings.hypnogram import N1, N2, N3, REM, W

_CYCLE_EPOCHS = 180
_AROUSAL_CHANCE = {N2: 0.025, N3: 0.01, REM: 0.025}
_CONFUSED_WITH = {W: (N1,), N1: (W, N2, REM), N2: (N1, N3), N3: (N2,), REM: (N1, N2)}
_SLIP_CHANCE = 0.04


@dataclass(frozen=True, eq=False)
class Course:
    """Each epoch's true stage, and its depth of slow-wave sleep from 0 to 1, along which N2 shades into N3."""

    stages: NDArray[np.int8]
    depth: NDArray[np.float64]


def simulate_course(epochs: int, random: np.random.Generator) -> Course:
    """Simulate cycles of about 90 minutes, each with less N3 and more REM. A short night has a compressed cycle."""
    cycle_epochs = min(_CYCLE_EPOCHS, 0.8 * epochs)
    bouts = [(W, min(25, 0.12 * epochs))]
    for cycle in range(int(epochs / cycle_epochs * 1.5) + 2):
        deep, rem = 0.28 * 0.55**cycle, min(0.3, 0.16 + 0.04 * cycle)
        light = 0.86 - deep - rem
        shares = [(N1, 0.07), (N2, 0.55 * light), (N3, deep), (N2, 0.45 * light), (REM, rem), (W, 0.07)]
        bouts += [(stage, share * cycle_epochs) for stage, share in shares]
    lengths = [round(length * random.lognormal(0, 0.25)) for _, length in bouts]
    stages = np.resize(np.repeat([stage for stage, _ in bouts], lengths), epochs).astype(np.int8)
    for epoch in range(epochs):
        if random.random() < _AROUSAL_CHANCE.get(int(stages[epoch]), 0):
            arousal = [W] * random.integers(0, 3) + [N1] * random.integers(1, 3)
            stages[epoch : epoch + len(arousal)] = arousal[: epochs - epoch]
    target = np.select([stages == N3, stages == N2], [0.85, 0.2])
    depth = np.convolve(np.pad(target, 1, "edge"), (0.2, 0.6, 0.2), "valid") + random.normal(0, 0.09, epochs)
    return Course(stages, np.where(target > 0, np.clip(depth, 0, 1), 0))


def simulate_scorer(course: Course, site: Site, random: np.random.Generator) -> NDArray[np.int8]:
    scored = course.stages.copy()
    slow = np.isin(scored, (N2, N3))
    scored[slow] = np.where(course.depth[slow] > site.n3_threshold, N3, N2)
    for epoch in range(1, len(scored)):
        changed = course.stages[epoch] != course.stages[epoch - 1]
        if (changed and random.random() < site.lag) or (scored[epoch] == N1 and random.random() < site.n1_shyness):
            scored[epoch] = scored[epoch - 1]
    return with_slips(scored, _SLIP_CHANCE, random)


def with_slips(stages: NDArray[np.int8], chance: float, random: np.random.Generator) -> NDArray[np.int8]:
    slipped = stages.copy()
    for epoch in np.flatnonzero(random.random(len(stages)) < chance):
        slipped[epoch] = random.choice(_CONFUSED_WITH[int(stages[epoch])])
    return slipped
