"""PyTorch's tensors in the order and layout of our layers' weights."""

from collections.abc import Mapping

import numpy as np

from dsn_lite.layers.torch_archive import State

Weights = list[np.ndarray]


def dense(state: State, prefix: str) -> Weights:
    return [state[f"{prefix}.weight"].T, state[f"{prefix}.bias"]]


def attention(state: State, *heads: str) -> Weights:
    kernels, biases = zip(*(dense(state, f"{head}.context_matrix") for head in heads), strict=True)
    queries = [state[f"{head}.context_vector.weight"] for head in heads]
    return [np.concatenate(kernels, axis=1), np.concatenate(biases), np.concatenate(queries)]


def bidirectional_gru(state: State, prefix: str) -> Weights:
    weights = []
    for direction in ("l0", "l0_reverse"):
        kernel, recurrent, *biases = (
            _keras_gates(state[f"{prefix}.{name}_{direction}"])
            for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        weights += [kernel.T, recurrent.T, np.stack(biases)]
    return weights


def skip_gru(state: State, prefix: str) -> Weights:
    return dense(state, f"{prefix}.residual_connection") + bidirectional_gru(state, f"{prefix}.gru")


def by_layer(layers: Mapping[str, Weights]) -> State:
    return {f"{name}/{index}": array for name, arrays in layers.items() for index, array in enumerate(arrays)}


def _keras_gates(tensor: np.ndarray) -> np.ndarray:
    reset, update, new = np.split(tensor, 3)
    return np.concatenate([update, reset, new])
