"""Live sound in."""

from __future__ import annotations

import queue
import statistics
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from follower.devices.flow import Block, Samples, channels_to_mono, silent_block
from follower.devices.portaudio import close_stream, find_sound_device, start_stream
from follower.errors import FollowerError

# Sound servers claim 32 channels or more, which are copies of the first two.
_MOST_REAL_CHANNELS = 24
_TRIAL_S = 0.12  # longer finds the period more surely, and delays the start
_WAKE_UP_S = 5.0  # a Bluetooth headset takes seconds to deliver its first sound
_SAME_BURST_S = 0.001
_MUTE_S = 1.0  # of exact zeros, which no working microphone gives


class Microphone:
    """A Source. What comes before the first `read` is thrown away."""

    gives_midi = False

    def __init__(self, wanted: str, warn: Callable[[str], object]) -> None:
        device = find_sound_device(wanted, "input")
        self.name = device.name
        self.sample_rate = device.sample_rate
        self.overflows = 0
        self._warn = warn
        self._zeros_s = 0.0
        self._warned_mute = False
        self._arrivals: queue.SimpleQueue[tuple[Samples, float]] = queue.SimpleQueue()
        self._keeping = True
        self._stream = start_stream(
            device,
            "input",
            self._receive,
            channels=device.channels if device.channels <= _MOST_REAL_CHANNELS else 2,
            latency_s=device.low_latency_s,
        )
        self.latency_s = float(self._stream.latency)
        try:
            self.period_s = self._time_deliveries()
        except BaseException:
            self.close()
            raise
        self._keeping = False

    def read(self, timeout_s: float) -> Block | None:
        if not self._keeping:
            self._arrivals = queue.SimpleQueue()
            self._keeping = True
        try:
            frames, arrived_wall_s = self._arrivals.get(timeout=timeout_s)
        except queue.Empty:
            return None
        seconds = len(frames) / self.sample_rate
        self._zeros_s = 0.0 if frames.any() else self._zeros_s + seconds
        if self._zeros_s > _MUTE_S and not self._warned_mute:
            self._warned_mute = True
            self._warn(
                f"{self.name} gives only silence; unmute it, "
                "and allow this program to use the microphone"
            )
        return Block(seconds, channels_to_mono(frames), (), arrived_wall_s)

    def silence(self, seconds: float) -> Block:
        return silent_block(seconds, self.sample_rate)

    def close(self) -> None:
        close_stream(self._stream)

    def _receive(self, frames: Samples, _count: int, _times: Any, status: Any) -> None:
        self.overflows += status.input_overflow
        if self._keeping:
            self._arrivals.put((frames.copy(), time.perf_counter()))

    def _time_deliveries(self) -> float:
        """Some systems deliver several blocks at once, so the block size is not the period."""
        arrivals: list[float] = []
        block_s = 0.0
        while len(arrivals) < 3 or arrivals[-1] - arrivals[0] < _TRIAL_S:
            block = self.read(_WAKE_UP_S)
            if block is None or block.arrived_wall_s is None:
                raise FollowerError(
                    f"{self.name} delivers no sound; reconnect it, "
                    "or choose another from `follower devices`"
                )
            arrivals.append(block.arrived_wall_s)
            block_s = block.seconds
        gaps = [b - a for a, b in pairwise(arrivals) if b - a > _SAME_BURST_S] or [block_s]
        return block_s * max(1, round(statistics.median_low(gaps) / block_s))
