"""Sends the accompaniment to an instrument on time, and leaves nothing sounding."""

from __future__ import annotations

import time
from collections import Counter

import mido

from follower.devices.flow import Instrument, Step

_HOLDING_PEDALS = (64, 66)  # sustain and sostenuto
# A note this late is worse than none: after a freeze they would all come at once.
STALE_S = 0.25


class HeldNotes:
    """Which keys and pedals a stream of messages has left down."""

    def __init__(self) -> None:
        self._keys: Counter[tuple[int, int]] = Counter()
        self._pedals: set[tuple[int, int]] = set()

    def __bool__(self) -> bool:
        return bool(self._keys)

    def observe(self, message: mido.Message) -> None:
        if is_strike(message):
            self._keys[message.channel, message.note] += 1
        elif message.type in ("note_on", "note_off"):
            self._keys -= Counter([(message.channel, message.note)])
        elif message.type == "control_change" and message.control in _HOLDING_PEDALS:
            change = self._pedals.add if message.value else self._pedals.discard
            change((message.channel, message.control))

    def releases(self) -> list[mido.Message]:
        """One message for each, since some synthesisers ignore all-notes-off."""
        keys = [mido.Message("note_off", channel=c, note=n) for c, n in self._keys.elements()]
        return keys + [
            mido.Message("control_change", channel=channel, control=control, value=0)
            for channel, control in sorted(self._pedals)
        ]


def is_strike(message: mido.Message) -> bool:
    return bool(message.type == "note_on" and message.velocity)


class NotePlayer:
    """An Output."""

    def __init__(self, instrument: Instrument) -> None:
        self.name = instrument.name
        self._instrument = instrument
        self._held = HeldNotes()
        self._owed: list[mido.Message] = []  # releases that a failing instrument refused

    def wants(self, step: Step) -> bool:
        return bool(step.events)

    def take(self, step: Step) -> None:
        try:
            while self._owed:
                self._send(self._owed[-1])
                self._owed.pop()
            for event in step.notes:
                early_s = step.zero_wall_s + event.time - time.perf_counter()
                if early_s > 0:
                    time.sleep(early_s)  # finer than a timed wait on a lock, above all on Windows
                if early_s > -STALE_S or not is_strike(event.message):
                    self._send(event.message)
        except Exception:
            self._owed = self._held.releases()
            raise

    def close(self) -> None:
        for message in self._held.releases():
            self._send(message)

    def _send(self, message: mido.Message) -> None:
        self._instrument.send(message)
        self._held.observe(message)
