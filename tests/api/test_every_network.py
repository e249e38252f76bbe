"""Every network is an ordinary Keras model: what a researcher builds is what is called, trained, saved and exported.

A new paper's networks are picked up by themselves. They are made small through their own sizes.
"""

import dataclasses
import json

import numpy as np
import pytest
from support.models import DISTINCT

import dsn_lite.keras
from dsn_lite import InputError, find_nights
from dsn_lite.api.trainable import trainable
from dsn_lite.datasets.splits import Split
from dsn_lite.layers.backend import BACKEND_NAME, keras, ops
from dsn_lite.models.archive import save_model
from dsn_lite.models.keras_model import as_model
from dsn_lite.models.model import Model
from dsn_lite.models.settings import anonymous
from dsn_lite.papers import find_preset
from dsn_lite.papers.simplesleepnet.recipe import BENCHMARK
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices

NAMES = [model.name for model, _ in DISTINCT.values()]
if BACKEND_NAME == "jax":  # It compiles each operation for each shape, so the baselines would add five minutes.
    NAMES = [name for name in NAMES if name not in {preset.model.name for preset in list(BENCHMARK.values())[1:]}]
pytestmark = pytest.mark.parametrize("name", NAMES)
# Tracing would take TensorFlow longer than the step; the tests of whole runs trace.
EAGERLY = BACKEND_NAME != "jax"
SMALL = {"context": 3, "filters": 2, "units": 3, "epoch_units": 3, "features": 4, "layers": 1, "dropout": 0.25}


def small(name, **sizes):
    offered = find_preset(name).model.sizes()
    return dsn_lite.keras.model(name, **{size: SMALL[size] for size in SMALL.keys() & offered} | sizes)


def inputs_for(model, count=2):
    random = np.random.default_rng(0)
    shapes = [(count, *(size or 2 for size in tensor.shape[1:])) for tensor in model.inputs]
    arrays = tuple(np.float32(20 * random.normal(size=shape)) for shape in shapes)
    return arrays if len(arrays) > 1 else arrays[0]


def called(model, inputs, **options):
    return ops.convert_to_numpy(model(inputs, **options))


def dropouts(model):
    return [layer for layer in model.layers if isinstance(layer, keras.layers.Dropout)]


def job_for(model, cohort, folder, start=None, **settings):
    given = trainable(model, start, settings, folder, quietly=True)
    return given.job(given.name, Split(tuple(find_nights(cohort)[:1]), ()), 0, folder)


def after_a_step(job, inputs):
    with training_devices("float32") as devices:
        network = compiled(job.model, job.recipe, devices, job.seed)
    network.run_eagerly = EAGERLY
    windows, *positions = keras.tree.flatten(inputs)
    epochs = windows.shape[1] if job.model.architecture.stages_whole_window else 1
    targets = np.eye(5, dtype=np.float32)[np.arange(2 * epochs).reshape(2, epochs) % 5]
    pair = windows, positions[0] if positions else np.zeros(windows.shape[:2], np.float32)
    return network, float(network.train_on_batch(pair, targets))


def test_1_the_graph_is_the_model_for_calling_cutting_cloning_and_saving(name, tmp_path):
    model = small(name)
    inputs = inputs_for(model, count=8)
    expected = called(model, inputs)
    assert [layer.name for layer in model.layers[-3:]] == ["features", "logits", "stage_probabilities"]
    assert expected.sum(axis=-1) == pytest.approx(1, abs=1e-5)

    clone = keras.models.clone_model(model)
    clone.set_weights(model.get_weights())
    np.testing.assert_allclose(called(clone, inputs), expected, atol=1e-6)
    assert as_model(clone).is_papers

    cut = keras.Model(model.input, model.get_layer("features").output)
    cut.save(tmp_path / "cut.keras")
    features = called(keras.saving.load_model(tmp_path / "cut.keras"), inputs)
    np.testing.assert_allclose(called(model.layers[-1], model.get_layer("logits")(features)), expected, atol=1e-6)

    first, second = (called(cut, inputs, training=True) for _ in range(2))
    assert np.array_equal(first, second) == (not dropouts(model))
    moving = [layer.moving_mean.numpy().any() for layer in model.layers if hasattr(layer, "moving_mean")]
    assert all(moving)

    windows, *positions = keras.tree.flatten(inputs)
    with pytest.raises(ValueError, match="incompatible"):
        model((windows[..., :-1], *positions) if positions else windows[..., :-1])


