import numpy as np
import pytest
from support.models import DISTINCT, a_batch

from dsn_lite.training.normalisation import Normalisation

AFTER_DROPOUT = [name for name, (model, _) in DISTINCT.items() if model.architecture.kind.startswith("deepsleepnet")]


@pytest.mark.parametrize("name", AFTER_DROPOUT)
def test_whatever_the_momentum_a_short_run_predicts_with_statistics_free_of_dropout(name):
    model = DISTINCT[name][0]
    network, batch = model.build(), a_batch(model)
    with Normalisation(network).for_prediction(500, [batch]):
        predicted = network(batch[0]).numpy()
    for layer in network.dropouts():
        layer.rate = 0
    np.testing.assert_allclose(predicted, network(batch[0], training=True), atol=0.01 * np.abs(predicted).max())
