"""XLA must change a step's speed and nothing else."""

import numpy as np
import pytest
from support.models import a_batch

from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import Devices, training_devices


def ready(name, precision="float32"):
    preset = CONFIGURATIONS[name]
    with training_devices(precision) as devices:
        if not devices.is_one_cpu:
            pytest.skip("XLA is used only without a GPU")
        return compiled(preset.model, preset.recipe, devices, seed=0), a_batch(preset.model)


def values(variables):
    return [variable.numpy() for variable in variables]


@pytest.mark.parametrize("name", ["CNN_1", "CNN_LSTM_3"])
def test_a_compiled_step_moves_the_weights_as_an_eager_one_does(name):
    (fused, batch), (eager, _) = ready(name), ready(name)
    eager.run_eagerly = True
    for dropout in (*fused.dropouts(), *eager.dropouts()):
        dropout.rate = 0  # XLA draws other masks from the same seed.
    start = values(eager.weights)
    assert fused.train_on_batch(*batch) == pytest.approx(eager.train_on_batch(*batch), rel=1e-3)
    assert fused.jit_compile
    for before, ours, expected in zip(start, values(fused.weights), values(eager.weights), strict=True):
        assert np.linalg.norm(ours - expected) < 0.02 * np.linalg.norm(expected - before)


def test_dropout_draws_anew_at_each_step_and_again_the_same_from_a_restored_state():
    network, batch = ready("CNN_1")
    network.optimizer.learning_rate.assign(0)
    start = values(network.variables)
    first, second = network.train_on_batch(*batch), network.train_on_batch(*batch)
    for variable, value in zip(network.variables, start, strict=True):
        variable.assign(value)
    assert network.train_on_batch(*batch) == first != second


def test_it_is_off_where_it_was_not_measured():
    assert not ready("CNN_1", "mixed_float16")[0].jit_compile
    for names in (("/device:GPU:0",), ("/device:CPU:0", "/device:CPU:1")):
        assert not Devices(names, "float32", "GPU" in names[0]).is_one_cpu
