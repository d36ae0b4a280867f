"""MIDI ports, on every MIDI system that python-rtmidi can reach."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import mido

from follower.devices.choice import choose
from follower.devices.native import hushed
from follower.errors import FollowerError
from follower.score.text import clean_text

Direction = Literal["input", "output"]

VIRTUAL = "virtual"  # in place of a port's name: make a port for other programs to connect to
_CLIENT = "follower"
# A port cannot report how slow the synthesiser behind it is. This is typical of one.
_SYNTHESISER_LATENCY_S = 0.010


@dataclass(frozen=True)
class MidiPort:
    name: str
    system: int  # rtmidi's number for ALSA, JACK, CoreMIDI or Windows MM
    index: int


def _library() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        cure = (
            "pip install python-rtmidi"
            if isinstance(error, ModuleNotFoundError)
            else "install the library that it names (Debian, Ubuntu: apt install libasound2)"
        )
        raise FollowerError(
            f"MIDI ports need python-rtmidi ({clean_text(str(error))}); {cure}"
        ) from None
    return rtmidi


def _client(system: int, direction: Direction) -> Any:
    library = _library()
    return (library.MidiIn if direction == "input" else library.MidiOut)(system, _CLIENT)


def _ports_by_system(direction: Direction) -> dict[int, list[str]]:
    library = _library()
    found = {}
    for system in library.get_compiled_api():
        with hushed(), suppress(library.RtMidiError):
            client = _client(system, direction)
            try:
                if system != library.API_RTMIDI_DUMMY:
                    found[system] = client.get_ports()
            finally:
                client.delete()
    if not found:
        raise FollowerError(
            "no MIDI system is running; start JACK or load ALSA's sequencer (modprobe snd-seq), "
            "or leave the MIDI ports out"
        )
    return found


def list_midi_ports(direction: Direction) -> list[MidiPort]:
    return [
        MidiPort(clean_text(name), system, index)
        for system, names in _ports_by_system(direction).items()
        for index, name in enumerate(names)
    ]


def find_midi_port(wanted: str, direction: Direction) -> MidiPort | None:
    """None stands for a virtual port."""
    if wanted.casefold() == VIRTUAL:
        return None
    ports = list_midi_ports(direction)
    return ports[choose(wanted, [port.name for port in ports], f"MIDI {direction}")]


def _open(port: MidiPort | None, direction: Direction, purpose: str) -> Any:
    system = port.system if port else next(iter(_ports_by_system(direction)))
    try:
        with hushed():
            client = _client(system, direction)
            if port:
                client.open_port(port.index, purpose)
            else:
                client.open_virtual_port(purpose)
    except (NotImplementedError, _library().UnsupportedOperationError):
        raise FollowerError(
            "this system has no virtual MIDI ports; make a port with loopMIDI and give its name"
        ) from None
    except _library().RtMidiError as error:
        raise FollowerError(
            f"cannot open MIDI {direction} {port.name if port else VIRTUAL}: "
            f"{clean_text(str(error))}; close any program that holds it"
        ) from None
    return client


def _close(client: Any) -> None:
    with hushed(), suppress(Exception):
        client.close_port()
        client.delete()


class MidiOutput:
    """An Instrument. `purpose` names our end of the connection."""

    latency_s = _SYNTHESISER_LATENCY_S

    def __init__(self, port: MidiPort | None, purpose: str) -> None:
        self.name = port.name if port else f"{_CLIENT}:{purpose}"
        self._client = _open(port, "output", purpose)
        self._sending = threading.Lock()  # notes and page turns may share a port

    def send(self, message: mido.Message) -> None:
        with self._sending:
            self._client.send_message(message.bytes())

    def close(self) -> None:
        # Freeing a port under a send that hangs would crash.
        if self._sending.acquire(timeout=0.2):
            _close(self._client)


class MidiInput:
    """Calls each of `listeners` with every message, on a thread of the MIDI system."""

    def __init__(self, port: MidiPort | None, purpose: str) -> None:
        self.name = port.name if port else f"{_CLIENT}:{purpose}"
        self.listeners: list[Callable[[mido.Message], None]] = []
        self._client = _open(port, "input", purpose)
        self._closing = threading.Event()
        # RtMidi's own callback can deadlock with closing the port, as both want the GIL.
        self._reader = threading.Thread(target=self._read, name=self.name, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        _close(self._client)

    def _read(self) -> None:
        while not self._closing.wait(0.002):
            while received := self._client.get_message():
                try:
                    message = mido.Message.from_bytes(received[0])
                except ValueError:
                    continue
                for listener in self.listeners:
                    listener(message)
