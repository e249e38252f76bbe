from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from scipy.special import log_softmax, softmax
from support.tiny import MODEL, RECIPE

from dsn_lite.methods import smooth_labels
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices


@pytest.mark.parametrize(
    ("alpha", "mean_over_scored", "weight_of_rem", "divisor"), [(0, False, 1, 6), (0.1, False, 1, 6), (0, True, 3, 5)]
)
def test_unscored_epochs_add_neither_loss_nor_gradient(alpha, mean_over_scored, weight_of_rem, divisor):
    stages = np.array([[0, -1, 4], [-1, -1, 2]])
    targets = np.stack([smooth_labels(window, alpha) for window in stages])
    targets[stages == 4] *= weight_of_rem
    values = np.random.default_rng(0).normal(size=targets.shape).astype(np.float32)
    with training_devices("float32") as devices:
        network = compiled(MODEL, replace(RECIPE, mean_over_scored=mean_over_scored), devices, seed=0)
    logits = tf.Variable(values)
    with tf.GradientTape() as tape:
        loss = network.compute_loss(y=targets, y_pred=logits * 1)
    assert float(loss) == pytest.approx(-(targets * log_softmax(values, axis=-1)).sum() / divisor)
    expected = (softmax(values, axis=-1) * targets.sum(axis=-1, keepdims=True) - targets) / divisor
    np.testing.assert_allclose(tape.gradient(loss, logits), expected, atol=1e-7)