@pytest.mark.usefixtures("unoptimised_graphs")
def test_2_train_takes_its_layers_what_is_frozen_its_loss_and_its_optimiser(name, cohort, tmp_path):
    model = small(name)
    inputs = inputs_for(model)
    for layer in dropouts(model):
        layer.rate = 0.0
    model.get_layer("logits").activation = keras.activations.softsign
    for layer in model.layers:
        layer.trainable = layer.name == "logits"
    model.compile(keras.optimizers.SGD(0.1), keras.losses.CategoricalFocalCrossentropy())
    job = job_for(model, cohort, tmp_path, start=model)
    unedited = {"edited": None}, {"frozen": ()}, {"loss": None}, {"optimizer": None}
    others = [dataclasses.replace(job, model=dataclasses.replace(job.model, **part)) for part in unedited]
    assert job.identity() not in [other.identity() for other in others]
    network, loss = after_a_step(job, inputs)

    model.run_eagerly = EAGERLY
    targets = np.eye(5, dtype=np.float32)[np.arange(np.prod(called(model, inputs).shape[:-1])) % 5]
    before = model.get_weights()
    logs = model.train_on_batch(inputs, targets.reshape(2, -1, 5).squeeze(), return_dict=True)
    assert loss == pytest.approx(logs["loss"], rel=1e-4)
    for ours, by_keras in zip(network.graph.get_weights(), model.get_weights(), strict=True):
        np.testing.assert_allclose(ours, by_keras, atol=1e-6)
    moved = [not np.array_equal(*pair) for pair in zip(before, network.graph.get_weights(), strict=True)]
    assert np.flatnonzero(moved).tolist() == [len(before) - 2, len(before) - 1]
    assert 'logits.activation is "softsign", not "linear"' in job.differences


def test_3_saving_loses_no_field_of_the_description(name, tmp_path):
    live = small(name)
    live.get_layer("logits").trainable = False
    live.get_layer("logits").activation = keras.activations.softsign
    live.compile(keras.optimizers.SGD(0.1, name="sgd"), keras.losses.Huber())
    model = trainable(live, live, {}, tmp_path, quietly=True).preset.model
    last = list(model.weights)[-1]
    model = dataclasses.replace(model, sampling={last: model.weights[last] + 1}, stage_weights=(0.5, 2, 1, 1, 1))
    # `kept` exists only until training begins.
    fields = [field.name for field in dataclasses.fields(Model) if field.name != "kept"]
    assert {field for field in fields if not getattr(model, field)} <= {"channels"}, "Give it a value above."

    save_model(model, tmp_path / "model.dsn")
    dsn_lite.keras.model(tmp_path / "model.dsn").save(tmp_path / "model.keras")
    for path in (tmp_path / "model.dsn", tmp_path / "model.keras"):
        found = trainable(path, path, {}, tmp_path, quietly=True).preset.model
        for field in fields:
            expected, stored = (getattr(one, field) for one in (model, found))
            np.testing.assert_equal(stored, expected, err_msg=f"{field} in {path.name}")


def test_4_every_size_is_an_argument_that_changes_the_network_and_its_record(name, cohort, tmp_path):
    def described(model):
        graph = model.fresh().graph
        return json.dumps([[layer.get_config() for layer in graph.layers], graph.count_params()], default=str)

    usual = as_model(small(name))
    for size, value in usual.sizes().items():
        other = not value if isinstance(value, bool) else "bank" if isinstance(value, str) else 2 * (value or 1)
        variant = dataclasses.replace(usual, weights=None).resized({size: other})
        assert anonymous(json.loads(described(variant))) != anonymous(json.loads(described(usual))), size

    papers = find_preset(name).model.architecture.context
    assert f"context is 4, not {papers}" in job_for(name, cohort, tmp_path, context=4).differences
    with pytest.raises(InputError, match=r"'dropuot' is not a setting.*context"):
        dsn_lite.keras.model(name, dropuot=0.3)


@pytest.mark.skipif(BACKEND_NAME != "tensorflow", reason="Keras needs further packages to export on other backends")
def test_5_it_exports_to_onnx(name, tmp_path):
    import onnxruntime

    model = small(name)
    model.export(tmp_path / "model.onnx", format="onnx", verbose=False)
    session, inputs = onnxruntime.InferenceSession(tmp_path / "model.onnx"), inputs_for(model, count=3)
    [found] = session.run(None, dict(zip(("windows", "positions"), keras.tree.flatten(inputs), strict=False)))
    np.testing.assert_allclose(found, called(model, inputs), atol=1e-3)


def test_it_fits_its_dataset_and_is_loaded_with_its_optimiser(name, cohort, tmp_path):
    model = small(name)
    model.run_eagerly = EAGERLY
    data = dsn_lite.keras.dataset(model, find_nights(cohort)[:1], batch_size=30)
    assert np.isfinite(model.fit(data, verbose=0).history["loss"][0])
    model.save(tmp_path / "model.keras")
    loaded = keras.saving.load_model(tmp_path / "model.keras")
    assert int(loaded.optimizer.iterations.numpy()) == 2
    np.testing.assert_equal(loaded.get_weights(), model.get_weights())
