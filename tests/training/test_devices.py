"""Several devices are logical CPUs here, and a GPU is a mock."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
import tensorflow as tf
from support.tiny import MODEL, RECIPE, Tiny

from dsn_lite import InputError
from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.dense import logits_layer
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices
from dsn_lite.training.pipeline import in_equal_shares

pytestmark = pytest.mark.skipif(bool(tf.config.list_physical_devices("GPU")), reason="needs a machine without a GPU")


@dataclass(frozen=True)
class Plain(Tiny):
    """Without dropout and batch statistics, which differ from device to device."""

    stages_whole_window = True

    def logits(self, windows):
        return logits_layer()(keras.layers.Dense(4, name="hidden")(ops.mean(windows, axis=2)))


def batch(size):
    random = np.random.default_rng(0)
    windows, targets = random.normal(size=(size, 3, 2, 15)), np.eye(5)[random.integers(0, 5, (size, 3))]
    targets[: size // 3, :2] = 0  # The first device has fewer targets than the others.
    return (np.float32(windows), np.zeros((size, 3), np.float32)), np.float32(targets)


def trained(data, count, precision="float32", **recipe):
    """The network after a step on `data`, its weights before that, and the loss."""
    with training_devices(precision, count) as devices:
        network = compiled(replace(MODEL, architecture=Plain(3)), replace(RECIPE, **recipe), devices, seed=0)
        before = network.get_weights()
        dataset = tf.data.Dataset.from_tensors(in_equal_shares(data, count))
        return network, before, network.fit(dataset, verbose=0, shuffle=False).history["loss"][0]


@pytest.mark.parametrize(("size", "count", "mean_over_scored"), [(100, 3, True), (100, 3, False), (2, 5, True)])
def test_any_number_of_devices_takes_the_step_that_one_takes(size, count, mean_over_scored):
    (one, _, expected), (several, _, loss) = (
        trained(batch(size), each, optimizer="sgd", learning_rate=1, mean_over_scored=mean_over_scored)
        for each in (1, count)
    )
    assert several.distribute_strategy.num_replicas_in_sync == count
    assert loss == pytest.approx(expected, rel=1e-5)
    for ours, single in zip(several.get_weights(), one.get_weights(), strict=True):
        np.testing.assert_allclose(ours, single, atol=1e-5)


@pytest.mark.parametrize("overflowing", [0, 1, None])
def test_a_step_is_skipped_on_both_devices_if_either_overflows(overflowing):
    (windows, positions), targets = batch(64)
    if overflowing is not None:
        windows[32 * overflowing : 32 * (overflowing + 1)] *= 1000  # within float16, but its scaled gradient is not
    network, before, loss = trained(((windows, positions), targets), 2, "mixed_float16")
    skipped = overflowing is not None
    assert np.isfinite(loss)
    assert network.optimizer.dynamic_scale.numpy() == (2**14 if skipped else 2**15)
    for start, variable in zip(before, network.weights, strict=True):
        first, second = network.distribute_strategy.experimental_local_results(variable.value)
        assert np.isfinite(first).all()
        assert np.array_equal(first, second)
        assert np.array_equal(first, start) == skipped


@pytest.fixture
def announced(capsys):
    def lines(*arguments):
        with training_devices(*arguments) as devices:
            devices.announce()
        return capsys.readouterr().err.splitlines()

    return lines


@pytest.fixture
def nvidia_smi(tmp_path, monkeypatch):
    """Makes the driver's program, with this output."""

    def install(output):
        (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\necho '{output}'\n")
        (tmp_path / "nvidia-smi").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return install


def test_the_device_and_precision_are_named(announced, nvidia_smi):
    assert announced("mixed_float16", 3) == ["Training on 3 logical CPUs in mixed_float16 with TensorFlow."]
    assert announced(None) == ["Training on the CPU in float32 with TensorFlow."]
    nvidia_smi("NVIDIA-SMI has failed because it could not communicate with the NVIDIA driver.")
    assert len(announced(None)) == 1


def test_a_gpu_that_tensorflow_cannot_use_is_named_with_the_remedy(announced, nvidia_smi, monkeypatch):
    nvidia_smi("GPU 0: Tesla T4 (UUID: GPU-1234)")
    assert "GPU (Tesla T4) that TensorFlow cannot use. Run `pip install '.[gpu]'`" in announced(None)[1]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "-1")
    assert "CUDA_VISIBLE_DEVICES hides it" in announced(None)[1]


def test_one_of_several_gpus_is_the_default_and_too_many_are_refused(announced, nvidia_smi, monkeypatch):
    nvidia_smi("GPU 0: Tesla T4 (UUID: GPU-1234)")
    gpus = [tf.config.LogicalDevice(f"/device:GPU:{index}", "GPU") for index in range(2)]
    for listing in ("list_logical_devices", "get_visible_devices"):
        monkeypatch.setattr(tf.config, listing, lambda kind: gpus)
    monkeypatch.setattr(tf.config.experimental, "get_device_details", lambda gpu: {"device_name": "Tesla T4"})
    monkeypatch.setattr(tf.config.experimental, "enable_op_determinism", lambda: None)
    assert announced(None) == ["Training on 1 of 2 GPUs (Tesla T4) in mixed_float16 with TensorFlow."]
    with pytest.raises(InputError, match=r"--devices cannot be 3: TensorFlow has 2 GPU"):
        announced(None, 3)


def test_float32_is_not_tf32_and_gpu_memory_is_taken_as_needed():
    with training_devices("float32"):
        assert not tf.config.experimental.tensor_float_32_execution_enabled()
    assert tf.config.experimental.tensor_float_32_execution_enabled()
    assert os.environ["TF_FORCE_GPU_ALLOW_GROWTH"] == "true"  # set on import, so before parameters are counted
