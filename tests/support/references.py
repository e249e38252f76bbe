"""The inputs of the twelve steps that were run in the authors' programs, rebuilt by the references' rules."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from dsn_lite import read_hypnogram, read_recording
from dsn_lite.training.cache import CachedNight


def reference_night(real, reference, folder, *, rate, gain, channels):
    """One real lead, without the papers' filters. Channel j is that lead 200 j epochs later."""
    recording = read_recording(real("nights/ucddb018.edf"))
    values = recording.read(recording.channels[0].label).values.astype(np.float64)
    hypnogram = read_hypnogram(real("nights/ucddb018.scoring.csv"))
    lead = (gain * resample_poly(values - np.median(values), rate // 4, 32)).reshape(len(hypnogram), -1)
    np.testing.assert_allclose(lead[[0, 400, 821], :8], reference["signal_check"], rtol=1e-5, atol=1e-6)
    epochs = np.stack([np.roll(lead, -200 * channel, axis=0) for channel in range(channels)], axis=1)
    epochs.astype("<f4").tofile(folder / "epochs.f32")
    return CachedNight(None, folder / "epochs.f32", epochs.shape, hypnogram, np.ones(len(epochs), bool), (), ())


def reference_start(reference):
    random, weights = np.random.RandomState(0), {}
    for name, shape, bound, centre in zip(
        *(reference[key] for key in ("names", "shapes", "start_bound", "start_centre")), strict=True
    ):
        weights[str(name)] = (random.uniform(-1, 1, shape[shape > 0]) * bound + centre).astype(np.float32)
    sums = [array.sum(dtype=np.float64) for array in weights.values()]
    np.testing.assert_allclose(sums, reference["start_sums"], atol=1e-3)
    return weights


def cut(batches, centres, signs=1):
    """The batch that training would cut around these epochs, without its random choices of channels."""
    batches = replace(batches, recipe=replace(batches.recipe, channel_count=None, channel_dropout=0.0))
    rows = np.stack(np.broadcast_arrays(0, centres, signs), axis=1).astype(np.int32)
    return batches.batch(rows[None], 0, 0)
