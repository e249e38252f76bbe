"""The `tf.data` pipeline: batches are cut in parallel and ahead of the model."""

from dsn_lite.layers.backend import Tensor, tf
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.training.batches import Batches, Plan

# Fixed, since tf.data's autotuning would take memory in proportion to the machine's.
_PARALLEL_BATCHES = 4


def batch_shapes(batches: Batches) -> tuple[tuple[int | None, ...], ...]:
    """Of windows, positions and targets."""
    size, context = batches.recipe.batch_size, batches.architecture.context
    _, channels, samples = batches.nights[0].shape
    return (
        (size, context, None if batches.recipe.channel_count else channels, samples),
        (size, context),
        (size, context if batches.architecture.stages_whole_window else 1, len(STAGES)),
    )


def pipeline(batches: Batches, plan: Plan, pass_index: int, steps: range) -> Tensor:
    """A data set of ((windows, positions), targets) for these steps of one pass."""
    shapes = batch_shapes(batches)

    def cut(step: Tensor) -> tuple[tuple[Tensor, Tensor], Tensor]:
        arrays = tf.numpy_function(
            lambda at: batches.batch(plan, pass_index, int(at)), [step], [tf.float32] * 3, stateful=False
        )
        windows, positions, targets = map(tf.ensure_shape, arrays, shapes)
        return (windows, positions), targets

    numbers = tf.data.Dataset.range(steps.start, steps.stop)
    return numbers.map(tf.autograph.experimental.do_not_convert(cut), _PARALLEL_BATCHES, deterministic=True).prefetch(2)
