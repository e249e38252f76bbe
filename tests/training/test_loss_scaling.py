"""Whatever computes in float16 has its loss scaled."""

import numpy as np
import pytest
from support.tiny import MODEL, RECIPE, own_network

import dsn_lite.keras
from dsn_lite.layers.backend import keras
from dsn_lite.models.keras_model import as_model, keras_model
from dsn_lite.training.compiling import compile_for_keras, compiled
from dsn_lite.training.devices import keras_policy, training_devices

Scaled = keras.optimizers.LossScaleOptimizer


def wrapped(policy):
    with keras_policy(policy):
        return dsn_lite.keras.wrap(own_network(), "deepsleepnet-lite")


@pytest.mark.parametrize("policy", ["mixed_float16", "float32"])
def test_a_papers_model_and_a_wrapped_one_follow_the_global_policy(policy):
    with keras_policy(policy):
        model = dsn_lite.keras.model("deepsleepnet-lite")
    assert isinstance(model.optimizer, Scaled) == (policy == "mixed_float16")
    assert isinstance(wrapped(policy).optimizer, Scaled) == (policy == "mixed_float16")


def test_compiling_again_scales_the_loss_unless_told_not_to():
    model = wrapped("mixed_float16")
    model.compile("adam", model.loss)
    assert isinstance(model.optimizer, Scaled)
    model.compile("adam", model.loss, auto_scale_loss=False)
    assert not isinstance(model.optimizer, Scaled)


def test_train_scales_the_loss_of_a_float16_network_on_a_cpu():
    model = as_model(wrapped("mixed_float16"))
    with training_devices("float32") as devices:
        assert isinstance(compiled(model, RECIPE, devices, seed=0).optimizer, Scaled)


@pytest.mark.parametrize("saved_in", ["mixed_float16", "float32"])
def test_a_loaded_model_keeps_its_precision_its_loss_scale_and_its_optimiser(saved_in, tmp_path):
    batch = np.random.default_rng(0).normal(size=(5, 3, 2, 15)).astype(np.float32), np.eye(5, dtype=np.float32)
    with keras_policy(saved_in):
        model = compile_for_keras(keras_model(MODEL), MODEL, RECIPE)
    model.optimizer.build(model.trainable_variables)
    model.optimizer.iterations.assign(7)
    model.save(tmp_path / "model.keras")
    with keras_policy("float32" if saved_in == "mixed_float16" else "mixed_float16"):
        loaded = keras.saving.load_model(tmp_path / "model.keras")
    loaded.fit(*batch, verbose=0)
    assert isinstance(loaded.optimizer, Scaled) == (saved_in == "mixed_float16")
    assert int(loaded.optimizer.iterations) == 8
