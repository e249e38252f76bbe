"""`dsn_lite.keras`. What every network of the package must do with it is in test_every_network.py."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support.tiny import own_network

import dsn_lite.keras
from dsn_lite import DataWarning, InputError, find_nights, read_hypnogram, simulate, stage, train
from dsn_lite.keras import dataset, model, wrap
from dsn_lite.layers.backend import keras
from dsn_lite.staging.models import load_members
from dsn_lite.training.run import pooled_agreement

LITE = "deepsleepnet-lite"
layers = keras.layers


@pytest.fixture(scope="module")
def night(cohort):
    return find_nights(cohort)[0]


def targets(data):
    return np.concatenate([found for _, found in data.as_numpy_iterator()])


def test_unshuffled_it_is_the_night_in_order_with_the_scorers_labels(night):
    data = dataset(LITE, [night], batch_size=25, shuffle=False)
    assert [len(found) for _, found in data] == [25, 25, 10]
    assert len(data) == 3
    np.testing.assert_array_equal(targets(data), np.eye(5)[read_hypnogram(night.scoring).stages])
    windows = next(data.as_numpy_iterator())[0]
    np.testing.assert_array_equal(windows[1:, 0], windows[:-1, 1])


def test_each_reading_has_every_window_once_in_an_order_that_the_seed_fixes(night):
    data = dataset(LITE, [night], batch_size=25)
    first, second = targets(data), targets(data)
    assert not np.array_equal(first, second)
    np.testing.assert_array_equal(first.sum(axis=0), np.bincount(read_hypnogram(night.scoring).stages, minlength=5))
    np.testing.assert_array_equal(targets(dataset(LITE, [night], batch_size=25)), first)


def test_balancing_smoothing_and_augmenting_are_options(night):
    counts = np.bincount(read_hypnogram(night.scoring).stages)
    smooth = targets(dataset(LITE, [night], batch_size=1, balance=True, smoothing="uniform"))
    assert set(np.bincount(smooth.argmax(axis=1))) - {0} == {counts.max()}
    assert (smooth.min(), smooth.max()) == pytest.approx((0.02, 0.92))
    assert 0.5 <= targets(dataset(LITE, [night], smoothing="conditional", alpha=0.5)).max(axis=1).min() < 0.9

    def silent_windows(**options):
        [((windows, _), _)] = dataset("simplesleepnet", [night], batch_size=60, **options).as_numpy_iterator()
        return int((~windows.any(axis=(1, 2, 3))).sum())

    assert silent_windows() == 0 < silent_windows(augment=True)


def test_nights_with_different_leads_must_be_drawn_from(night, tmp_path):
    nights = [night, *find_nights(simulate(tmp_path, site="e", hours=0.1)[0])]
    nights[0] = replace(night, channels=("EEG Fpz-Cz",))
    with pytest.raises(InputError, match="augment=True"):
        dataset("robustsleepnet", nights)
    assert len(targets(dataset("robustsleepnet", nights, augment=True))) == 72


def test_a_released_model_has_the_authors_weights_and_a_tenth_of_the_rate(weights):
    released = model("simplesleepnet:dodh", data=weights)
    assert float(released.optimizer.learning_rate) == pytest.approx(1e-4)
    with pytest.raises(InputError, match=r"ensemble.*robustsleepnet:"):
        model("robustsleepnet", released=True, data=weights)
    stored = load_members("simplesleepnet:dodh", weights)[0].weights
    np.testing.assert_array_equal(released.get_layer("logits").kernel, stored["logits/0"])


@pytest.fixture(scope="module")
def fitted(cohort, tmp_path_factory):
    """An own network after Keras's `fit`, and its file."""
    network = own_network(layers.Normalization(axis=None))
    network.layers[0].adapt(np.array([-30.0, 0, 90]).reshape(3, 1, 1, 1) * np.ones((3, 1, 3000)))
    mine = wrap(network, LITE, name="mine")
    mine.optimizer.learning_rate = 0.02
    nights = find_nights(cohort)
    history = mine.fit(dataset(mine, nights[1:], 16), validation_data=dataset(mine, nights[:1]), epochs=3, verbose=0)
    mine.save(path := tmp_path_factory.mktemp("keras") / "mine.keras")
    return mine, path, history.history


