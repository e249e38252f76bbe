"""What a GPU changes, on the backend of this process. The GPU is a mock."""

import importlib
import platform
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.tiny import MODEL, tiny_job

import dsn_lite.keras
from dsn_lite import DsnLiteError, InputError, Run
from dsn_lite.backends import Gpu, cuda
from dsn_lite.experiments.dispatch import run_in
from dsn_lite.layers.backend import BACKEND_NAME, backend, keras, ops
from dsn_lite.layers.internals import layers_within
from dsn_lite.layers.network import Network
from dsn_lite.models import inference
from dsn_lite.models.inference import Batching
from dsn_lite.models.keras_model import as_model
from dsn_lite.models.runners.device import explaining_memory
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.models.runners.monte_carlo import Sampler
from dsn_lite.models.runners.onnx_runner import keras_runners
from dsn_lite.training import devices, predicting, trainer
from dsn_lite.training.batches import Batches

pytestmark = pytest.mark.filterwarnings("ignore:.*no better than")
library = importlib.import_module(BACKEND_NAME)
V100, T4, RTX_5090 = Gpu("Tesla V100", (7, 0)), Gpu("Tesla T4", (7, 5)), Gpu("RTX 5090", (12, 0))
FULL = r"The GPU ran out of memory: .* to use the CPU, and run the same command again"


def run_out_of_memory(*arguments, **options):
    raise {
        "tensorflow": lambda: library.errors.ResourceExhaustedError(None, None, "OOM when allocating on /device:GPU:0"),
        "jax": lambda: library.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory in allocator GPU_0_bfc"),
        "torch": lambda: library.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB"),
    }[BACKEND_NAME]()


def in_every_call(patch):
    patch.setattr(backend, "function", lambda compute, model: run_out_of_memory)


@pytest.fixture(scope="module")
def job(cohort):
    return tiny_job(cohort, max_passes=1, max_steps=2)


@pytest.fixture(scope="module")
def finished(job, tmp_path_factory):
    return trainer.run_job(job, tmp_path_factory.mktemp("run"))


def test_a_runner_knows_its_device_and_an_encoder_that_does_nothing(monkeypatch):
    network = MODEL.build()
    assert not KerasRunner(network).batching.large
    monkeypatch.setattr(backend, "gpus", lambda: [T4])
    for runner in (KerasRunner(network), Sampler(network, MODEL.architecture)):
        assert runner.batching.large
        assert not runner.encodes


@pytest.mark.skipif(BACKEND_NAME == "torch", reason="PyTorch compiles nothing")
def test_nights_of_many_lengths_are_compiled_for_once(monkeypatch):
    traced, original = [], Network.classify
    monkeypatch.setattr(Network, "classify", lambda self, windows: traced.append(1) or original(self, windows))
    runner = KerasRunner(MODEL.build())
    for count in range(40, 60):
        inference.predict(runner, MODEL.architecture, np.zeros((count, 2, 15), np.float32))
    assert len(traced) == 1


