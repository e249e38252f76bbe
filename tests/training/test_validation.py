from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.tiny import RECIPE, Tiny

from dsn_lite import Hypnogram, InputError
from dsn_lite.papers import find_preset
from dsn_lite.papers.robustsleepnet import recipe as robust
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.validation import is_new_best, should_stop, validate


@dataclass(frozen=True)
class WholeWindow(Tiny):
    stages_whole_window = True


class Echo:
    """Answers the stage that an epoch's one value names, and keeps the windows that it saw."""

    def __init__(self, architecture):
        self.architecture, self.seen = architecture, []

    def encode(self, epochs, positions):
        return epochs[:, 0, 0]

    def classify(self, windows):
        self.seen += windows.tolist()
        return 9 * np.eye(5)[(windows if self.architecture.stages_whole_window else windows[:, 1:2]).astype(int)]


@pytest.fixture
def validated(tmp_path):
    def run(*nights, architecture=None, **recipe):
        """Each night is its scorer's stages and the network's answers."""
        cached, runner = [], Echo(architecture or Tiny(3))
        for index, (stages, answers) in enumerate(nights):
            path, count = tmp_path / f"{index}.f32", len(stages)
            np.array(answers, "<f4").tofile(path)
            cached.append(
                CachedNight(None, path, (count, 1, 1), Hypnogram(np.int8(stages)), np.ones(count, bool), (), ())
            )
        return validate(runner, runner.architecture, cached, replace(RECIPE, **recipe)), runner.seen

    return run


def test_macro_f1_is_by_night_over_the_scorers_stages_and_weighted_by_length(validated):
    # The first night has F1 2/3 for W and 1 for N2; N1, which its scorer never used, does not count.
    measures, _ = validated(([0, 0, 2, 2], [0, 1, 2, 2]), ([4, -1, 4], [0, 0, 0]), monitor="macro_f1")
    assert (measures["macro_f1"], measures["accuracy"]) == pytest.approx((4 / 6 * (2 / 3 + 1) / 2, 3 / 6))


def test_only_windows_with_a_target_are_run(validated):
    night = [0, 1, -1, 3, 4], [0, 1, 2, 3, 0]
    measures, seen = validated(night)
    assert measures["accuracy"] == 0.75
    assert seen == [[0, 0, 1], [0, 1, 2], [2, 3, 0], [3, 0, 0]]
    measures, seen = validated(night, cuts_unscored=True)
    assert measures["accuracy"] == 1
    assert seen == [[0, 1, 3], [1, 3, 0]]
    assert validated(([0, 1], [0, 1]), cuts_unscored=True) == ({}, [])


@pytest.mark.parametrize(("every", "windows"), [(False, 2), (True, 8)])
def test_a_sequence_model_is_validated_on_one_tiling_or_on_every_window(validated, every, windows):
    measures, seen = validated(([2] * 6, [2] * 6), architecture=WholeWindow(3), validates_every_window=every)
    assert measures["accuracy"] == 1
    assert len(seen) == windows


def test_only_deepsleepnet_lite_counts_a_tie_as_a_gain():
    history = [{"accuracy": 0.8, "weighted_f1": 0.8}] * 2
    assert is_new_best(history, 0, find_preset("deepsleepnet-lite").recipe)
    assert not is_new_best(history, 0, find_preset("simplesleepnet").recipe)


@pytest.mark.parametrize(
    ("preset", "theirs"),
    [
        (find_preset("deepsleepnet-lite"), 50),
        (find_preset("chambon"), 15),
        (robust.PRESET, 5),
        (robust.TRANSFER, 1),
        (robust.FINE_TUNING_CURVE, 10),
    ],
)
def test_training_stops_once_the_authors_patience_is_exceeded(preset, theirs):
    assert [should_stop([{}] * (1 + since), 0, preset.recipe) for since in (theirs, theirs + 1)] == [False, True]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("optimizer", "adamw"),
        ("monitor", "kappa"),
        ("batch_size", 0),
        ("max_steps", -1),
        ("learning_rate", float("nan")),
        ("alpha", 1.5),
        ("stage_weights", (1.0, 2.0)),
        ("stage_weights", (0.0, 1.0, 1.0, 1.0, 1.0)),
    ],
)
def test_an_impossible_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} cannot be .* Give "):
        replace(RECIPE, **{name: value})
