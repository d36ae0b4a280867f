"""The power spectra of one frame under two windows, from a single complex FFT.

NumPy's FFT of the same two rows takes about four times as long, and would be the largest cost of
a frame. This one has the same loop in every pass (Pease's ordering), which vectorises.
"""

import numpy as np

from follower.features.framing import WINDOW_SAMPLES
from follower.jit import Floats, f32, kernel

_HALF = WINDOW_SAMPLES // 2
_PASSES = _HALF.bit_length()
BINS = _HALF + 1


class PairTransform:
    def __init__(self, windows: Floats) -> None:
        self._windows = windows
        passes = np.arange(_PASSES)[:, None]
        angles = -np.pi / _HALF * (np.arange(_HALF) >> passes << passes)
        self._twiddles = np.hstack([np.cos(angles), np.sin(angles)]).astype(np.float32)
        bits = np.arange(WINDOW_SAMPLES) >> passes & 1
        self._order = (bits << passes[::-1]).sum(axis=0).astype(np.uint16)
        self._work = np.zeros((2, 2 * WINDOW_SAMPLES), np.float32)
        self._power = np.zeros((2, BINS), np.float32)

    def power(self, frame: Floats) -> Floats:
        """One row for each window. The next call overwrites it."""
        _transform(frame, self._windows, self._twiddles, self._order, self._work, self._power)
        return self._power


@kernel
def _butterflies(source: Floats, twiddles: Floats, target: Floats) -> None:
    """Each array holds its real parts, then its imaginary parts. Two loops vectorise best."""
    size = WINDOW_SAMPLES
    for i in range(_HALF):
        real, imaginary = source[i] - source[i + _HALF], source[size + i] - source[size + i + _HALF]
        target[2 * i] = source[i] + source[i + _HALF]
        target[2 * i + 1] = real * twiddles[i] - imaginary * twiddles[i + _HALF]
    for i in range(_HALF):
        real, imaginary = source[i] - source[i + _HALF], source[size + i] - source[size + i + _HALF]
        target[size + 2 * i] = source[size + i] + source[size + i + _HALF]
        target[size + 2 * i + 1] = real * twiddles[i + _HALF] + imaginary * twiddles[i]


@kernel
def _transform(
    frame: Floats, windows: Floats, twiddles: Floats, order: np.ndarray, work: Floats, power: Floats
) -> None:
    for i in range(WINDOW_SAMPLES):
        work[0, i] = frame[i] * windows[0, i]
        work[0, WINDOW_SAMPLES + i] = frame[i] * windows[1, i]
    for step in range(_PASSES):
        _butterflies(work[step % 2], twiddles[step], work[1 - step % 2])
    # One signal went in as the real part and one as the imaginary; symmetry parts them again.
    real, imaginary = work[_PASSES % 2], work[_PASSES % 2, WINDOW_SAMPLES:]
    for i in range(BINS):
        up, down = order[i], order[-i & (WINDOW_SAMPLES - 1)]
        a, b, c, d = real[up], imaginary[up], real[down], imaginary[down]
        power[0, i] = f32(0.25) * ((a + c) * (a + c) + (b - d) * (b - d))
        power[1, i] = f32(0.25) * ((a - c) * (a - c) + (b + d) * (b + d))