def test_nights_side_by_side_give_the_same_run(job, finished, tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.models.runners.keras_runner.device_batching", lambda: Batching(True, True))
    monkeypatch.setattr(inference, "cores", lambda: 3)
    for found, expected in zip(trainer.run_job(job, tmp_path).results(), finished.results(), strict=True):
        np.testing.assert_allclose(found.probabilities, expected.probabilities, atol=1e-5)


@pytest.mark.skipif(BACKEND_NAME == "tensorflow", reason="tf.data does that")
def test_a_batch_is_on_the_device_before_its_step_asks_for_it():
    windows, _ = backend.training_data(lambda step: (np.float32([step]), np.float32([0])), range(3, 5), None)[1]
    assert ops.is_tensor(windows)
    assert ops.convert_to_numpy(windows) == 4


@pytest.mark.skipif(BACKEND_NAME != "jax", reason="needs JAX")
def test_a_call_from_any_thread_is_in_true_float32():
    seen = []
    call = backend.function(lambda: seen.append(library.config.jax_default_matmul_precision), MODEL.build())
    (thread := threading.Thread(target=call)).start()
    thread.join()
    assert seen == ["float32"]


@pytest.mark.parametrize("precision", ["float32", "mixed_float16"])
def test_an_lstm_takes_cudnn_unless_the_backend_lacks_it_in_that_precision(precision):
    """JAX's fails in float16 with "Unknown output type", which Keras does not catch."""
    with devices.keras_policy(precision):
        model = dsn_lite.keras.model("mixed-nn")
        graphs = model, as_model(model).build().graph
    lstms = [layer for graph in graphs for layer in layers_within(graph) if isinstance(layer, keras.layers.LSTM)]
    assert {layer.use_cudnn for layer in lstms} == {
        "auto" if BACKEND_NAME != "jax" or precision == "float32" else False
    }


def printed(script):
    script = f"from dsn_lite.layers.backend import backend; {script}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.skipif(BACKEND_NAME != "jax", reason="needs JAX")
def test_what_jax_compiles_for_a_gpu_is_kept_until_the_process_ends():
    on_gpu = "backend.gpus = lambda: [1]; backend._keep_compiled()"
    folder = printed(f"{on_gpu}; print(backend.jax.config.jax_compilation_cache_dir)")
    assert "dsn-lite-compiled-" in folder
    assert not Path(folder).exists()


@pytest.mark.skipif(BACKEND_NAME != "torch", reason="needs PyTorch")
def test_cudnns_advice_on_recurrent_weights_is_not_shown():
    message = "RNN module weights are not part of single contiguous chunk of memory. This means"
    assert printed(f"import sys, warnings; sys.stderr = sys.stdout; warnings.warn({message!r})") == ""


def test_a_training_step_out_of_memory_names_a_smaller_batch_in_another_folder(job, tmp_path, monkeypatch):
    monkeypatch.setattr(Network, "fit", run_out_of_memory)
    with pytest.raises(DsnLiteError, match=FULL + r"; or start anew in another --out folder .* batch_size=8`\.$"):
        trainer.run_job(job, tmp_path)


def test_a_prediction_out_of_memory_is_finished_by_the_same_command(job, finished, tmp_path, monkeypatch):
    monkeypatch.setattr(predicting, "KerasRunner", run_out_of_memory)
    with pytest.raises(DsnLiteError, match=FULL + r"\.$"):
        trainer.run_job(job, tmp_path)
    assert Run(tmp_path).record["trained"]
    monkeypatch.undo()
    resumed = trainer.run_job(job, tmp_path)
    np.testing.assert_array_equal(resumed.results()[0].probabilities, finished.results()[0].probabilities)


def test_staging_out_of_memory_is_one_sentence_and_status_2(finished, cohort, run, tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.staging.ensemble.onnx_runners", keras_runners)
    in_every_call(monkeypatch)
    status, _, errors = run("stage", cohort, "--model", finished.folder, "--out", tmp_path)
    assert status == 2
    assert errors.count("The GPU ran out of memory") == 1


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_a_worker_out_of_memory_gives_the_sentence(job, finished, cohort, run, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(Network, "fit", run_out_of_memory)
    in_every_call(monkeypatch)
    monkeypatch.setattr("dsn_lite.staging.ensemble.onnx_runners", keras_runners)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "memory_limit": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(DsnLiteError, match=FULL):
            run_in({tmp_path / "run": job}, address)
        status, _, errors = run("stage", cohort, "--model", finished.folder, "--out", tmp_path, "--scheduler", address)
    assert status == 2
    assert "The GPU ran out of memory" in errors


def test_other_errors_are_not_taken_for_a_full_gpu():
    with pytest.raises(RuntimeError, match="shapes"), explaining_memory():
        raise RuntimeError("The shapes differ in the GPU's room.")


def test_a_cache_file_that_goes_during_the_steps_gives_its_sentence(job, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    original = Batches.batch

    def after_pruning(batches, *arguments):
        for night in batches.nights:
            night.path.unlink(missing_ok=True)
        return original(batches, *arguments)

    monkeypatch.setattr(Batches, "batch", after_pruning)
    with pytest.raises(InputError, match=r"^\S+f32 was removed or changed while in use"):
        trainer.run_job(job, tmp_path / "run")


@pytest.fixture
def installed(monkeypatch):
    """Pretend to have this card, and the backend's usual install or the one for old cards."""

    def pretend(gpu, for_old_cards=False):
        cudnn = SimpleNamespace(version="9.10.2.21" if for_old_cards else "9.29.0.1")
        monkeypatch.setattr(cuda, "distributions", lambda name: [cudnn])
        monkeypatch.setattr(backend, "gpus", lambda: [gpu])
        monkeypatch.setattr(backend, "device_names", lambda count: ("gpu",))
        if BACKEND_NAME == "torch":
            targets = ["sm_50", "sm_70", "sm_90"] if for_old_cards else ["sm_75", "sm_80", "sm_100", "sm_120"]
            monkeypatch.setattr(library.cuda, "get_arch_list", lambda: targets)

    return pretend


def test_a_card_before_turing_is_refused_before_any_work(job, installed, tmp_path):
    installed(V100)
    remedy = "CUDA 12.6" if BACKEND_NAME == "torch" else "'nvidia-cudnn-cu12<9.11'"
    with pytest.raises(DsnLiteError, match=rf"no code for the Tesla V100 \(compute capability 7.0\).*{remedy}"):
        trainer.run_job(job, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("gpu", "for_old_cards", "refusing"),
    [(V100, True, []), (T4, False, []), (RTX_5090, False, ["tensorflow"]), (RTX_5090, True, ["tensorflow", "torch"])],
)
def test_which_install_serves_which_card(job, installed, gpu, for_old_cards, refusing):
    installed(gpu, for_old_cards)
    remedy = "KERAS_BACKEND=torch" if BACKEND_NAME == "tensorflow" else "CUDA 13"
    with pytest.raises(DsnLiteError, match=remedy) if BACKEND_NAME in refusing else nullcontext():
        trainer.check_machine(job)


@pytest.mark.parametrize(
    ("system", "capability", "remedies"),
    [
        ("Linux", "8.6", {"tensorflow": "'.[gpu]'`", "jax": "jax[cuda13]", "torch": "CUDA 13"}),
        ("Linux", "6.1", {"tensorflow": "cu12<9.11", "jax": "cu12<9.11", "torch": "CUDA 12.6"}),
        ("Linux", "12.0", {"tensorflow": "KERAS_BACKEND=torch", "jax": "jax[cuda13]", "torch": "CUDA 13"}),
        ("Windows", "8.6", {"tensorflow": "WSL 2", "jax": "WSL 2", "torch": "CUDA 13"}),
    ],
)
def test_a_card_that_only_the_driver_sees_is_named_with_its_install(system, capability, remedies, monkeypatch, capsys):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(devices, "_nvidia_smi", lambda option, *_: "GPU 0: Card" if option == "-L" else capability)
    devices.Devices(("cpu",), "float32", are_gpus=False).announce()
    assert remedies[BACKEND_NAME] in capsys.readouterr().err
