"""Stage-typical signals in µV: rhythms whose strength follows the stage, and transient events."""

from collections.abc import Callable

import numpy as np
import scipy

from dsn_lite.datasets.simulator.stages import Course
from dsn_lite.recordings.filters import Samples
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS

Waveform = Callable[[Samples], Samples]

# Root mean square in µV, or events an epoch, in W, N1, N2, N3 and REM.
_DELTA = (6, 8, 9, 9, 7)
_THETA = (4, 8, 8, 8, 8)
_ALPHA = (13, 4, 3, 3, 3.5)
_BETA = (5, 2.8, 1.8, 1.2, 2.4)
_MUSCLE_TONE = (14, 7, 5, 4.5, 1.5)
_SLOW_EYE_ROLL = (14, 32, 5, 4, 8)
_HEART_BEATS_A_MINUTE = (72, 64, 60, 58, 66)
_SPINDLES = (0, 0.05, 2.5, 0.8, 0)
_K_COMPLEXES = (0, 0.05, 1.2, 0.6, 0)
_SACCADES = (4, 0.2, 0, 0, 7)
_BLINKS = (4, 0.2, 0, 0, 0)
_TWITCHES = (1.5, 0.3, 0.1, 0.05, 0.6)
_SLOW_WAVES_AT_FULL_DEPTH = 42


class Sleeper:
    """The physiological signals of one person's night. Each call draws new random values, so call each method once."""

    def __init__(self, course: Course, rate: int, random: np.random.Generator) -> None:
        self.course, self.rate, self.random = course, rate, random
        self.length = len(course.stages) * EPOCH_SECONDS * rate

    def eeg(self, frontal: float) -> tuple[Samples, Samples]:
        """Return a central lead, and one further to the front (`frontal` = 1) or the back (-1) of the head."""
        alpha_peak, spindle_peak = self.random.uniform(8.8, 11), self.random.uniform(12.2, 14)
        slow = self._rhythm(
            0.5, 2, np.take(_DELTA, self.course.stages) + _SLOW_WAVES_AT_FULL_DEPTH * self.course.depth**1.3
        )
        slow += self._events(_K_COMPLEXES, 1.2, 85, lambda t: -np.sin(2 * np.pi * t / 1.2) * _bump(t))
        alpha = self._rhythm(alpha_peak - 1, alpha_peak + 1, np.take(_ALPHA, self.course.stages))
        spindles = self._events(_SPINDLES, 1.5, 26, lambda t: np.sin(2 * np.pi * spindle_peak * t) * _bump(t))
        leads = []
        for place in (0, frontal):
            own = self._rhythm(2, 7, np.take(_THETA, self.course.stages)) + self._rhythm(
                14, 32, np.take(_BETA, self.course.stages)
            )
            shared = (1 + 0.3 * place) * slow + (1 - 0.5 * place) * alpha + (1 - 0.3 * abs(place)) * spindles
            leads.append(own + shared + self._background())
        return leads[0], leads[1]

    def eyes(self) -> Samples:
        saccades = self._events(
            _SACCADES, 1.5, 90, lambda t: (1 - np.exp(-t / 0.04)) * np.exp(-t / 0.35), either_sign=True
        )
        blinks = self._events(_BLINKS, 0.35, 110, _bump)
        return saccades + blinks + self._rhythm(0.15, 0.5, np.take(_SLOW_EYE_ROLL, self.course.stages))

    def chin(self) -> Samples:
        bursts = 1 + np.abs(self._events(_TWITCHES, 0.6, 3, _bump))
        return self._rhythm(12, 0.47 * self.rate, np.take(_MUSCLE_TONE, self.course.stages)) * bursts

    def heart(self) -> Samples:
        """Return an ECG whose R waves are 1 µV high."""
        per_minute = self._along_night(
            np.take(_HEART_BEATS_A_MINUTE, self.course.stages) * self.random.uniform(0.85, 1.15)
        )
        breathing = 1 + 0.05 * np.sin(2 * np.pi * 0.25 * np.arange(self.length) / self.rate)
        beats = np.flatnonzero(np.diff(np.cumsum(per_minute * breathing / 60 / self.rate).astype(int)))
        time = np.arange(round(-0.25 * self.rate), round(0.4 * self.rate)) / self.rate
        waves = (
            (0.12, -0.17, 0.025),
            (-0.12, -0.035, 0.012),
            (1, 0, 0.013),
            (-0.22, 0.035, 0.013),
            (0.22, 0.19, 0.03),
        )  # P, Q, R, S, T
        shape = np.sum(
            [height * np.exp(-0.5 * ((time - centre) / width) ** 2) for height, centre, width in waves], axis=0
        )
        return self._placed(beats, np.ones(len(beats)), shape)

    def _rhythm(self, low: float, high: float, strengths: Samples) -> Samples:
        band = scipy.signal.butter(2, (low, high), "bandpass", fs=self.rate, output="sos")
        noise = scipy.signal.sosfilt(band, self.random.standard_normal(self.length))
        personal, passing = self.random.lognormal(0, 0.15), self.random.lognormal(0, 0.2, len(strengths))
        return noise / noise.std() * self._along_night(strengths * personal * passing)

    def _background(self) -> Samples:
        pole = np.exp(-2 * np.pi * 1.5 / self.rate)
        noise = scipy.signal.lfilter([1], [1, -pole], self.random.standard_normal(self.length))
        return 5 * noise / noise.std()

    def _events(
        self,
        per_epoch: tuple[float, ...],
        seconds: float,
        height: float,
        waveform: Waveform,
        *,
        either_sign: bool = False,
    ) -> Samples:
        epochs = np.repeat(
            np.arange(len(self.course.stages)), self.random.poisson(np.take(per_epoch, self.course.stages))
        )
        starts = ((epochs + self.random.random(len(epochs))) * EPOCH_SECONDS * self.rate).astype(int)
        heights = (
            height
            * self.random.lognormal(0, 0.25, len(starts))
            * self.random.choice((1, -1) if either_sign else (1,), len(starts))
        )
        return self._placed(starts, heights, waveform(np.arange(round(seconds * self.rate)) / self.rate))

    def _placed(self, starts: np.ndarray, heights: Samples, shape: Samples) -> Samples:
        places = starts[:, None] + np.arange(len(shape))
        return np.bincount(places.ravel(), np.outer(heights, shape).ravel(), self.length)[: self.length].astype(
            np.float64
        )

    def _along_night(self, per_epoch: Samples) -> Samples:
        """Expand one value per epoch to every sample, with linear ramps of 10 s between epochs."""
        knots = (np.arange(len(per_epoch))[:, None] * EPOCH_SECONDS + (5, 25)).ravel() * self.rate
        return np.interp(np.arange(self.length), knots, np.repeat(per_epoch, 2))


def _bump(time: Samples) -> Samples:
    return np.hanning(len(time))
