"""RobustSleepNet's shipped ONNX graphs and their inputs. With them, the default model never has to load Keras.

The graphs in `graphs/` compute the same as `network.py`, which a test checks. They hold no weights.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dsn_lite.models.model import ReadyGraphs

Weights = Mapping[str, np.ndarray]

FOLDER = Path(__file__).with_name("graphs")
_FRAME = 128  # samples
_LIVE_ABOVE = -19.0  # log10 of the power; a frame of zeros has -20


def ready_graphs(heads: int, skips_flat: bool) -> ReadyGraphs:
    def inputs(weights: Weights, one_lead: bool) -> Weights:
        return _encode_inputs() | _classify_inputs(weights, heads, skips_flat=skips_flat, one_lead=one_lead)

    return ReadyGraphs(FOLDER, _weight_shapes(heads), inputs)


def _weight_shapes(heads: int) -> dict[str, list[int]]:
    """Return the shapes of the Keras network's weights, by the names under which a model stores them."""

    def gru(inputs: int, units: int) -> list[list[int]]:
        return 2 * [[inputs, 3 * units], [units, 3 * units], [2, 3 * units]]

    layers = {
        "filters": [[65, 32], [32]],
        "channel_attention": [[32, 30 * heads], [30 * heads], [heads, 30]],
        "frame_gru": gru(32 * heads, 64),
        "projection": [[128, 50], [50]],
        "frame_attention": [[50, 25], [25], [1, 25]],
        "sequence_0": [[50, 100], [100], *gru(50, 50)],
        "sequence_1": [[100, 100], [100], *gru(100, 50)],
        "logits": [[100, 5], [5]],
    }
    return {f"{name}/{index}": shape for name, shapes in layers.items() for index, shape in enumerate(shapes)}


def _encode_inputs() -> dict[str, np.ndarray]:
    """Return the windowed Fourier transform as a convolution kernel. It includes the division of the signal by 20."""
    window = np.hanning(_FRAME) / np.hanning(_FRAME).sum() / 20
    transform = np.fft.rfft(np.diag(window)).T
    return {"fourier": np.concatenate([transform.real, transform.imag])[:, None]}


def _classify_inputs(weights: Weights, heads: int, *, skips_flat: bool, one_lead: bool) -> dict[str, np.ndarray]:
    def of(layer: str) -> list[np.ndarray]:
        count = sum(name.startswith(f"{layer}/") for name in weights)
        return [weights[f"{layer}/{index}"] for index in range(count)]

    inputs = {"live_above": np.array([_LIVE_ABOVE if skips_flat else -np.inf])}
    for layer in ("filters", "projection", "logits"):
        inputs[f"{layer}_kernel"], inputs[f"{layer}_bias"] = of(layer)

    inputs["lead_kernel"], inputs["lead_bias"], queries = of("channel_attention")
    block_diagonal = queries[:, :, None] * np.eye(heads)[:, None]
    inputs["lead_queries"] = block_diagonal.reshape(-1, heads)

    for direction, first in (("forward", 0), ("backward", 3)):
        kernel, recurrent, biases = of("frame_gru")[first : first + 3]
        if one_lead:
            kernel = np.sum(np.split(kernel, heads), axis=0)
        inputs |= {f"{direction}_{name}": array for name, array in _by_gate(kernel, recurrent, biases).items()}

    # The attention's keys are linear in the projection, so they come straight from the GRU's states.
    kernel, bias, inputs["frame_query"] = of("frame_attention")
    inputs["forward_keys"], inputs["backward_keys"] = np.split(inputs["projection_kernel"] @ kernel, 2)
    inputs["key_bias"] = inputs["projection_bias"] @ kernel + bias

    for index in range(2):
        inputs[f"shortcut_kernel_{index}"], inputs[f"shortcut_bias_{index}"], *gru = of(f"sequence_{index}")
        inputs[f"input_{index}"], inputs[f"recurrent_{index}"], inputs[f"bias_{index}"] = _as_onnx_gru(gru)
    return inputs


def _by_gate(kernel: np.ndarray, recurrent: np.ndarray, biases: np.ndarray) -> dict[str, np.ndarray]:
    """Split a GRU's weights by gate. The update and reset gates take input and state as one vector.

    The candidate needs them apart, since the reset gate applies to the state alone.
    """
    update, reset, candidate = np.split(np.concatenate([kernel, recurrent]), 3, axis=1)
    update_biases, reset_biases, candidate_biases = np.split(biases, 3, axis=1)
    return {
        "update": update,
        "update_bias": update_biases.sum(axis=0),
        "reset": reset,
        "reset_bias": reset_biases.sum(axis=0),
        "input": candidate[: len(kernel)],
        "input_bias": candidate_biases[0],
        "recurrent": candidate[len(kernel) :],
        "recurrent_bias": candidate_biases[1],
    }


def _as_onnx_gru(weights: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Convert Keras's kernel, recurrent kernel and biases of each direction to ONNX's. The gates' order is the same."""
    kernels, recurrents, biases = (np.stack(weights[part::3]) for part in range(3))
    return kernels.swapaxes(1, 2), recurrents.swapaxes(1, 2), biases.reshape(2, -1)
