import numpy as np
import pytest
from scipy.special import softmax
from support import layouts
from support.arrays import arrays_in

from dsn_lite import find_nights
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.datasets.public.dod import scored_by_each
from dsn_lite.layers.backend import keras
from dsn_lite.models.runners.onnx_runner import onnx_runners
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.simplesleepnet import weights
from dsn_lite.papers.simplesleepnet.preprocessing import SimplePreprocessing


@pytest.fixture(scope="module")
def reference(real):
    real("simplesleepnet/pretrained_model")
    return arrays_in(real("reference/simplesleepnet-window.npz"))


def test_section_3b_preprocessing(reference):
    found = SimplePreprocessing().at_100_hz(reference["raw_250hz"].astype(float), 250)
    np.testing.assert_allclose(found / 500, reference["preprocessed_100hz"] / 500, atol=1e-3)


def test_each_stage_meets_the_authors_program_in_keras_and_in_onnx(reference, real):
    [model] = weights.load(["dodo"], real(), exact=True)
    network, signals = model.build(), reference["signal"].astype(np.float32)
    positions = np.rint(reference["position"][:, 0] * 1200)
    np.testing.assert_allclose(network.graph.get_layer("embed_position")(positions), reference["position"], atol=1e-4)
    # Above 40 Hz the filters leave so little that the reference itself is float32 rounding.
    to_spectra = keras.Model(network.graph.input[0], network.standardise.output)
    spectra = to_spectra(signals[None]).numpy()[0].swapaxes(1, 2)
    np.testing.assert_allclose(spectra[:, :100], reference["spectrogram_epoch0"][:, :100], atol=1e-3)
    np.testing.assert_allclose(spectra, reference["spectrogram_epoch0"], atol=0.1)
    np.testing.assert_allclose(network((signals[None], positions[None]))[0], reference["logits"], atol=1e-3)
    [runner] = onnx_runners([model])
    exported = runner.classify(runner.encode(signals, positions)[None])[0]
    np.testing.assert_allclose(softmax(exported, axis=-1), softmax(reference["logits"], axis=-1), atol=1e-4)


@pytest.mark.parametrize(("cohort", "count"), [("dodo", 92_896), ("dodh", 111_012)])
def test_parameter_counts(reference, real, cohort, count):
    [model] = weights.load([cohort], real(), exact=True)
    assert (
        trainable_parameters(model)
        == sum(array.size for name, array in model.weights.items() if "standardise" not in name)
        == count
    )


def test_a_dod_night_can_take_each_scorers_labels(real, tmp_path):
    (tmp_path / "dod").mkdir()
    (tmp_path / "dod" / "dreem-learning-evaluation.zip").symlink_to(real("dod/dreem-learning-evaluation.zip"))
    healthy, name = DodScorings.both(tmp_path)[0], "3e842aa8-bcd9-521e-93a2-72124233fe2c"
    layouts.dod(tmp_path / "dod" / f"{name}.h5", "FP1_F3", [0] * 620)
    [best], *_, [worst] = scored_by_each(find_nights("dod-h", data=tmp_path), tmp_path)
    np.testing.assert_array_equal(
        [night.hypnogram(night.open()).stages for night in (best, worst)], healthy.scorings[name][[2, 3]]
    )
