"""Exporting a network's two parts from Keras to ONNX, which needs TensorFlow.

The weights are inputs of the graphs, so that one export serves every model of an architecture,
such as the members of an ensemble.
"""

import logging
from collections.abc import Callable

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.recurrent import without_cudnn
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.models.model import Model

_OPSET = 17


def export_graphs(model: Model) -> tuple[dict[str, bytes], dict[str, list[int]]]:
    """Return the graphs `encode` and `classify`, and the weights' shapes by name, in the order of their inputs."""
    import tensorflow as tf
    import tf2onnx

    logging.getLogger("tf2onnx").setLevel(logging.ERROR)
    logging.getLogger("tf2onnx.tfonnx").addFilter(_matters)
    network = model.fresh()
    for layer in network.all_layers():
        if isinstance(layer, LogSpectrogram):
            layer.by_product = True
        if isinstance(layer, keras.layers.RNN):
            # An epoch has a small, fixed number of frames. ONNX Runtime is faster without a loop over them.
            layer.unroll |= layer.path.startswith("frame_gru")
    named = dict(sorted(network.named_variables().items()))
    variables = list(named.values())
    weights = [tf.TensorSpec(variable.shape, name=f"weight_{index}") for index, variable in enumerate(variables)]

    def traced(part: Callable[..., Tensor], *data: tf.TensorSpec) -> tuple[Tensor, list[tf.TensorSpec]]:
        def stateless(*inputs: Tensor) -> Tensor:
            with keras.StatelessScope(list(zip(variables, inputs[len(data) :], strict=True))), without_cudnn(network):
                return tf.identity(part(*inputs[: len(data)]))

        signature = [*data, *weights]
        return tf.function(stateless, input_signature=signature, autograph=False), signature

    channels = len(model.channels) if model.channels else None
    epochs = tf.TensorSpec((None, channels, model.preprocessing.samples), name="epochs")
    encode = traced(network.encode, epochs, tf.TensorSpec((None,), name="positions"))
    encoded = encode[0].get_concrete_function().output_shapes[1:]
    # A night shorter than a window is one short window.
    context = None if model.architecture.stages_whole_window else model.architecture.context
    classify = traced(network.classify, tf.TensorSpec((None, context, *encoded), name="windows"))
    graphs = {}
    for name, (function, signature) in (("encode", encode), ("classify", classify)):
        exported, _ = tf2onnx.convert.from_function(function, signature, opset=_OPSET)
        # Each part gets only the inputs that it reads.
        read = {source for node in exported.graph.node for source in node.input}
        for unused in [source for source in exported.graph.input if source.name not in read]:
            exported.graph.input.remove(unused)
        exported.metadata_props.add(key="encodes", value=str(network.encodes))
        graphs[name] = exported.SerializeToString()
    return graphs, {name: list(variable.shape) for name, variable in named.items()}


def _matters(record: logging.LogRecord) -> bool:
    """Drop tf2onnx's error that it cannot fuse an LSTM whose weights are inputs. The unfused loop is correct."""
    return "rewriter_lstm" not in record.getMessage()
