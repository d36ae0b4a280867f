"""Cuts input of any rate and block size into 10 ms hops at 16 kHz."""

from collections.abc import Iterator

import numpy as np

from follower.features.grid import FRAMES_PER_S, HOP_SAMPLES, RATE
from follower.jit import Floats, f32, kernel

WINDOW_SAMPLES = 2048
# Longer rejects aliases better; each one adds 0.06 ms of delay.
_ZERO_CROSSINGS = 5
_PHASES = 160  # exact for the multiples of 8 kHz and 44.1 kHz
_LARGEST_SAMPLE = 1e5  # leaves room for unscaled 16-bit input
_DC_LEAK = 0.995  # a high-pass near 13 Hz


class Framer:
    """Keeps `window`, the newest 128 ms. Its content depends on the samples, not on their cut."""

    def __init__(self, sample_rate: int) -> None:
        self.window = np.zeros(WINDOW_SAMPLES, np.float32)
        self.frames = 0
        self.power = 0.0  # mean square of the newest hop
        self._rate = sample_rate
        self._filters = _design_filters(sample_rate)
        self._kept = self._filters.shape[1] + 1
        self._input = np.zeros(self._kept + sample_rate // FRAMES_PER_S + 1, np.float32)
        self._filled = self._kept
        self._high_pass = np.zeros(2, np.float32)

    def push(self, samples: Floats) -> Iterator[None]:
        """Yield each time that `window` has moved on by one hop."""
        taken, rate = 0, self._rate
        while taken < len(samples):
            start = self.frames * rate // FRAMES_PER_S
            full = self._kept + (self.frames + 1) * rate // FRAMES_PER_S - start
            count = min(full - self._filled, len(samples) - taken)
            self._input[self._filled : self._filled + count] = samples[taken : taken + count]
            self._filled += count
            taken += count
            if self._filled == full:
                offset = self.frames * HOP_SAMPLES * rate - start * RATE
                self.power = _resample(
                    self._input, full, offset, rate, self._filters, self._high_pass, self.window
                )
                self._filled = self._kept
                self.frames += 1
                yield


def _design_filters(rate: int) -> Floats:
    """A windowed sinc for each fraction of an input sample."""
    stretch = max(1.0, rate / RATE)
    taps = 16 * int(np.ceil(2 * _ZERO_CROSSINGS * stretch / 16))
    distance = np.arange(taps) - (taps / 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    filters = np.sinc(0.94 * distance / stretch) * np.cos(np.pi * distance / taps) ** 2
    return np.asarray(filters / filters.sum(axis=1, keepdims=True), np.float32)


@kernel
def _resample(
    samples: Floats,
    filled: int,
    offset: int,
    rate: int,
    filters: Floats,
    high_pass: Floats,
    window: Floats,
) -> float:
    taps = filters.shape[1]
    for i in range(filled):
        # NaN fails the comparison too.
        samples[i] = samples[i] if abs(samples[i]) <= f32(_LARGEST_SAMPLE) else f32(0)
    older = window[HOP_SAMPLES:]
    for i in range(WINDOW_SAMPLES - HOP_SAMPLES):
        window[i] = older[i]
    before, output, power = high_pass[0], high_pass[1], f32(0)
    for n in range(HOP_SAMPLES):
        place = offset + n * rate
        first = np.uint64(place // RATE + 1)
        phase = np.uint64(place % RATE * _PHASES // RATE)
        value = f32(0)
        for tap in range(taps):
            value += filters[phase, tap] * samples[first + np.uint64(tap)]
        output = value - before + f32(_DC_LEAK) * output
        before = value
        window[WINDOW_SAMPLES - HOP_SAMPLES + n] = output
        power += output * output
    # Cut the decay off before it reaches denormal numbers, which are slow.
    high_pass[0], high_pass[1] = before, output if abs(output) > 1e-12 else 0
    for i in range(taps + 1):
        samples[i] = samples[filled - taps - 1 + i]
    return float(power / HOP_SAMPLES)
