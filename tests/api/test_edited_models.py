"""What a researcher changes in a Keras model reaches a whole training, or is refused by name."""

import re
import shutil

import numpy as np
import pytest
from support.tiny import own_network

from dsn_lite import DataWarning, InputError, find_nights, stage, train
from dsn_lite.api.trainable import trainable
from dsn_lite.datasets.splits import Split
from dsn_lite.keras import dataset, model, wrap
from dsn_lite.layers.backend import keras, ops
from dsn_lite.models.keras_model import as_model
from dsn_lite.uncertainty import monte_carlo

pytestmark = pytest.mark.filterwarnings("ignore:.*no better than")
LITE = "deepsleepnet-lite"
BRIEFLY = {"passes": 1, "settings": {"max_steps": 2, "batch_size": 8}}
layers = keras.layers


def lite(**sizes):
    return model(LITE, filters=2, **sizes)


def noise(*shape):
    return np.random.default_rng(0).normal(0, 20, shape).astype(np.float32)


@pytest.fixture
def job(cohort, tmp_path):
    def made(source, start=None, **settings):
        given = trainable(source, start, settings, tmp_path, quietly=True)
        return given.job(given.name, Split(tuple(find_nights(cohort)[:1]), ()), 0, tmp_path)

    return made


@keras.saving.register_keras_serializable("tests")
def brier(targets, probabilities):
    return ops.sum(ops.square(targets - probabilities), axis=-1)


def edited():
    live = lite()
    for layer in live.layers:
        if isinstance(layer, layers.Dropout):
            layer.rate = 0.1
    live.get_layer("fine_conv_1").trainable = False
    live.compile(keras.optimizers.AdamW(keras.optimizers.schedules.CosineDecay(1e-2, 10)), brier)
    return live


@pytest.fixture(scope="module")
def edited_run(cohort, tmp_path_factory):
    return train(edited(), cohort, tmp_path_factory.mktemp("edited"), **BRIEFLY | {"passes": 2})


def test_a_runs_model_has_the_edits_and_its_record_names_them(edited_run):
    trained = model(edited_run)
    assert trained.get_layer("dropout").rate == 0.1
    assert trained.loss is brier
    np.testing.assert_equal(*(one.get_layer("fine_conv_1").get_weights() for one in (trained, edited())))
    assert set(edited_run.record["differences"]) >= {
        "filters is 2, not 64",
        "dropout.rate is 0.1, not 0.5",
        "frozen: fine_conv_1",
        "loss is brier",
        "optimizer is AdamW",
    }


def test_an_edited_model_that_is_made_again_resumes_to_the_same_end(edited_run, cohort, tmp_path):
    train(edited(), cohort, tmp_path, **BRIEFLY)
    resumed = train(edited(), cohort, tmp_path, **BRIEFLY | {"passes": 2})
    np.testing.assert_array_equal(resumed.results()[0].probabilities, edited_run.results()[0].probabilities)


def test_the_stock_model_is_not_taken_for_an_edited_ones_run(edited_run, cohort):
    with pytest.raises(InputError, match="other settings"):
        train(lite(), cohort, edited_run.folder, **BRIEFLY | {"passes": 2})


def test_a_runs_statistics_for_sampling_survive_a_keras_file(edited_run, cohort, tmp_path):
    model(edited_run).save(tmp_path / "model.keras")
    night, sources = min(cohort.glob("*.edf")), (edited_run, tmp_path / "model.keras")
    assert as_model(model(edited_run)).sampling
    np.testing.assert_array_equal(*(monte_carlo(night, source, samples=2).samples for source in sources))


def test_a_runs_folder_may_be_named_like_a_keras_file(edited_run, tmp_path):
    assert model(shutil.copytree(edited_run.folder, tmp_path / "mine.keras")).loss is brier


def test_a_file_gives_the_same_job_as_its_live_model(job, tmp_path):
    edited().save(tmp_path / "edited.keras")
    assert job(tmp_path / "edited.keras").identity() == job(edited()).identity()


def test_a_job_carries_the_users_function_to_a_worker(job):
    assert job(edited()).registered == (("tests>brier", brier),)


def test_an_untouched_model_keeps_the_identity_of_its_name(job, tmp_path):
    model(LITE, seed=5).save(tmp_path / "lite.keras")
    sources = model(LITE), keras.models.clone_model(model(LITE)), tmp_path / "lite.keras"
    assert {job(source).identity() for source in sources} == {job(LITE).identity()}


def test_a_size_is_the_same_as_an_argument_and_as_a_setting(job):
    assert job(lite(dropout=0.3)).identity() == job(LITE, filters=2, dropout=0.3).identity()


