"""Live sound out: a synthesiser, and with it the recording that is being followed."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import mido
import numpy as np

from follower.devices.flow import Samples
from follower.devices.portaudio import close_stream, find_sound_device, start_stream
from follower.devices.synth import Synth, render_messages
from follower.errors import FollowerError

# Less answers sooner; more rides out a busy moment without a crackle.
_LEAST_BUFFER_S = 0.012
_RING_OUT_S = 0.15  # lets released notes die away before the stream is cut
_MIX_GAIN = 0.7  # headroom for a recording and the synthesiser together
_FIRST_BLOCK_S = 2.0


class Speakers:
    """An Instrument. Each message sounds one block after it is sent, to the sample."""

    def __init__(self, wanted: str, make_synth: Callable[[int], Synth]) -> None:
        device = find_sound_device(wanted, "output")
        self.name = device.name
        self.sample_rate = device.sample_rate
        self._synth = make_synth(device.sample_rate)
        self._sent: deque[tuple[float, mido.Message]] = deque()
        self._along: deque[Samples] = deque()
        self._along_wall_s: float | None = None
        self._along_frames: int | None = None  # of silence still to come before it; None: unknown
        self._resampler: _LinearResampler | None = None
        self._block_s = 0.0
        self._failure: Exception | None = None
        self._stream = start_stream(
            device,
            "output",
            self._fill,
            channels=min(device.channels, 2),
            latency_s=max(device.low_latency_s, _LEAST_BUFFER_S),
        )
        deadline = time.perf_counter() + _FIRST_BLOCK_S
        while not self._block_s and time.perf_counter() < deadline:
            time.sleep(0.002)
        self.latency_s = float(self._stream.latency) + self._block_s

    def send(self, message: mido.Message) -> None:
        if self._failure or not self._stream.active:
            raise FollowerError(f"it has stopped ({self._failure or 'was it unplugged?'})")
        self._sent.append((time.perf_counter(), message))

    def play_along(self, samples: Samples, sample_rate: int, start_wall_s: float) -> None:
        """Queue the next piece of a recording, to sound with a note sent at `start_wall_s`."""
        self._resampler = self._resampler or _LinearResampler(sample_rate / self.sample_rate)
        if self._stream.active:
            self._along.append(self._resampler.convert(np.nan_to_num(samples).clip(-1, 1)))
        if self._along_wall_s is None:
            self._along_wall_s = start_wall_s

    def close(self) -> None:
        self._along.clear()
        time.sleep(_RING_OUT_S)
        close_stream(self._stream)
        self._synth.close()

    def _fill(self, out: Samples, frames: int, _times: Any, _status: Any) -> None:
        out.fill(0)
        try:
            self._block_s = frames / self.sample_rate
            start_wall_s = time.perf_counter() - self._block_s
            due = [self._sent.popleft() for _ in range(len(self._sent))]
            placed = [(round((at - start_wall_s) * self.sample_rate), m) for at, m in due]
            stereo = render_messages(self._synth, placed, frames)
            if self._along_wall_s is not None:
                along = self._next_along(frames, self._along_wall_s - start_wall_s)
                stereo = ((stereo + along[:, None]) * _MIX_GAIN).clip(-1, 1)
            if out.shape[1] == 1:
                out[:, 0] = stereo.mean(axis=1)
            else:
                out[:, :2] = stereo
        except Exception as error:  # raised here it would reach nobody
            self._failure = error

    def _next_along(self, frames: int, starts_in_s: float) -> Samples:
        if self._along_frames is None:
            self._along_frames = round(starts_in_s * self.sample_rate)
        out = np.zeros(frames, np.float32)
        at = self._along_frames  # negative when the recording is behind: that much is skipped
        while at < frames:
            try:
                piece = self._along.popleft()
            except IndexError:
                break
            if at + len(piece) > frames:
                self._along.appendleft(piece[frames - at :])
                piece = piece[: frames - at]
            if at + len(piece) > 0:
                out[max(at, 0) : at + len(piece)] = piece[max(-at, 0) :]
            at += len(piece)
        self._along_frames = at - frames
        return out


class _LinearResampler:
    """Good enough to listen along with. Nothing that is followed or saved passes through it."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._next = 1.0
        self._last = np.zeros(1, np.float32)

    def convert(self, samples: Samples) -> Samples:
        known = np.concatenate([self._last, samples])
        places = np.arange(self._next, len(samples), self._step)
        self._next += len(places) * self._step - len(samples)
        self._last = known[-1:]
        return np.asarray(np.interp(places, np.arange(len(known)), known), np.float32)
