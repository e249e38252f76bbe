"""Running networks in ONNX Runtime, or in Keras where they do not export."""

import threading
from collections.abc import Mapping, Sequence

import numpy as np

from dsn_lite._util.console import say
from dsn_lite.models.inference import Array, Batching
from dsn_lite.models.model import Model, ReadyGraphs
from dsn_lite.models.runners.onnx_sessions import PARTS, ExportError, Sessions, exported_sessions, open_sessions


class OnnxRunner:
    """Runs exported graphs. Unless it `encodes_with_weights`, an ensemble's members can share one encoding."""

    def __init__(self, sessions: Sessions, inputs: Mapping[str, np.ndarray]) -> None:
        self._sessions, self._inputs = sessions, _as_float32(inputs)
        self._names = {part: [node.name for node in session.get_inputs()] for part, session in sessions.items()}
        self.batching = Batching(side_by_side=True)
        self.encodes = sessions["encode"].get_modelmeta().custom_metadata_map.get("encodes") != "False"
        self.encodes_with_weights = any(name.startswith("weight_") for name in self._names["encode"])

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._run("encode", epochs=epochs, positions=positions)

    def classify(self, windows: Array) -> Array:
        return self._run("classify", windows=windows)

    def _run(self, part: str, **data: Array) -> Array:
        known = self._inputs | data
        return self._sessions[part].run(None, {name: known[name] for name in self._names[part]})[0]


class _ReadyRunner(OnnxRunner):
    """Runs graphs that ship with the package. They take smaller kernels for one lead."""

    def __init__(self, sessions: Sessions, graphs: ReadyGraphs, weights: Mapping[str, np.ndarray]) -> None:
        super().__init__(sessions, graphs.inputs(weights, False))
        self._for_one_lead = _as_float32(graphs.inputs(weights, True))

    def classify(self, windows: Array) -> Array:
        _, _, _, leads, _ = windows.shape
        return self._run("classify", windows=windows, **(self._for_one_lead if leads == 1 else {}))


class _InKeras:
    """Runs a network in Keras, which starts slower. Threads take turns, since tracing is not thread-safe."""

    encodes_with_weights = True

    def __init__(self, model: Model) -> None:
        from dsn_lite.models.runners.device import built_on_device
        from dsn_lite.models.runners.keras_runner import KerasRunner

        self._runner, self._turn = KerasRunner(built_on_device(model)), threading.Lock()
        self.encodes, self.batching = self._runner.encodes, self._runner.batching

    def encode(self, epochs: Array, positions: Array) -> Array:
        with self._turn:
            return self._runner.encode(epochs, positions)

    def classify(self, windows: Array) -> Array:
        with self._turn:
            return self._runner.classify(windows)


StagingRunner = OnnxRunner | _InKeras


def onnx_runners(members: Sequence[Model]) -> Sequence[StagingRunner]:
    """Return a runner for each model of one architecture. Keras is imported only if no graphs are shipped or cached."""
    architecture = members[0].architecture
    if not members[0].is_papers:
        # An export takes the weights as inputs, and would miss the copies that a layer such as Normalization keeps.
        return keras_runners(members)
    if graphs := architecture.ready_graphs():
        sessions = open_sessions({part: (graphs.folder / f"{part}.onnx").read_bytes() for part in PARTS})
        return [_ReadyRunner(sessions, graphs, _checked_weights(member, graphs.weight_shapes)) for member in members]
    try:
        sessions, shapes = exported_sessions(members[0])
    except ExportError as error:
        say(f"{members[0].name} is not exported to ONNX ({error}), so it runs in Keras.")
        return keras_runners(members)
    return [OnnxRunner(sessions, _numbered(_checked_weights(member, shapes))) for member in members]


def keras_runners(members: Sequence[Model]) -> Sequence[StagingRunner]:
    return [_InKeras(member) for member in members]


def _checked_weights(model: Model, shapes: Mapping[str, Sequence[int]]) -> Mapping[str, np.ndarray]:
    model.check_weights(shapes)
    return model.weights or {}


def _numbered(weights: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rename the weights to the names that an exported graph gives its inputs."""
    return {f"weight_{index}": weights[name] for index, name in enumerate(sorted(weights))}


def _as_float32(arrays: Mapping[str, np.ndarray]) -> dict[str, Array]:
    return {name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()}
