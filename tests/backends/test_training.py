"""A whole training on the backend of this process. `make test-backends` runs it on JAX and PyTorch too."""

import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from support.arrays import arrays_in

import dsn_lite.keras
from dsn_lite import find_nights, stage, train
from dsn_lite.backends import TITLES
from dsn_lite.layers.backend import BACKEND_NAME, keras, ops
from dsn_lite.models.keras_model import as_model
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import cache_nights
from dsn_lite.training.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore:.*no better than")
LITE = "deepsleepnet-lite"
SMALL = {"filters": 2, "max_steps": 3, "batch_size": 8}
STORED = Path(__file__).parents[1] / "compatibility"
NIGHTS = STORED / "format1" / "nights"
OTHERS = [name for name in TITLES if name != BACKEND_NAME]


def trained(folder, passes, **options):
    return train(LITE, NIGHTS, folder, passes=passes, settings=SMALL, samples=2, **options)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("unbroken"), 2)


def test_the_record_names_the_backend_and_its_version(unbroken):
    assert unbroken.record["backend"] == BACKEND_NAME
    assert BACKEND_NAME in unbroken.record["versions"]


def test_monte_carlo_samples_differ(unbroken):
    first, second = unbroken.results()[0].samples
    assert not np.allclose(first, second)


def test_an_interrupted_run_resumes_to_the_unbroken_ones_weights_and_samples(unbroken, tmp_path):
    def interrupt(epoch, logs):
        if epoch == 1:
            raise KeyboardInterrupt

    saving = keras.callbacks.ModelCheckpoint(tmp_path / "step.keras", save_freq=2)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "run", 2, callbacks=[saving, keras.callbacks.LambdaCallback(on_epoch_begin=interrupt)])
    resumed = trained(tmp_path / "run", 2)
    assert resumed.record["history"] == unbroken.record["history"]
    np.testing.assert_array_equal(resumed.results()[0].samples, unbroken.results()[0].samples)
    assert int(keras.saving.load_model(tmp_path / "step.keras").optimizer.iterations.numpy()) == 2


def test_mixed_precision_trains_with_a_loss_scale(unbroken, tmp_path):
    run = train(LITE, NIGHTS, tmp_path, passes=1, settings=SMALL | {"max_steps": 8}, precision="mixed_float16")
    state, in_float32 = (arrays_in(one.folder / "last_state.npz") for one in (run, unbroken))
    scalars = [float(state[name]) for name in state if name.startswith("state/") and not state[name].ndim]
    assert len(state) > len(in_float32)
    assert any(scalar in 2.0 ** np.arange(8, 16) for scalar in scalars), "the loss scale"
    assert np.isfinite(run.record["history"][0]["training_loss"])


@pytest.mark.parametrize("other", OTHERS)
def test_another_backends_run_and_keras_file_give_its_probabilities(other):
    run = dsn_lite.Run(STORED / "format4" / "backends" / other)
    [result] = run.results()
    for model in (run, run.folder / "model.keras"):
        staged = stage(NIGHTS / f"{result.name}.edf", model=dsn_lite.keras.model(model), exact=True)
        np.testing.assert_allclose(staged.probabilities, result.probabilities, atol=1e-3)


def test_another_backends_run_resumes_and_says_that_it_will_differ(tmp_path, capsys):
    run = trained(shutil.copytree(STORED / "format4" / "backends" / OTHERS[0], tmp_path / "run"), 2)
    assert re.search(f"made with {TITLES[OTHERS[0]]}.* will differ", capsys.readouterr().err)
    assert len(run.record["history"]) == 2


def test_a_data_set_has_the_batches_that_the_seed_gives_in_each_reading(cohort):
    nights, model = find_nights(cohort)[:1], as_model(dsn_lite.keras.model(LITE, filters=2))
    recipe = Recipe(batch_size=20, max_passes=1, monitor="loss", patience=1)
    batches = Batches(cache_nights(nights, model)[0], model.architecture, recipe, seed=3)
    data = dsn_lite.keras.dataset(LITE, nights, batch_size=20, seed=3)
    assert isinstance(data, keras.utils.PyDataset) == (BACKEND_NAME != "tensorflow")
    for index in range(2):
        expected = [batches.batch(batches.plan(index), index, step)[0] for step in range(3)]
        assert [zlib.crc32(np.asarray(windows)) for windows, _ in data] == list(map(zlib.crc32, expected))


def as_generator(windows, targets):
    return {"x": ((windows[at : at + 5], targets[at : at + 5]) for at in (0, 5)), "steps_per_epoch": 2}


class Halves(keras.utils.PyDataset):
    def __init__(self, windows, targets):
        super().__init__()
        self.windows, self.targets = windows, targets

    def __len__(self):
        return 2

    def __getitem__(self, index):
        return self.windows[index::2], self.targets[index::2]


@pytest.mark.parametrize(
    "arguments",
    [
        lambda windows, targets: {"x": windows, "y": targets, "validation_split": 0.2},
        lambda windows, targets: {"x": ops.convert_to_tensor(windows), "y": targets},
        lambda windows, targets: {"x": Halves(windows, targets)},
        as_generator,
    ],
    ids=["arrays", "tensors", "PyDataset", "generator"],
)
def test_fit_sets_input_and_batch_statistics_from_any_kind_of_input(arguments):
    base = dsn_lite.keras.model("chambon", context=1, filters=1)
    normalised = keras.layers.BatchNormalization(momentum=0.999, name="norm")(
        base.get_layer("standardise").output * 0 + 7
    )
    outputs = keras.layers.Dense(5, "softmax", name="stages")(keras.layers.Flatten()(normalised))
    model = dsn_lite.keras.model(keras.Model(base.input, outputs))
    windows = np.random.default_rng(0).normal(0, 50, (10, 1, 1, 3000)).astype(np.float32)
    model.fit(**arguments(windows, np.eye(5, dtype=np.float32)[np.arange(10) % 5]), verbose=0)
    assert model.get_layer("standardise").has_statistics
    assert model.get_layer("norm").moving_mean.numpy() == pytest.approx(7)


@pytest.mark.skipif(BACKEND_NAME == "tensorflow", reason="TensorFlow can do these")
@pytest.mark.parametrize("flag", [["--devices", 2], ["--tensorboard"]], ids=lambda flag: flag[0])
def test_what_only_tensorflow_can_do_is_refused_before_any_work(run, flag, tmp_path):
    status, _, errors = run("train", LITE, NIGHTS, "--out", tmp_path / "run", *flag)
    assert status == 2
    assert f"{flag[0]} works only on TensorFlow" in errors
    assert "To do" not in errors
    assert not (tmp_path / "run").exists()


@pytest.mark.skipif(BACKEND_NAME != "torch", reason="needs PyTorch")
def test_the_manuals_plain_pytorch_loop_moves_the_weights(cohort, tmp_path, monkeypatch):
    page = (STORED.parents[1] / "docs" / "backends.md").read_text("utf-8")
    shutil.copytree(cohort, tmp_path / "nights")
    monkeypatch.chdir(tmp_path)
    script = {}
    exec(re.search(r"^```python\n(.*?)```", page, re.MULTILINE | re.DOTALL)[1], script)
    fresh, saved = dsn_lite.keras.model("robustsleepnet", context=3), keras.saving.load_model("looped.keras")
    assert not np.allclose(*(model.get_layer("logits").kernel.numpy() for model in (fresh, saved)))
