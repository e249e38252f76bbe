"""The night report's drawings, as SVG paths, bytes and one PNG. Matplotlib would take longer than the staging does."""

import io
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.hypnogram import UNSCORED, runs_of
from dsn_lite.report.night.plots import TOP_DOWN

SPECTRUM_HZ = 25
# A trace is a byte a point. Half of the levels fill its lane, and the rest reach into the neighbouring ones.
LANE_LEVELS = 128
_SEGMENT_SECONDS = 4
# Points of the viridis colour map.
_SHADES = np.array([(68, 1, 84), (65, 68, 135), (42, 120, 142), (34, 168, 132), (122, 209, 81), (253, 231, 37)])
_BLANK = 255  # the palette's last colour, a grey


def rows_of(stages: NDArray[np.integer]) -> NDArray[np.integer]:
    """Each stage's row in the hypnogram, from the top."""
    return np.argsort(TOP_DOWN)[stages]


def hypnogram_path(stages: NDArray[np.integer]) -> str:
    """Return the hypnogram's SVG path. An epoch is 1 wide and a row 1 high. The line breaks where there is no stage."""
    starts = np.flatnonzero(np.diff(stages, prepend=UNSCORED - 1)).tolist()
    steps, each_stage, rows = [], stages.tolist(), rows_of(stages).tolist()
    for start, stop in zip(starts, [*starts[1:], len(stages)], strict=True):
        if each_stage[start] != UNSCORED:
            joined = start and each_stage[start - 1] != UNSCORED
            steps.append(f"{'V' if joined else f'M{start} '}{rows[start] + 0.5}H{stop}")
    return "".join(steps)


def area_path(heights: Floats) -> str:
    """Return an SVG path that fills a box 100 high from the bottom up to each epoch's share."""
    tops = np.rint(100 * (1 - np.nan_to_num(heights))).astype(int).tolist()
    steps = "".join(f"V{top}h1" for top in tops)
    return f"M0 100{steps}V100z"


def bands_path(marked: NDArray[np.bool_], height: int) -> str:
    """Return an SVG path with a rectangle over each run of marked epochs."""
    return "".join(f"M{start} 0H{stop}V{height}H{start}z" for start, stop in runs_of(marked))


def trace_bytes(epochs: NDArray[np.floating], lane_height: float, points: int) -> bytes:
    """Reduce each epoch to `points` bytes around its median. Each bin keeps its extremes, so no peak is lost."""
    bins, length = points // 2, epochs.shape[1]
    per_bin = max(2, -(-length // bins))
    picked = np.arange(bins * per_bin).reshape(bins, per_bin).T * length // (bins * per_bin)
    middle = np.median(epochs[:, :: max(1, length // 200)], axis=1, keepdims=True)
    scaled = (epochs - middle).astype(np.float32) * (LANE_LEVELS / lane_height)
    levels = np.clip(scaled + 128.5, 0, 255).astype(np.uint8)
    if length == points:
        return levels.tobytes()
    samples = [levels.take(columns, axis=1) for columns in picked]
    lowest, highest = reduce(np.minimum, samples), reduce(np.maximum, samples)
    rising = samples[0] <= samples[-1]
    return np.stack([np.where(rising, lowest, highest), np.where(rising, highest, lowest)], axis=-1).tobytes()


def spectrogram_png(epochs: Floats, rate: float, live: NDArray[np.bool_], typical: NDArray[np.bool_]) -> bytes:
    """Draw the mean spectrum of each `live` epoch up to `SPECTRUM_HZ`. The `typical` epochs set the colours' range."""
    length = round(_SEGMENT_SECONDS * rate)
    power = np.zeros((len(epochs), _SEGMENT_SECONDS * SPECTRUM_HZ), np.float32)
    known, window = min(power.shape[1], length // 2), np.hanning(length).astype(np.float32)
    centred = np.empty((len(epochs), length), np.float32)
    for start in range(0, epochs.shape[1] - length + 1, length):
        segment = epochs[:, start : start + length]
        np.subtract(segment, segment.mean(axis=1, keepdims=True), out=centred)
        centred *= window
        spectrum = np.fft.rfft(centred, norm="ortho")[:, 1 : known + 1]
        power[:, :known] += spectrum.real**2 + spectrum.imag**2
    level = np.log10(power + 1e-30)
    low, high = np.percentile(level[typical if typical.any() else slice(None), :known], (2, 99.5))
    shades = np.interp(level, (low, high + 1e-6), (0, _BLANK - 1)).astype(np.uint8)
    shades[~live] = shades[:, known:] = _BLANK
    image, buffer = Image.fromarray(np.ascontiguousarray(shades.T[::-1])), io.BytesIO()
    image.putpalette(_palette())
    image.save(buffer, "PNG", compress_level=1)
    return buffer.getvalue()


def _palette() -> bytes:
    stops = np.linspace(0, _BLANK - 1, len(_SHADES))
    colours = np.stack([np.interp(np.arange(_BLANK), stops, shade) for shade in _SHADES.T], axis=-1)
    return np.vstack([colours, (227, 230, 234)]).astype(np.uint8).tobytes()
