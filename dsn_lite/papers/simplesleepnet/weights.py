"""The two models that the authors released. Each is named after the set that it was trained on."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.models.model import Model
from dsn_lite.papers.simplesleepnet.architecture import SimpleArchitecture
from dsn_lite.papers.simplesleepnet.preprocessing import SimplePreprocessing
from dsn_lite.weight_files import pytorch as layout
from dsn_lite.weight_files.pytorch import State, TorchArchive, read_torch_archive

RELEASED = {f"simplesleepnet:{cohort}": (cohort,) for cohort in ("dodh", "dodo")}


def load(members: Sequence[str], data: Path, exact: bool) -> list[Model]:
    [cohort] = members
    [path] = obtain([f"simplesleepnet/pretrained_model/{cohort}/simple_sleep_net/best_model.gz"], data)
    channels = public_dataset(f"dod-{cohort[-1]}").montage
    return [
        Model(
            f"simplesleepnet:{cohort}",
            SimplePreprocessing(),
            SimpleArchitecture(),
            channels,
            _converted(read_torch_archive(path)),
        )
    ]


def _converted(archive: TorchArchive) -> State:
    state, stored = (
        archive.state,
        archive.settings["normalization_parameters"]["signals"][0]["normalization"][-1]["args"],
    )
    matrix, bias, vector = (state[f"reducer.eeg.context_{part}"] for part in ("matrix", "bias", "vector"))
    return layout.by_layer(
        {
            "standardise": [np.array(stored[name], np.float32)[0].swapaxes(2, 3) for name in ("mu", "sigma")],
            "filters": layout.dense(state, "eeg.encoder.filter_reduction"),
            "mixing": layout.dense(state, "eeg.encoder.virtual_channels"),
            "frame_gru": layout.bidirectional_gru(state, "eeg.encoder.gru"),
            "attention": [matrix.T, bias[0], vector.T],
            "position": layout.dense(state, "features_encoder.layers.0.linear_0"),
            "sequence_0": layout.skip_gru(state, "sequence_encoder.encoder.0"),
            "sequence_1": layout.skip_gru(state, "sequence_encoder.encoder.1"),
            "logits": layout.dense(state, "classifier"),
        }
    )
