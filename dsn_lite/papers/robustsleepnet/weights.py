"""The seven models that the authors released, in eight files. Each file is named after a set that it did not see.

Each model was trained on the other six of DOD-H, DOD-O, MASS, Sleep-EDF, MrOS, MESA and SHHS. None was trained on CAP:
the file `cap` has the very weights of `sleep_edf`.
"""

from collections.abc import Sequence
from pathlib import Path

from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.models.model import Model
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture
from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing
from dsn_lite.weight_files import pytorch as layout
from dsn_lite.weight_files.pytorch import State, read_torch_archive

_EXPERIMENTS = {
    "cap": "40c76916-23f2-4697-91f9-0ef91440f57d",
    "dodh": "fdbd193a-0408-4fc8-9a6a-a18351459512",
    "dodo": "a2eb4aed-90de-4968-8535-a424588c0dfa",
    "mass": "415fe39c-0729-41b6-bf8a-a04570042f5c",
    "mesa": "e5844e92-6b9b-4033-8362-2f139c7bab0e",
    "mros": "be685bd5-eaab-4c22-b2e6-c487ecc8773c",
    "shhs": "8f1969fa-0f79-426e-aaa5-7ab3a076a215",
    "sleep_edf": "0dfcee73-055a-4c4d-929c-8fdf630e14f1",
}
_DISTINCT = tuple(unseen for unseen in _EXPERIMENTS if unseen != "cap")
# The loss weighed W, N1, N2, N3 and REM by these, as the description.json beside each model says.
_STAGE_WEIGHTS = (0.5, 2.0, 1.0, 1.0, 1.0)
# What each `--model` name stands for.
RELEASED = {"robustsleepnet": _DISTINCT} | {f"robustsleepnet:{unseen}": (unseen,) for unseen in _EXPERIMENTS}


def load(members: Sequence[str], data: Path, exact: bool) -> list[Model]:
    paths = obtain(
        [f"robustsleepnet/pretrained_model/{_EXPERIMENTS[unseen]}/best_model.gz" for unseen in members], data
    )
    settings = RobustPreprocessing(skips_flat=not exact), RobustArchitecture(skips_flat=not exact)
    return [
        Model(
            f"robustsleepnet:{unseen}",
            *settings,
            channels=None,
            weights=_converted(read_torch_archive(path).state),
            stage_weights=_STAGE_WEIGHTS,
        )
        for unseen, path in zip(members, paths, strict=True)
    ]


def _converted(state: State) -> State:
    encoder = "encoder_eeg.encoder"
    heads = [f"{encoder}.channel_attention.attention_{head}" for head in range(4)]
    return layout.by_layer(
        {
            "filters": layout.dense(state, f"{encoder}.filter_reduction"),
            "channel_attention": layout.attention(state, *heads),
            "frame_gru": layout.bidirectional_gru(state, f"{encoder}.gru"),
            "projection": layout.dense(state, "reducer_eeg.reduction"),
            "frame_attention": layout.attention(state, "reducer_eeg.attention"),
            "sequence_0": layout.skip_gru(state, "sequence_encoder.encoder.0"),
            "sequence_1": layout.skip_gru(state, "sequence_encoder.encoder.1"),
            "logits": layout.dense(state, "classifier"),
        }
    )
