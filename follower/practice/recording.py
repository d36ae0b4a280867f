"""Records a run as a take, so that a crash leaves a whole file of nearly all of it."""

from __future__ import annotations

import os
import wave
from collections.abc import Callable
from datetime import datetime

import numpy as np

from follower.devices.flow import Source, Step
from follower.devices.recorders import PlayerSound
from follower.errors import FollowerError
from follower.practice.takes import Take, Takes, name_take

_SAVE_EVERY_S = 0.25


class TakeRecorder:
    """An Output. It saves the input as 16-bit WAV, whose header is right after every write."""

    def __init__(
        self,
        takes: Takes,
        source: Source,
        solo: list[str],
        split: str,
        done: Callable[[Take], object] = str,
    ) -> None:
        self.recorded = Take(name_take(datetime.now()), solo, split)
        self.path = takes.path(self.recorded, "wav")
        self.name = str(self.path)
        self._done = done
        self._player = PlayerSound(source.sample_rate, gives_midi=source.gives_midi)
        self._timed = bool(source.period_s)
        self._unsaved = bytearray()
        self._most_unsaved = 2 * round(_SAVE_EVERY_S * source.sample_rate)
        takes.keep(self.recorded)
        try:
            self._file = self.path.open("xb")
        except OSError as error:
            raise FollowerError(f"cannot save {self.name}: {error.strerror}; check it") from None
        self._wave = wave.Wave_write(self._file)
        self._wave.setparams((1, 2, source.sample_rate, 0, "NONE", ""))

    def wants(self, step: Step) -> bool:
        return True

    def take(self, step: Step) -> None:
        self._unsaved += np.rint(self._player.of(step.block) * 32767).astype(np.int16).tobytes()
        if len(self._unsaved) >= self._most_unsaved:
            self._save()

    def close(self) -> None:
        with self._file, self._wave:
            self._save()
        self._done(self.recorded)

    def _save(self) -> None:
        self._wave.writeframes(bytes(self._unsaved))
        self._unsaved.clear()
        self._file.flush()
        if self._timed:  # a file that is read at speed can be read again
            os.fsync(self._file.fileno())