def test_a_rate_that_was_set_in_keras_counts_unless_one_is_given(job):
    live = lite()
    live.optimizer.learning_rate = 0.02
    assert [job(live, live, **given).recipe.learning_rate for given in ({}, {"learning_rate": 0.5})] == [0.02, 0.5]


def test_a_layer_that_is_unfrozen_within_a_frozen_model_trains(job):
    live = lite()
    live.trainable, live.get_layer("logits").trainable = False, True
    assert [weight.path for weight in job(live, live).model.build().trainable_weights] == [
        "logits/kernel",
        "logits/bias",
    ]


@pytest.mark.parametrize("activation", ["softmax", None])
def test_a_new_head_needs_no_wrapping(activation, job, cohort):
    base = lite()
    hidden = layers.Dense(7, activation="relu", name="hidden")(base.get_layer("features").output)
    variant = keras.Model(base.input, layers.Dense(5, activation, name="stages")(hidden))
    assert {"added layers", "removed layers"} < {line.partition(":")[0] for line in job(variant).differences}
    night = find_nights(cohort)[0]
    outputs = variant.predict(dataset(variant, [night], shuffle=False), verbose=0)
    expected = outputs if activation else ops.convert_to_numpy(ops.softmax(outputs))
    np.testing.assert_allclose(stage(night.signals, model=variant, exact=True).probabilities, expected, atol=1e-4)


def test_a_cut_that_takes_positions_can_be_wrapped(cohort):
    base = model("simplesleepnet", context=3, units=3)
    centre = layers.Dense(5)(base.get_layer("features").output[:, 1])
    mine, night = wrap(keras.Model(base.input, centre), "simplesleepnet"), find_nights(cohort)[0]
    expected = mine.predict(dataset(mine, [night], shuffle=False), verbose=0)
    np.testing.assert_allclose(stage(night.signals, model=mine, exact=True).probabilities, expected, atol=1e-4)


def test_an_edited_model_starts_from_another_ones_layers_of_the_same_names(job):
    start = lite(seed=1)
    started = job(edited(), start).model.build().graph
    assert started.get_layer("dropout").rate == 0.1
    np.testing.assert_equal(started.get_weights(), start.get_weights())


def test_what_is_frozen_only_in_the_start_is_warned_of(job):
    start = lite()
    start.get_layer("logits").trainable = False
    with pytest.warns(DataWarning, match="gives only its weights"):
        assert job(LITE, start).model.frozen == ()


def test_an_edit_after_wrapping_is_trained(job):
    mine = wrap(own_network(layers.Dropout(0.2)), LITE)
    mine.layers[0].rate = 0.4
    assert [layer.rate for layer in job(mine).model.build().dropouts()] == [0.4]


def test_a_wrapped_network_has_the_whole_recipe_of_its_paper(job):
    assert job(wrap(own_network(), LITE)).recipe == job(LITE).recipe


def test_a_released_model_that_is_saved_untouched_stages_the_same(weights, cohort, tmp_path):
    name, night = "robustsleepnet:sleep_edf", min(cohort.glob("*.edf"))
    model(name, data=weights).save(tmp_path / "released.keras")
    expected, found = (
        stage(night, model=one, data=weights).probabilities for one in (name, tmp_path / "released.keras")
    )
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_stage_weights_hold_only_for_the_weights_that_were_trained_with_them(weights):
    released = model("robustsleepnet:sleep_edf", data=weights)
    released.get_layer("logits").bias.assign(np.zeros(5, np.float32))
    assert as_model(released).stage_weights is None


def test_input_statistics_that_were_loaded_stay_in_fit():
    fitted, loaded = (model("chambon", context=1) for _ in range(2))
    targets = np.eye(5, dtype=np.float32)
    fitted.fit(noise(5, 1, 1, 3000), targets, epochs=0)
    loaded.set_weights(fitted.get_weights())
    loaded.fit(3 * noise(5, 1, 1, 3000), targets, epochs=0)
    assert fitted.get_layer("standardise").has_statistics
    np.testing.assert_equal(*(one.get_layer("standardise").get_weights() for one in (loaded, fitted)))


def test_one_epoch_of_three_channels_is_not_taken_for_three_epochs():
    with pytest.raises(ValueError, match=r"expected shape=\(None, 3, 1, 3000\)"):
        lite()(noise(2, 1, 3, 3000))


def test_a_night_shorter_than_a_window_can_be_called():
    assert tuple(model("robustsleepnet")(noise(1, 4, 2, 1800)).shape) == (1, 4, 5)


