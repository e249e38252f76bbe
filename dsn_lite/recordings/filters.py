"""Resampling, band-pass filtering and cutting into epochs.

The filters equal SciPy's, and tests hold them to that. They are matrix products in NumPy because importing
`scipy.signal` takes longer than staging a night.
"""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsn_lite.recordings.hypnogram import EPOCH_SECONDS

Samples = NDArray[np.float64]
Roots = NDArray[np.complex128]

# Bounds the polyphase filter's length; the ratio is then right to 0.1 s in 8 hours, or exact.
_MAX_DENOMINATOR = 200_000
# Beyond this, in either term of the ratio, the filter's matrix is mostly zeros and SciPy is faster.
_MAX_MATRIX_TERM = 160
_BLOCK, _RESAMPLED_BLOCK = 32, 16  # the fewest output samples in one row of a matrix product
_REAL = 1e-12  # A pole this near the real axis counts as real.
_ROWS, _RESAMPLED_ROWS = 4096, 1024  # rows per matrix product, few enough to stay in the processor's cache


def resample(values: Samples, rate: Fraction | int, new_rate: Fraction | int, offset: float = 0) -> Samples:
    """Resample `values - offset` as `scipy.signal.resample_poly` does. The rates need not be whole numbers."""
    up, down = (Fraction(new_rate) / rate).limit_denominator(_MAX_DENOMINATOR).as_integer_ratio()
    if up == down:
        return values - offset if offset else np.asarray(values, np.float64)
    if max(up, down) > _MAX_MATRIX_TERM:
        from scipy.signal import resample_poly

        return resample_poly(values - offset, up, down)
    matrix, reach, step = _resampling_matrix(up, down)
    result = np.empty((len(values) // step + 1, matrix.shape[1]))
    # BLAS cannot treat overlapping windows as a matrix, so take them in turns, within which none overlap.
    turns = -(-len(matrix) // step)
    for at in range(0, len(result), turns * _RESAMPLED_ROWS):
        rows = result[at : at + turns * _RESAMPLED_ROWS]
        start = at * step - reach
        stretch = _stretch(values, start, start + (len(rows) - 1) * step + len(matrix), offset)
        windows = sliding_window_view(stretch, len(matrix))[::step]
        for turn in range(turns):
            np.matmul(windows[turn::turns], matrix, out=rows[turn::turns])
    return result.ravel()[: -(-len(values) * up // down)]


def _stretch(values: Samples, start: int, stop: int, offset: float) -> Samples:
    """Return `values[start:stop] - offset`, padded with zeros where that range exceeds the array."""
    inside, before = values[max(start, 0) : stop].astype(np.float64), max(-start, 0)
    inside -= offset
    after = stop - start - before - len(inside)
    return np.pad(inside, (before, after)) if before or after else inside


def _resampling_matrix(up: int, down: int) -> tuple[Samples, int, int]:
    """Return the polyphase filter as a matrix, with its `reach` and `step`.

    The matrix maps `step` samples, plus `reach` more on each side, to the resampled values of those `step` samples.
    """
    half = 10 * max(up, down)
    taps = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    periods, reach = -(-_RESAMPLED_BLOCK // up), half // up + 1
    old_times = up * np.arange(-reach, periods * down + reach)
    new_times = down * np.arange(periods * up)
    lags = new_times - old_times[:, None]
    matrix = np.where(np.abs(lags) <= half, taps.take(lags + half, mode="clip"), 0.0)
    return matrix * up / taps.sum(), reach, periods * down


def band_pass(values: Samples, order: int, edges: tuple[float, float], rate: float) -> Samples:
    """Apply a Butterworth band-pass forward and backward, as `scipy.signal.filtfilt` does with its default padding."""
    design = _butterworth(order, edges, rate)
    margin = 3 * (2 * order + 1)
    padded = np.pad(values, margin, mode="reflect", reflect_type="odd")
    for direction in (padded, padded[::-1]):
        direction -= direction[0]  # A band-pass ignores a constant, so this starts the pass in its steady state.
        _filter_in_place(direction, *design)
    return padded[margin:-margin]


def _butterworth(order: int, edges: tuple[float, float], rate: float) -> tuple[Roots, Roots, float]:
    """Return the poles, residues and direct term of a Butterworth band-pass.

    Its impulse response is Re Σ residue · pole^n, plus the direct term at n = 0.
    """
    low, high = np.tan(np.pi * np.array(edges) / rate)
    prototype = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order)) * (high - low) / 2
    spread = np.sqrt(prototype**2 - low * high)
    analog = np.concatenate([prototype + spread, prototype - spread])
    poles, zeros = (1 + analog) / (1 - analog), np.repeat([1.0, -1.0], order)  # the bilinear transform
    gain = ((high - low) ** order / np.prod(1 - analog)).real
    other_poles = 1 - poles / poles[:, None] + np.eye(len(poles))
    residues = gain * np.prod(1 - zeros / poles[:, None], axis=1) / np.prod(other_poles, axis=1)
    # Keep one pole of each conjugate pair and double it, since their real parts are equal and the imaginary ones
    # cancel.
    counts = np.select([poles.imag > _REAL, poles.imag > -_REAL], [2, 1], 0)
    return poles[counts > 0], (counts * residues)[counts > 0], float(gain - residues.sum().real)


def _filter_in_place(values: Samples, poles: Roots, residues: Roots, direct: float) -> None:
    """Filter causally in blocks. Each block's output is its own response plus the state carried over in each pole."""
    powers = poles ** np.arange(_BLOCK + 1)[:, None]
    lags = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
    own_response = np.triu((powers @ residues).real[lags]) + direct * np.eye(_BLOCK)
    # Viewed as real, a complex array has each number's two parts side by side.
    to_poles = powers[-2::-1].copy().view(np.float64)
    from_poles = (residues * powers[1:]).conj().view(np.float64).T

    carried = np.zeros((1, len(poles)), np.complex128)
    for at in range(0, len(values), _ROWS * _BLOCK):
        part = values[at : at + _ROWS * _BLOCK]
        blocks = np.concatenate([part, np.zeros(-len(part) % _BLOCK)]).reshape(-1, _BLOCK)
        added = (blocks @ to_poles).view(np.complex128)
        carried = _decaying_sums(np.concatenate([carried[-1:], added]), powers[-1])
        filtered = blocks @ own_response
        filtered += carried[:-1].view(np.float64) @ from_poles
        part[:] = filtered.ravel()[: len(part)]


def _decaying_sums(rows: Roots, decay: Roots) -> Roots:
    """Compute `result[n] = rows[n] + decay * result[n - 1]`, in a logarithmic number of vectorised steps."""
    by_pole = rows.T.copy()
    for sums, factor in zip(by_pole, decay.tolist(), strict=True):
        distance = 1
        while distance < len(rows) and abs(factor) > 1e-17:
            sums[distance:] += factor * sums[:-distance]
            factor, distance = factor**2, 2 * distance
    return by_pole.T.copy()


def cut_epochs(values: Samples, rate: Fraction | int, onset: float, count: int) -> Samples:
    """Cut `count` epochs of 30 s from `onset` seconds. If rounding leaves the last one short, it is filled up."""
    length = int(EPOCH_SECONDS * rate)
    if length == EPOCH_SECONDS * rate:
        part = values[round(onset * rate) :][: count * length]
        if len(part) < count * length:
            part = np.pad(part, (0, count * length - len(part)), mode="edge")
        return part.reshape(count, length)
    starts = np.rint((onset + EPOCH_SECONDS * np.arange(count)) * float(rate)).astype(int)
    windows = sliding_window_view(values, min(length, len(values)))
    return windows[np.minimum(starts, len(windows) - 1)]
