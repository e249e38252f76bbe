"""A checkpoint is taken up in any precision and on any devices, and is never lost."""

import errno
import os
import zipfile

import numpy as np
import pytest
from support.tiny import MODEL, RECIPE

from dsn_lite import DataWarning, InputError, Run
from dsn_lite.models.arrays import write_arrays
from dsn_lite.training.checkpoint import FORMAT, Progress, restore, save_checkpoint
from dsn_lite.training.compiling import compiled
from dsn_lite.training.devices import training_devices

HISTORY = [{"pass": 1.0, "training_loss": 1.5}]


def network_in(precision, devices=1):
    with training_devices(precision, devices) as chosen:
        return compiled(MODEL, RECIPE, chosen, seed=0)


def learned(network):
    return [*network.variables, *getattr(network.optimizer, "inner_optimizer", network.optimizer).variables]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (("mixed_float16", 1), ("float32", 1)),
        (("float32", 1), ("mixed_float16", 1)),
        (("mixed_float16", 2), ("float32", 1)),
        (("float32", 1), ("mixed_float16", 2)),
    ],
)
def test_a_run_resumes_in_another_precision_and_on_other_devices(before, after, tmp_path):
    interrupted = network_in(*before)
    for number, variable in enumerate(learned(interrupted), 1):
        variable.assign(np.full(variable.shape, number, variable.dtype))
    save_checkpoint(interrupted, Progress(HISTORY), tmp_path / "checkpoint.npz")
    resumed = network_in(*after)
    assert restore(resumed, Run(tmp_path), RECIPE).history == HISTORY
    for stored, restored in zip(learned(interrupted), learned(resumed), strict=True):
        np.testing.assert_array_equal(restored.numpy(), stored.numpy())


@pytest.mark.parametrize(("version", "cause"), [(FORMAT, "does not fit this network"), (FORMAT + 1, "Upgrade")])
def test_a_sound_checkpoint_that_cannot_be_used_stops_the_training(version, cause, tmp_path):
    path = tmp_path / "checkpoint.npz"
    write_arrays(path, "checkpoint", version, {"history": HISTORY, "best": 0}, {"state/0": np.zeros(7)})
    content = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        restore(network_in("float32"), Run(tmp_path), RECIPE)
    assert path.read_bytes() == content


@pytest.mark.parametrize("code", [errno.EIO, errno.ESTALE, errno.EMFILE, errno.EACCES])
def test_a_checkpoint_that_the_system_fails_to_read_is_not_called_damaged(code, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    network = network_in("float32")
    save_checkpoint(network, Progress(HISTORY), tmp_path / "checkpoint.npz")
    with monkeypatch.context() as patch:
        patch.setattr(zipfile.ZipFile, "read", fail)
        with pytest.raises(InputError, match=os.strerror(code)):
            restore(network, Run(tmp_path), RECIPE)
    assert restore(network, Run(tmp_path), RECIPE).history == HISTORY


def test_a_checkpoint_that_has_lost_its_beginning_is_set_aside(tmp_path):
    network, path = network_in("float32"), tmp_path / "checkpoint.npz"
    save_checkpoint(network, Progress(HISTORY), path)
    path.write_bytes(path.read_bytes()[50:])
    with pytest.warns(DataWarning, match="Invalid argument.*kept as checkpoint.damaged-1.npz"):
        restore(network, Run(tmp_path), RECIPE)


@pytest.mark.parametrize("name", ["checkpoint", "last_state"])
def test_every_damaged_checkpoint_is_set_aside(name, tmp_path):
    network = network_in("float32")
    for number in (1, 2):
        (tmp_path / f"{name}.npz").write_text(f"PK {number}")
        with pytest.warns(DataWarning, match=f"kept as {name}.damaged-{number}.npz"):
            restore(network, Run(tmp_path), RECIPE)
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["PK 1", "PK 2"]