def compiled_with(*arguments, **options):
    live = lite()
    live.compile(*arguments, **options)
    return live


def frozen_throughout():
    live = lite()
    live.trainable = False
    return live


def with_a_hidden_edit():
    live = model("simplesleepnet", context=3, units=3)
    live.get_layer("sequence_0").shortcut.activation = keras.activations.relu
    return live


def features_only():
    live = lite()
    return keras.Model(live.input, live.get_layer("features").output)


def with_logits_for_a_loss_of_probabilities():
    live = lite()
    cut = keras.Model(live.input, live.get_layer("logits").output)
    cut.compile("adam", "categorical_crossentropy")
    return cut


def with_its_own_step():
    class Stepping(keras.Model):
        def train_step(self, *arguments):
            raise AssertionError

    live = lite()
    return Stepping(live.input, live.output)


def unregistered(targets, probabilities):
    return brier(targets, probabilities)


@pytest.mark.parametrize(
    ("make", "settings", "message"),
    [
        (lambda: compiled_with("adam", unregistered), {}, "needs unregistered"),
        (lambda: compiled_with("adam", lambda targets, outputs: targets - outputs), {}, "lambda"),
        (lambda: compiled_with("adam", "sparse_categorical_crossentropy"), {}, "sparse_categorical_crossentropy"),
        (lambda: compiled_with("adam", keras.losses.Huber(reduction=None)), {}, "Huber has no reduction"),
        (lambda: compiled_with("adam", "mse", loss_weights=2.0), {}, "loss_weights"),
        (lambda: compiled_with("adam", ("mse",)), {}, "takes one loss"),
        (lambda: compiled_with("adam", {"stage_probabilities": "mse"}), {}, "cannot be {'stage_probabilities'"),
        (lambda: compiled_with("adam", "crosentropy"), {}, "cannot be 'crosentropy'"),
        (lambda: compiled_with(keras.optimizers.Adam(use_ema=True), "mse"), {}, "use_ema"),
        (lambda: compiled_with("rmsprop", "mse"), {"optimizer": "sgd"}, "own RMSprop, so optimizer cannot"),
        (edited, {"learning_rate": 0.1}, "learning_rate cannot be set"),
        (edited, {"dropout": 0.1}, "change them in Keras"),
        (frozen_throughout, {}, "nothing to train"),
        (with_a_hidden_edit, {}, "sequence_0/shortcut"),
        (features_only, {}, "into (None, 280)"),
        (with_logits_for_a_loss_of_probabilities, {}, "gives logits"),
        (with_its_own_step, {}, "train_step"),
        (lambda: LITE, {"dropout": 1.5}, "dropout cannot be 1.5"),
        (lambda: LITE, {"heads": 2}, "context, filters, dropout, weight_decay"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_train_cannot_honour_is_refused_by_name(make, settings, message, job):
    with pytest.raises(InputError, match=re.escape(message)):
        job(make(), **settings)


def test_a_file_that_gives_logits_to_a_loss_of_probabilities_is_refused(job, tmp_path):
    with_logits_for_a_loss_of_probabilities().save(tmp_path / "logits.keras")
    with pytest.raises(InputError, match="gives logits"):
        job(tmp_path / "logits.keras")


def test_sizes_that_a_starts_weights_do_not_fit_are_refused(job):
    with pytest.raises(InputError, match="do not fit a network with context=5"):
        job(LITE, lite(), context=5)


def test_weights_that_were_saved_in_shards_load(tmp_path):
    saved, loaded = lite(), lite(seed=1)
    saved.save_weights(tmp_path / "lite.weights.json", max_shard_size=8e-6)
    loaded.load_weights(tmp_path / "lite.weights.json")
    np.testing.assert_equal(loaded.get_weights(), saved.get_weights())


def test_a_model_within_another_is_saved_and_loaded(tmp_path):
    outer = keras.Sequential([keras.Input((3, 1, 3000)), lite(), layers.Dense(2)])
    outer.save(tmp_path / "outer.keras")
    np.testing.assert_equal(keras.saving.load_model(tmp_path / "outer.keras").get_weights(), outer.get_weights())


def test_robustsleepnet_at_other_sizes_stages_from_its_own_export(cohort, tmp_path):
    live, night = model("robustsleepnet", context=3, epoch_units=2, units=2, layers=1), min(cohort.glob("*.edf"))
    live.save(tmp_path / "small.keras")
    exported, in_keras = (stage(night, model=one).probabilities for one in (tmp_path / "small.keras", live))
    np.testing.assert_allclose(exported, in_keras, atol=1e-3)
