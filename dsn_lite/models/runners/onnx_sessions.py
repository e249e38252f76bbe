"""Loading a network's two ONNX graphs. Exports are cached; they hold no weights, so one serves an architecture."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import onnxruntime

from dsn_lite._util.console import say
from dsn_lite._util.fingerprints import fingerprint, of_file
from dsn_lite._util.folders import cache_folder
from dsn_lite._util.outputs import atomic_path
from dsn_lite.errors import DsnLiteError, InputError, warn
from dsn_lite.models.description import of_network
from dsn_lite.models.model import Model

Sessions = dict[str, onnxruntime.InferenceSession]

PARTS = ("encode", "classify")
_SHAPES = "weights.json"
_DAMAGE = (OSError, KeyError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class ExportError(DsnLiteError):
    """The network has an operation that cannot be converted, or that ONNX Runtime cannot run."""


def open_sessions(graphs: Mapping[str, bytes]) -> Sessions:
    # For where ORT_DISABLE_TELEMETRY has no effect: on Windows, and if ONNX Runtime was loaded before this package.
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    # Batches run in parallel instead. ONNX Runtime's own threads spin while they wait, which slows a busy machine.
    options.intra_op_num_threads = 1
    try:
        return {part: onnxruntime.InferenceSession(graphs[part], options, ["CPUExecutionProvider"]) for part in PARTS}
    except Exception as error:  # ONNX Runtime's errors have no common base class
        raise ExportError(_first_line(error)) from error


def exported_sessions(model: Model) -> tuple[Sessions, dict[str, list[int]]]:
    """Return the sessions of the exported network, and its weights' shapes.

    An export is cached only after it has loaded, and is repeated if the cached one no longer loads.
    """
    key = fingerprint(of_network(model), of_file(Path(__file__).with_name("onnx_export.py")))
    path = cache_folder() / "onnx" / f"{model.architecture.kind}-{key}.zip"
    with suppress(ExportError, *_DAMAGE), zipfile.ZipFile(path) as archive:
        return open_sessions({part: archive.read(part) for part in PARTS}), json.loads(archive.read(_SHAPES))
    graphs, shapes = _export(model)
    sessions = open_sessions(graphs)
    _store(path, graphs | {_SHAPES: json.dumps(shapes).encode()})
    return sessions, shapes


def _export(model: Model) -> tuple[dict[str, bytes], dict[str, list[int]]]:
    from dsn_lite.layers.backend import backend
    from dsn_lite.models.runners.onnx_export import export_graphs

    try:
        backend.require("Exporting to ONNX")
    except InputError as error:
        raise ExportError("only TensorFlow does that") from error
    say("First use of this network: exporting it to ONNX. Later runs skip this step and TensorFlow.")
    try:
        return export_graphs(model)
    except (DsnLiteError, MemoryError):
        raise
    except Exception as error:  # TensorFlow and tf2onnx raise many kinds
        raise ExportError(_first_line(error)) from error


def _store(path: Path, files: Mapping[str, bytes]) -> None:
    try:
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    except InputError as error:
        warn(f"The export is not cached and will be repeated; set DSN_LITE_CACHE to keep it. {error}")


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__
