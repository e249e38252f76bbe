from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.tiny import RECIPE, Tiny

from dsn_lite import Hypnogram
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.pipeline import pipeline


@dataclass(frozen=True)
class WholeWindow(Tiny):
    stages_whole_window = pads_with_zeros = True


@pytest.fixture
def batches(tmp_path):
    """Each value is 1000 × (night + 1) + 10 × epoch + channel. Epoch 1 of the second night has no signal."""

    def make(architecture=None, channels=(2, 2), **recipe):
        nights = []
        for night, stages in enumerate(([0, 0, -1, 2, 2, 2, 2, 2, 2], [4, 4, 2, 2, 1])):
            values = (
                1000 * (night + 1) + 10 * np.arange(len(stages))[:, None, None] + np.arange(channels[night])[:, None]
            )
            values.astype("<f4").tofile(tmp_path / f"{night}.f32")
            usable = np.arange(len(stages)) != (1 if night else -1)
            nights.append(
                CachedNight(None, tmp_path / f"{night}.f32", values.shape, Hypnogram(np.int8(stages)), usable, (), ())
            )
        return Batches(nights, architecture or Tiny(3), replace(RECIPE, **({"batch_size": 4} | recipe)), seed=0)

    return make


def a_pass(batches, index=0):
    plan = batches.plan(index)
    return [
        np.concatenate(part)
        for part in zip(*(batches.batch(plan, index, step) for step in range(batches.steps)), strict=True)
    ]


def test_a_pass_has_every_scored_epoch_once_and_no_window_crosses_nights(batches):
    windows, _, targets = a_pass(batches())
    found = {tuple(window[:, 0, 0]): target.argmax() for window, target in zip(windows, targets, strict=True)}
    assert sorted(centre for _, centre, _ in found) == [
        1000,
        1010,
        1030,
        1040,
        1050,
        1060,
        1070,
        1080,
        2000,
        2020,
        2030,
        2040,
    ]
    assert found[1070, 1080, 1080] == 2
    assert found[2000, 2000, 2010] == 4
    assert found[2030, 2040, 2040] == 1
    assert (targets.sum(axis=-1) == 1).all()


def test_in_a_whole_window_padding_and_unscored_epochs_have_no_target(batches):
    windows, positions, targets = a_pass(batches(WholeWindow(5)))
    [row] = np.flatnonzero(windows[:, 2, 0, 0] == 1000)
    assert windows[row, :, 0, 0].tolist() == [0, 0, 1000, 1010, 1020]
    assert positions[row].tolist() == [0, 0, 0, 1, 2]
    assert targets[row].sum(axis=1).tolist() == [0, 0, 1, 1, 0]


def test_with_unscored_epochs_cut_out_their_neighbours_meet_and_the_ends_are_only_context(batches):
    windows, positions, _ = a_pass(batches(cuts_unscored=True))
    found = {tuple(window[:, 0, 0]): tuple(own) for window, own in zip(windows, positions, strict=True)}
    assert sorted(centre for _, centre, _ in found) == [1010, 1030, 1040, 1050, 1060, 1070, 2020, 2030]
    # An epoch that is scored but has no signal stays.
    assert found[1000, 1010, 1030] == (0, 1, 3)
    assert found[2010, 2020, 2030] == (1, 2, 3)


@pytest.mark.parametrize(
    ("recipe", "weights"),
    [({"stage_weights": (0.5, 2, 1, 1, 3)}, [0.5, 2, 1, 3]), ({"weighs_by_rarity": True}, [2, 8**0.5, 1, 8**0.5])],
)
def test_a_target_sums_to_its_stages_weight(batches, recipe, weights):
    """The nights have 2, 1, 8, 0 and 1 targets of the five stages."""
    targets = a_pass(batches(**recipe))[2][:, 0]
    np.testing.assert_allclose(targets.max(axis=0)[[0, 1, 2, 4]], weights, rtol=1e-6)


def test_oversampling_with_replacement_repeats_one_draw_as_the_authors_program_does(batches):
    source, drawn = batches(balance=True, with_replacement=True), set()
    for index in range(60):
        windows, _, targets = a_pass(source, index)
        stages, centres = targets[:, 0].argmax(axis=1), windows[:, 1, 0, 0]
        assert np.bincount(stages).tolist() == [8, 8, 8, 0, 8]
        # W has two epochs: beside them stand two draws, three times each.
        extras = Counter(centres[stages == 0]) - Counter([1000, 1010])
        assert sorted(extras.values()) in ([3, 3], [6])
        drawn.add(tuple(sorted(extras)))
    assert {(-1010,), (-1000, 1010)} <= drawn


def test_balancing_fills_the_rare_stages_with_originals_and_negations(batches):
    windows, _, targets = a_pass(batches(balance=True))
    stages, centres = targets[:, 0].argmax(axis=1), windows[:, 1, 0, 0]
    assert np.bincount(stages).tolist() == [8, 8, 8, 0, 8]
    assert set(centres[stages == 1]) == {2040, -2040}
    assert (centres[stages == 2] > 0).all()


def test_channel_dropout_zeroes_whole_channels_of_about_half_the_windows(batches):
    source = batches(channel_dropout=0.5, batch_size=600)
    zeroed = (a_pass(source)[0] == 0).reshape(600, 3, 2)
    assert (zeroed.all(axis=1) == zeroed.any(axis=1)).all()
    np.testing.assert_allclose(np.bincount(zeroed[:, 0].sum(axis=1)) / 600, [0.5, 0.25, 0.25], atol=0.06)


@pytest.mark.parametrize(("rule", "shares"), [("uniform", [1 / 3] * 3), ("harmonic", [6 / 11, 3 / 11, 2 / 11])])
def test_each_batch_draws_its_number_of_channels(batches, rule, shares):
    source = batches(channels=(3, 1), channel_count=rule)
    drawn = [source.batch(source.plan(index), index, 0)[0] for index in range(400)]
    np.testing.assert_allclose(np.bincount([batch.shape[2] for batch in drawn])[1:] / 400, shares, atol=0.07)
    for window in (window for batch in drawn for window in batch):
        assert len(set(window[1, :, 0])) == (window.shape[1] if window[1, 0, 0] < 2000 else 1)


@pytest.mark.parametrize(("channels", "counts"), [((4, 2), {1, 2, 3}), ((1, 1), {1})])
def test_the_authors_draw_takes_fewer_than_all_channels_with_replacement(batches, channels, counts):
    source = batches(channels=channels, channel_count="fewer", with_replacement=True)
    drawn = [source.batch(source.plan(index), index, 0)[0] for index in range(40)]
    assert {batch.shape[2] for batch in drawn} == counts
    first_night = [window[1, :, 0] for batch in drawn for window in batch if window[1, 0, 0] < 2000]
    assert {value % 10 for values in first_night for value in values} == set(range(channels[0]))
    assert any(len(set(values)) < len(values) for values in first_night) == (channels[0] > 1)


def test_passes_differ_and_tf_data_yields_the_same_batches_in_order(batches):
    source = batches(channel_dropout=0.5)
    assert not np.array_equal(source.plan(0), source.plan(1))
    piped = [windows for (windows, _), _ in pipeline(source, source.plan(1), 1, range(source.steps))]
    np.testing.assert_array_equal(np.concatenate(piped), a_pass(source, 1)[0])
