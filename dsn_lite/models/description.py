"""A model's JSON description, which stored files hold, and the hashes that tell models apart."""

import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.fingerprints import fingerprint, of_file
from dsn_lite.models import own  # noqa: F401 - registers its kinds
from dsn_lite.models.model import Architecture, Model
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.models.settings import anonymous
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.recordings.montage import ChannelSpec

# These fields are written only if they are set. Stored descriptions of other models lack them, and must still match.
_CONFIGS = ("edited", "loss", "optimizer")
_OPTIONAL = ("stage_weights", "frozen", *_CONFIGS)


def describe(model: Model) -> dict[str, Any]:
    """Describe everything about a model except its arrays, in JSON values."""
    return {
        "name": model.name,
        "preprocessing": model.preprocessing.to_json(),
        "architecture": model.architecture.to_json(),
        "channels": model.channels and [{"kind": slot.kind, "names": slot.names} for slot in model.channels],
    } | {name: value for name in _OPTIONAL if (value := getattr(model, name))}


def described(stored: dict[str, Any]) -> Model:
    """Rebuild a model from its description. Import the papers first, since that registers their kinds of settings."""
    channels = tuple(
        ChannelSpec(Kind(slot["kind"]), tuple(map(str, slot["names"]))) for slot in stored["channels"] or ()
    )
    settings = Preprocessing.from_json(stored["preprocessing"]), Architecture.from_json(stored["architecture"])
    stage_weights = tuple(map(float, stored.get("stage_weights", ())))
    if stage_weights and (len(stage_weights) != len(STAGES) or not all(0 < one < math.inf for one in stage_weights)):
        raise ValueError("its stage weights are not five positive numbers")
    configs = {name: json.dumps(json.loads(stored[name])) for name in _CONFIGS if name in stored}
    model = Model(str(stored["name"]), *settings, channels or None, stage_weights=stage_weights or None)
    return replace(model, frozen=tuple(map(str, stored.get("frozen", ()))), **configs)  # type: ignore[arg-type]


def changes_by_user(model: Model) -> dict[str, Any]:
    """Return a user's edits, frozen weights, loss and optimiser, without the names that Keras generated."""
    configs = {name: anonymous(json.loads(config)) for name in _CONFIGS if (config := getattr(model, name))}
    return configs | ({"frozen": sorted(model.frozen)} if model.frozen else {})


def of_weights(weights: Mapping[str, np.ndarray] | None) -> str | None:
    if weights is None:
        return None
    return fingerprint({name: hashlib.sha256(array.tobytes()).hexdigest() for name, array in weights.items()})


def of_network(model: Model) -> str:
    """Hash the settings and the network's source files, so that a cache is not reused after an edit or an upgrade."""
    folders = Path(__file__).parents[1] / "layers", Path(inspect.getfile(type(model.architecture))).parent
    sources = [of_file(file) for folder in folders for file in sorted(folder.glob("*.py"))]
    return fingerprint(model.architecture.to_json(), len(model.channels or ()), model.preprocessing.samples, sources)
