"""A network as a functional Keras model from windows to probabilities, with its description inside the graph."""

from collections.abc import Callable, Iterable
from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered


@registered
class Description(keras.Operation):
    """Passes a tensor on unchanged, and holds as JSON what its network takes: the preprocessing, the leads and more.

    As a step of the graph it goes wherever the graph goes: into a clone, a file, or a model with another head. It is
    no layer, so it has no place in `model.layers`.
    """

    def __init__(self, content: str | None = None, name: str | None = None) -> None:
        super().__init__(name=name)
        self.content = content

    def call(self, values: Tensor) -> Tensor:
        return values

    def compute_output_spec(self, values: Tensor) -> Tensor:
        return keras.KerasTensor(values.shape, values.dtype)

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "content": self.content}


@registered
class ToProbabilities(keras.Operation):
    """A softmax in float32 after a user's logits. It is no layer, so the user's last layer stays the model's last."""

    def call(self, logits: Tensor) -> Tensor:
        return ops.softmax(ops.cast(logits, "float32"))

    def compute_output_spec(self, logits: Tensor) -> Tensor:
        return keras.KerasTensor(logits.shape, "float32")


def description_in(graph: keras.Model) -> Description | None:
    """Find the graph's description. A graph that was wrapped has two, and the later one counts."""
    operations = getattr(graph, "operations", ())
    return next((step for step in reversed(operations) if isinstance(step, Description)), None)


def window_inputs(shape: tuple[int | None, ...], takes_positions: bool) -> list[Tensor]:
    """Make the inputs for windows of (context, channels, samples), and for their epochs' positions in the night."""
    windows = keras.Input(shape, name="windows")
    return [windows, keras.Input(shape[:1], name="positions")] if takes_positions else [windows]


def paper_graph(network: Callable[..., Tensor], inputs: list[Tensor]) -> keras.Model:
    """Wire a paper's network, which is a function from the inputs to the logits."""
    windows, *positions = inputs
    logits = network(Description(name="description")(windows), *positions)
    probabilities = keras.layers.Softmax(name="stage_probabilities", dtype="float32")(logits)
    return keras.Model(structured(inputs), probabilities)


def continued_graph(network: keras.Model, inputs: list[Tensor], gives_probabilities: bool) -> keras.Model:
    """Add a description to a user's network, and a softmax if it gives logits. The result shares its layers.

    A network that has no graph of its own, since it is a subclass, is called on `inputs` as one layer.
    """
    if type(network).__module__.startswith("keras.") and getattr(network, "inputs", None):
        inputs, [outputs] = network.inputs, network.outputs
    else:
        outputs = network(structured(inputs))
    # Keras's automatic names could clash with those in a network that another process has stored.
    suffix = len(getattr(network, "operations", ()))
    outputs = Description(name=f"description_after_{suffix}")(outputs)
    if not gives_probabilities:
        outputs = ToProbabilities(name=f"probabilities_after_{suffix}")(outputs)
    return keras.Model(structured(inputs), outputs)


def cut(inputs: Any, outputs: Any) -> keras.Model | None:
    """Return the part of a graph between these tensors, for windows of any length.

    The result is None if the outputs depend on other tensors too, as after a user has added a connection.
    """
    try:
        part = keras.Model(inputs, outputs)
    except ValueError:
        return None
    part.input_spec = None
    return part


def in_turn(layers: Iterable[keras.layers.Layer], values: Tensor) -> Tensor:
    """Call each layer on the output of the one before."""
    for layer in layers:
        values = layer(values)
    return values


def structured(inputs: list[Tensor]) -> Any:
    """Arrange a graph's inputs as its batches hold them: the windows alone, or a pair with their positions."""
    return tuple(inputs) if len(inputs) > 1 else inputs[0]