def test_a_short_fit_validates_with_sound_batch_statistics_and_its_file_stages(fitted, night):
    mine, path, history = fitted
    probabilities = mine.predict(dataset(mine, [night], shuffle=False), verbose=0)
    accuracy = np.mean(probabilities.argmax(axis=1) == read_hypnogram(night.scoring).stages)
    assert history["val_accuracy"][-1] == pytest.approx(accuracy)
    assert accuracy > 0.6
    np.testing.assert_allclose(stage(night.signals, model=path, exact=True).probabilities, probabilities, atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_an_own_network_trains_from_fresh_weights_but_keeps_what_it_cannot_learn(fitted, cohort, tmp_path):
    mine = fitted[0]
    run = train(mine, cohort, tmp_path, passes=1, settings={"learning_rate": 1e-9})
    trained = model(run)
    np.testing.assert_array_equal(trained.layers[0].get_weights()[0], mine.layers[0].get_weights()[0])
    assert not np.allclose(trained.layers[-1].kernel, mine.layers[-1].kernel, atol=1e-3)
    [result] = run.results()
    staged = stage(cohort / f"{result.name}.edf", model=run.model, exact=True)
    np.testing.assert_allclose(staged.probabilities, result.probabilities, atol=1e-4)


def test_frozen_layers_stay_so_in_a_model_that_is_saved_before_any_step(tmp_path):
    fresh = model(LITE)
    fresh.get_layer("fine").trainable = False
    fresh.save(tmp_path / "fresh.keras")
    loaded = keras.saving.load_model(tmp_path / "fresh.keras")
    assert {layer.name.partition("_")[0] for layer in loaded.layers if not layer.trainable} == {"fine"}
    np.testing.assert_equal(loaded.get_weights(), fresh.get_weights())


def test_the_first_fit_gives_a_fresh_network_its_input_statistics(night):
    fresh, data = model("chambon"), dataset("chambon", [night], batch_size=2)
    fresh.fit(data.take(1), epochs=0)
    first = fresh.get_layer("standardise").get_weights()
    fresh.fit(data.skip(1), epochs=0)
    assert 5 < 500 * first[1].item() < 100  # µV; the network divides by 500, and a fresh deviation is 1
    np.testing.assert_equal(fresh.get_layer("standardise").get_weights(), first)


def functional():
    windows = keras.Input((7, None, 1800))
    spread = keras.ops.mean(keras.ops.log(keras.ops.std(windows, axis=-1, keepdims=True) + 0.1), axis=2)
    return keras.Model(windows, layers.Dense(5)(layers.Dropout(0.2)(layers.Dense(4)(spread))))


@pytest.mark.filterwarnings("ignore:.*no better than")
def test_a_sequence_network_for_any_montage_resumes_although_it_is_built_again(cohort, tmp_path, monkeypatch):
    options = {"passes": 1, "samples": 2, "settings": {"max_steps": 2}}
    run = train(wrap(functional(), "robustsleepnet"), cohort, tmp_path / "run", **options)
    assert run.results()[0].samples.shape == (2, 60, 5)
    assert pooled_agreement(run.results()).support.sum() == 60
    [short] = simulate(tmp_path / "short", site="e", hours=0.05)
    assert stage(short, model=run.folder).probabilities.sum(axis=1) == pytest.approx([1] * 6)

    monkeypatch.setattr("dsn_lite.training.trainer._complete", None)
    assert train(wrap(functional(), "robustsleepnet"), cohort, run.folder, **options).record == run.record
    other = functional()
    other.layers[-2].rate = 0.3
    with pytest.raises(InputError, match="other settings"):
        train(wrap(other, "robustsleepnet"), cohort, run.folder, **options)


class Unregistered(layers.Layer):
    def call(self, values):
        return values


@keras.saving.register_keras_serializable("tests")
class Forgetful(layers.Layer):
    def __init__(self, factor=1.0, **options):
        super().__init__(**options)
        self.factor = factor

    def call(self, values):
        return values * self.factor

    def get_config(self):
        return {"name": self.name}


@keras.saving.register_keras_serializable("tests")
class Subclassed(keras.Model):
    def __init__(self, **options):
        super().__init__(**options)
        self.dense = layers.Dense(5)

    def call(self, windows):
        return self.dense(keras.ops.std(windows[:, 1], axis=-1))


def test_a_subclassed_model_takes_the_papers_windows_and_needs_its_class(night, tmp_path, monkeypatch):
    wrap(Subclassed(), LITE).save(tmp_path / "own.keras")
    assert stage(night.signals, model=tmp_path / "own.keras").probabilities.shape == (60, 5)
    monkeypatch.delitem(keras.saving.get_custom_objects(), "tests>Subclassed")
    with pytest.raises(InputError, match=r"own\.keras.*needs Subclassed.*script that imports it"):
        stage(night.signals, model=tmp_path / "own.keras")


@pytest.mark.filterwarnings("ignore:The object being serialized includes a `lambda`")
@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: wrap(own_network(layers.Lambda(lambda values: values)), LITE), "safe mode"),
        (lambda: wrap(own_network(Unregistered()), LITE), "needs Unregistered"),
        (lambda: wrap(own_network(Forgetful(2.0)), LITE), "other results once it is rebuilt"),
        (lambda: wrap(own_network(), "robustsleepnet"), "keras.Input((21, 1, 1800))"),
        (lambda: wrap(own_network(), LITE, leads=["EEG", "EOG"]), "keras.Input((3, 2, 3000))"),
        (lambda: wrap(keras.Sequential([keras.Input((3, 1, 3000)), layers.Flatten()]), LITE), "gives (3, 9000)"),
        (lambda: dataset(own_network(), "anywhere"), "dsn_lite.keras.wrap"),
        (lambda: model("nonet"), "robustsleepnet:sleep_edf"),
        (lambda: model(LITE, leads=["EEG"]), "Leave out `leads`"),
        (lambda: model("chambon", leads=["C3-M2"]), "labels go in `channels`"),
        (lambda: dataset(LITE, "anywhere", batch_size=0), "batch_size cannot be 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_work_is_refused_at_once(request_, message):
    with pytest.raises(InputError, match=re.escape(message)):
        request_()


@pytest.mark.filterwarnings("ignore:The object being serialized includes a `lambda`")
def test_files_that_are_damaged_foreign_newer_or_hold_code_end_in_a_sentence(run, fitted, night, tmp_path):
    def edited(name, **changes):
        with zipfile.ZipFile(fitted[1]) as source, zipfile.ZipFile(tmp_path / name, "w") as target:
            stored = json.loads(source.read("config.json"))
            stored["config"] |= changes
            target.writestr("config.json", json.dumps(stored))
            for member in ("metadata.json", "model.weights.h5"):
                target.writestr(member, source.read(member))

    windows = keras.Input((3, 1, 3000))
    edited(
        "code.keras", layers=keras.Model(windows, layers.Lambda(lambda values: values)(windows)).get_config()["layers"]
    )
    edited("newer.keras", format=99)
    (tmp_path / "cut.keras").write_bytes(fitted[1].read_bytes()[:-200])
    own_network().save(tmp_path / "plain.keras")
    for name, message in {"code": "safe mode", "newer": "Upgrade", "cut": "copy the file", "plain": "wrap"}.items():
        status, _, errors = run("stage", night.signals, "--model", tmp_path / f"{name}.keras", "--out", tmp_path)
        assert status == 2
        assert f"{name}.keras" in errors
        assert message in errors
        assert len(errors) < 600


def test_an_unreadable_night_is_left_out_by_name(night):
    bad = replace(night, channels=("Nowhere",))
    with pytest.warns(DataWarning, match="Left out: .*Nowhere"):
        assert len(targets(dataset(LITE, [night, bad]))) == 60


@pytest.mark.filterwarnings("ignore:own has no dropout")
def test_a_live_model_stages_and_samples_as_its_file_does(cohort, tmp_path):
    model, night = dsn_lite.keras.wrap(own_network(), "deepsleepnet-lite"), min(cohort.glob("*.edf"))
    model.save(stored := tmp_path / "own.keras")
    live, from_file = (dsn_lite.stage(night, model=source).probabilities for source in (model, stored))
    np.testing.assert_array_equal(live, from_file)
    live, from_file = (dsn_lite.uncertainty.monte_carlo(night, source, samples=2).mean for source in (model, stored))
    np.testing.assert_array_equal(live, from_file)
