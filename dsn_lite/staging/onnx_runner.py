"""Running networks in ONNX Runtime, from graphs that are exported once and cached."""

import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnxruntime

from dsn_lite.errors import InputError, warn
from dsn_lite.fingerprints import fingerprint, of_file
from dsn_lite.folders import cache_folder
from dsn_lite.models.fingerprints import of_network
from dsn_lite.models.inference import Array
from dsn_lite.models.model import Model
from dsn_lite.outputs import atomic_path
from dsn_lite.progress import say

_PARTS = ("encode", "classify")
_WEIGHTS = "weights.json"


class OnnxRunner:
    def __init__(self, sessions: dict[str, onnxruntime.InferenceSession], model: Model) -> None:
        self._sessions = sessions
        weights = model.weights or {}
        self._weights = {
            f"weight_{index}": np.ascontiguousarray(weights[name], np.float32)
            for index, name in enumerate(sorted(weights))
        }

    @property
    def encodes_with_weights(self) -> bool:
        """If not, an ensemble's members can share one encoding."""
        return any(node.name in self._weights for node in self._sessions["encode"].get_inputs())

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._run("encode", epochs=epochs, positions=positions)

    def classify(self, windows: Array) -> Array:
        return self._run("classify", windows=windows)

    def _run(self, part: str, **data: Array) -> Array:
        session, known = self._sessions[part], self._weights | data
        return session.run(None, {node.name: known[node.name] for node in session.get_inputs()})[0]


def onnx_runners(members: Sequence[Model]) -> list[OnnxRunner]:
    """For models of one architecture. TensorFlow is imported only if its graphs are not cached yet."""
    key = fingerprint(of_network(members[0]), of_file(Path(__file__).with_name("onnx_export.py")))
    path = cache_folder() / "onnx" / f"{members[0].architecture.kind}-{key}.zip"
    files = _read(path) or _export(members[0], path)
    for member in members:
        member.check_weights(json.loads(files[_WEIGHTS]))
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    sessions = {part: onnxruntime.InferenceSession(files[part], options, ["CPUExecutionProvider"]) for part in _PARTS}
    return [OnnxRunner(sessions, member) for member in members]


def _read(path: Path) -> dict[str, bytes] | None:
    """None if the entry is absent or fails the zip format's checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in (*_PARTS, _WEIGHTS)}
    except (OSError, KeyError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return None


def _export(model: Model, path: Path) -> dict[str, bytes]:
    say("First use of this network: exporting it to ONNX. Later runs skip this step and TensorFlow.")
    from dsn_lite.staging.onnx_export import export_graphs

    graphs, shapes = export_graphs(model)
    files = graphs | {_WEIGHTS: json.dumps(shapes).encode()}
    try:
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    except InputError as error:
        warn(f"The export is not cached and will be repeated; set DSN_LITE_CACHE to keep it. {error}")
    return files
