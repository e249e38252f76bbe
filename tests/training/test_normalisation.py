import numpy as np
import pytest
from support.models import DISTINCT, a_batch

from dsn_lite.legacy.recipes import preset_v01
from dsn_lite.models.batch_norm import BatchStatistics
from dsn_lite.papers import find_preset

AFTER_DROPOUT = [name for name, (model, _) in DISTINCT.items() if model.architecture.kind.startswith("deepsleepnet")]


@pytest.mark.parametrize("name", AFTER_DROPOUT)
def test_however_long_the_run_it_predicts_with_statistics_free_of_dropout(name):
    model = DISTINCT[name][0]
    network, batch = model.build(), a_batch(model)
    with BatchStatistics(network).for_prediction(50_000, [batch]):
        predicted = network(batch[0]).numpy()
    for layer in network.dropouts():
        layer.rate = 0
    np.testing.assert_allclose(predicted, network(batch[0], training=True), atol=0.01 * np.abs(predicted).max())


def test_moving_statistics_are_of_one_kind_and_left_alone_once_they_have_settled():
    model = DISTINCT["deepsleepnet-lite"][0]
    network, batch = model.build(), a_batch(model)
    fresh = network(batch[0]).numpy()
    for kind in ("moving", "early"):
        with BatchStatistics(network, kind).for_prediction(5001, [batch]) as sampling:
            assert sampling == {}
            assert np.array_equal(network(batch[0]), fresh)
    with BatchStatistics(network, "moving").for_prediction(500, [batch]) as sampling:
        assert sampling == {}
        assert not np.array_equal(network(batch[0]), fresh)


@pytest.mark.parametrize("name", ["deepsleepnet-lite", "deepsleepnet"])
def test_train_removes_the_bias_and_a_table_keeps_the_authors_averages(name):
    preset = find_preset(name)
    kinds = [one.recipe.batch_statistics for one in (preset, preset.for_a_table(), preset_v01(preset).for_a_table())]
    assert kinds == ["plain", "moving", "early"]
