"""The files that a performance is saved to."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from follower.devices.flow import Output, Source
from follower.devices.recorders import (
    DuetWriter,
    EventLog,
    MidiFileWriter,
    PlayerSound,
    sound_format,
)
from follower.devices.synth import open_synth
from follower.errors import FollowerError
from follower.score.text import clean_text
from follower.settings.files import write_atomically


@dataclass(frozen=True)
class Saving:
    events: Path | None = None
    midi: Path | None = None
    audio: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.events, self.midi, self.audio) if path is not None]

    def check(self, inputs: Iterable[Path]) -> None:
        check_outputs(self.paths, inputs)
        if self.audio:
            sound_format(self.audio, sample_rate=0)

    def open(self, source: Source, soundfont: str) -> list[Output]:
        """This empties the files, so it comes after all else that can fail."""
        recorders: list[Output] = []
        path = None
        try:
            if path := self.audio:
                player = PlayerSound(source.sample_rate, gives_midi=source.gives_midi)
                synth = open_synth(source.sample_rate, soundfont)
                recorders.append(DuetWriter(path, source.sample_rate, player, synth))
            if path := self.events:
                recorders.append(EventLog(path))
        except OSError as error:
            raise _refusal(path, error.strerror, "choose another place") from None
        return recorders + ([MidiFileWriter(self.midi)] if self.midi else [])


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any file is touched, what would fail or destroy something."""
    taken = dict.fromkeys(inputs, "an input")
    for path in outputs:
        for other, role in taken.items():
            if _same_file(path, other):
                raise _refusal(path, f"it is also {role}", "choose another name")
        taken[path] = "another output"
        _check_writable(path)


def save(path: Path, content: bytes) -> None:
    """Whole or not at all, unless it is a pipe or a device."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
        else:
            write_atomically(path, content)
    except OSError as error:
        raise _refusal(path, error.strerror, "choose another place") from None
    except FollowerError as error:
        raise FollowerError(f"{clean_text(str(path))}: {error}") from None


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _check_writable(path: Path) -> None:
    try:
        existed = path.exists()
        if not path.is_fifo():  # opening one waits for its reader, and closing it hangs up
            path.open("ab").close()
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise _refusal(path, error.strerror, "choose a file in a folder you can write to") from None


def _refusal(path: Path | None, cause: str | None, cure: str) -> FollowerError:
    return FollowerError(f"cannot save {clean_text(str(path))}: {cause}; {cure}")
