"""Twelve steps of our presets against the authors' programs: the same weights, real batches, and no dropout."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.arrays import arrays_in
from support.references import cut, reference_night, reference_start

from dsn_lite.layers.backend import BACKEND_NAME, backend, keras, ops, seeded
from dsn_lite.methods import conditional_matrix
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS
from dsn_lite.papers.robustsleepnet import recipe as robust
from dsn_lite.papers.simplesleepnet.recipe import FULL
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.batches import Batches
from dsn_lite.training.compiling import compiled, optimizer_for
from dsn_lite.training.devices import training_devices

MODELS = {
    "deepsleepnet-lite": SMOOTHINGS["base"].model,
    "robustsleepnet": robust.PRESET.model,
    "simplesleepnet": replace(FULL.model, channels=(ChannelSpec(Kind.EEG, ()),) * 3),
}
SIGNALS = {
    "deepsleepnet-lite": {"rate": 100, "gain": 125, "channels": 1},
    "robustsleepnet": {"rate": 60, "gain": 5, "channels": 3},
    "simplesleepnet": {"rate": 100, "gain": 125, "channels": 3},
}
# The recipe, and bounds on: gradient norms, relative; the loss at any step; the logits after the last.
CASES = {
    **{
        ("deepsleepnet-lite", name): (SMOOTHINGS[name].recipe, 1e-4, 3e-3, 0.2)
        for name in ("base", "uniform", "conditional")
    },
    ("robustsleepnet", "adam_keras_epsilon"): (replace(robust.PRESET.recipe, optimizer="adam"), 1e-4, 5e-5, 3e-4),
    ("robustsleepnet", "amsgrad"): (robust.PRESET.recipe, 1e-4, 2e-3, 1e-2),
    ("robustsleepnet", "amsgrad_weighted"): (robust.WEIGHTED.recipe, 1e-4, 2e-3, 1e-2),
    ("simplesleepnet", "adam_keras_epsilon"): (FULL.recipe, 3e-4, 5e-5, 3e-4),
}
# PyTorch's own epsilon, which the same twelve steps of ours must meet more loosely.
PLAIN_ADAM = {"robustsleepnet": (2e-3, 1e-2), "simplesleepnet": (3e-4, 5e-4)}


@pytest.fixture(scope="module")
def inputs(real, tmp_path_factory):
    found = {}
    for name, signal in SIGNALS.items():
        reference = arrays_in(real(f"reference/{name}-training.npz"))
        found[name] = reference, reference_night(real, reference, tmp_path_factory.mktemp(name), **signal)
    return found


def at_the_start(name, reference, recipe):
    weights = reference_start(reference)
    if "mean" in reference:
        weights |= {f"standardise/{at}": reference[key][None, :, None] for at, key in enumerate(("mean", "deviation"))}
    with training_devices("float32") as devices:
        network = compiled(replace(MODELS[name], weights=weights), recipe, devices, seed=0)
    for layer in network.dropouts():
        layer.rate = 0
    return network


def step_batch(batches, reference, step):
    signs = reference["signs"][step] if "signs" in reference else 1
    windows, positions, targets = cut(batches, reference["centres"][step], signs)
    if "channel_counts" in reference:
        windows = windows[:, :, : reference["channel_counts"][step]]
    if "kept" in reference:
        windows = windows * reference["kept"][step][:, None, :, None]
    return (windows, positions), targets


def training_step(network, batch, recipe):
    """A function that trains on a batch and returns its loss. TensorFlow traces it once for any number of channels."""
    if BACKEND_NAME != "tensorflow":
        return lambda batch: network.reset_metrics() or float(network.train_on_batch(*batch))
    import tensorflow as tf

    windows, positions, targets = (list(part.shape) for part in tf.nest.flatten(batch))
    windows[2] = None if recipe.channel_count else windows[2]
    signature = (tf.TensorSpec(windows), tf.TensorSpec(positions)), tf.TensorSpec(targets)
    traced = tf.function(network.train_step, input_signature=[signature], autograph=False)

    def step(batch):
        network.reset_metrics()
        return float(traced(batch)["loss"])

    return step


def loss_and_gradient_norms(network, step, batch, names):
    """From a first step, after which Adam's momentum is a tenth of the gradient. The step is then undone."""
    state = [(variable, variable.numpy()) for variable in (*network.variables, *network.optimizer.variables)]
    loss = step(batch)
    momenta = dict(zip(map(id, network.trainable_variables), network.optimizer._momentums, strict=True))
    own = [momenta.get(id(network.named_variables()[name])) for name in names]
    norms = [np.nan if momentum is None else 10 * np.linalg.norm(np.float64(momentum.numpy())) for momentum in own]
    for variable, value in state:
        variable.assign(value)
    return loss, norms


