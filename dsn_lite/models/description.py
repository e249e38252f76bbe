"""A model without its weights, as JSON: what every file that stores one says of it."""

from typing import Any

from dsn_lite.models import own  # noqa: F401 - registers its kinds
from dsn_lite.models.model import Architecture, Model
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec


def describe(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "preprocessing": model.preprocessing.to_json(),
        "architecture": model.architecture.to_json(),
        "channels": model.channels and [{"kind": slot.kind, "names": slot.names} for slot in model.channels],
    }


def described(stored: dict[str, Any]) -> Model:
    """The papers must have been imported, since that registers their kinds of settings."""
    channels = tuple(
        ChannelSpec(Kind(slot["kind"]), tuple(map(str, slot["names"]))) for slot in stored["channels"] or ()
    )
    settings = Preprocessing.from_json(stored["preprocessing"]), Architecture.from_json(stored["architecture"])
    return Model(str(stored["name"]), *settings, channels or None)