@pytest.mark.parametrize(("name", "prefix"), CASES)
def test_twelve_steps_equal_the_authors(inputs, name, prefix):
    (reference, night), (recipe, of_gradients, of_loss, of_logits) = inputs[name], CASES[name, prefix]
    expected = {key.partition("/")[2]: array for key, array in reference.items() if key.startswith(f"{prefix}/")}
    names, network = reference["names"].tolist(), at_the_start(name, reference, recipe)
    matrix = conditional_matrix([night.targets]) if recipe.smoothing == "conditional" else None
    batches = Batches([night], MODELS[name].architecture, recipe, 0, matrix)
    steps = [step_batch(batches, reference, step) for step in range(12)]
    step = training_step(network, steps[0], recipe)

    _, norms = loss_and_gradient_norms(network, step, steps[0], names)
    np.testing.assert_allclose(norms, expected["gradient_norms"], rtol=of_gradients)
    if "edge_loss" in expected:
        *edge, targets = cut(batches, reference["edge_centres"])
        loss, norms = loss_and_gradient_norms(network, step, (tuple(edge), targets), names)
        assert loss == pytest.approx(expected["edge_loss"], abs=5e-5)
        np.testing.assert_allclose(norms, expected["edge_gradient_norms"], rtol=of_gradients)

    losses = [step(batch) for batch in steps]
    probed = ops.convert_to_numpy(network(cut(batches, reference["probe_centres"])[:2])).squeeze()
    np.testing.assert_allclose(losses, expected["data_loss"] + expected["penalty"], rtol=0, atol=of_loss)
    np.testing.assert_allclose(probed, expected["probe_logits"], rtol=0, atol=of_logits)

    final, start = network.named_variables(), reference_start(reference)
    if (
        recipe.optimizer == "adam"
    ):  # The other references have PyTorch's epsilon, under which small gradients move more.
        changes = [np.linalg.norm(final[key].numpy() - start[key]) for key in names]
        np.testing.assert_allclose(changes, expected["change_norms"], rtol=0.02)
    if prefix == "adam_keras_epsilon":
        np.testing.assert_allclose(losses, reference["adam/data_loss"], rtol=0, atol=PLAIN_ADAM[name][0])
        np.testing.assert_allclose(probed, reference["adam/probe_logits"], rtol=0, atol=PLAIN_ADAM[name][1])
    if name == "deepsleepnet-lite":
        np.testing.assert_allclose([targets[:, 0] for _, targets in steps], expected["targets"], atol=1e-6)
        for statistic, tolerance in (("moving_mean", {"atol": 1e-4}), ("moving_variance", {"rtol": 5e-4})):
            found = np.concatenate([final[key].numpy() for key in names if final[key].name == statistic])
            np.testing.assert_allclose(found, expected[statistic], **tolerance)


@pytest.mark.parametrize(("name", "recipe"), [("adam", FULL.recipe), ("amsgrad", robust.PRESET.recipe)])
def test_3000_updates_tell_amsgrad_from_adam_as_in_pytorch(inputs, name, recipe):
    gradients = np.random.RandomState(3).standard_normal((3000, 8))
    gradients[100:] *= 0.1
    optimizer, weights = optimizer_for(recipe), keras.Variable(np.zeros(8, np.float32))
    optimizer.build([weights])
    holder = SimpleNamespace(variables=[weights, *optimizer.variables])
    update = backend.function(lambda rows: optimizer.apply([rows[0]], [weights]) or rows, holder)
    for gradient in np.float32(gradients + 0.02):
        update(gradient[None])
    np.testing.assert_allclose(weights.numpy(), inputs["robustsleepnet"][0][f"optimiser/{name}"], atol=1e-5)


def test_input_statistics_equal_the_authors(inputs):
    reference, night = inputs["simplesleepnet"]
    network = replace(FULL.model, channels=(ChannelSpec(Kind.EEG, ()),)).build()
    network.adapt([night.epochs()[:, :1]])
    np.testing.assert_allclose(network.standardise.mean.numpy().ravel(), reference["mean"][0], atol=1e-3)
    np.testing.assert_allclose(network.standardise.deviation.numpy().ravel(), reference["deviation"][0], atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_starting_weights_have_the_authors_distributions(inputs, name):
    reference, _ = inputs[name]
    with seeded(0):
        variables = MODELS[name].build().named_variables()
    drawn = [variables[key].numpy().ravel() for key in reference["names"]]
    for key, values, (mean, deviation, low, high) in zip(
        reference["names"], drawn, reference["fresh_statistics"], strict=True
    ):
        error = 4 * deviation / np.sqrt(values.size)  # four standard errors of a mean, and more of a deviation
        assert values.mean() == pytest.approx(mean, abs=1.5 * error + 1e-7), key
        # The reference is one draw too, so half of that is two standard errors, which JAX's draws exceed somewhere.
        allowed = error if BACKEND_NAME == "jax" else error / 2
        assert np.sqrt(np.mean((values - mean) ** 2)) == pytest.approx(deviation, abs=allowed + 1e-7), key
        if values.size > 500:
            # On PyTorch, Keras's truncated normal leaves about four values in a million beyond its bounds.
            inner = np.sort(values)[3:-3] if BACKEND_NAME == "torch" and values.size > 10_000 else values
            assert (inner.min(), inner.max()) == pytest.approx((low, high), rel=0.03), key
    random = [values.tobytes() for values in drawn if values.std() > 0]
    assert len(set(random)) == len(random), "Keras repeats its draws if two tensors share an initialiser."
