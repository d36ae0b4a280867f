"""Give each part a MIDI channel of its own, while there are enough."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from follower.score.model import DRUM_CHANNEL, Part

MELODIC_CHANNELS = tuple(channel for channel in range(16) if channel != DRUM_CHANNEL)


def separate_channels(parts: Sequence[Part]) -> tuple[Part, ...]:
    """The first part on a channel keeps it. Past fifteen, like instruments share."""
    owners: dict[int, int] = {}
    for index, part in enumerate(parts):
        if not part.drums and part.channel != DRUM_CHANNEL:
            owners.setdefault(part.channel, index)
    # Instruments that have no channel yet choose first.
    has_channel = {parts[index].program for index in owners.values()}
    first_of_kind = {part.program: index for index, part in reversed(list(enumerate(parts)))}
    urgent = {index for program, index in first_of_kind.items() if program not in has_channel}
    result = list(parts)
    for index in sorted(range(len(parts)), key=lambda index: index not in urgent):
        part = parts[index]
        if part.drums:
            channel = DRUM_CHANNEL
        elif owners.get(part.channel) == index:
            continue
        elif free := [channel for channel in MELODIC_CHANNELS if channel not in owners]:
            channel = free[0]
            owners[channel] = index
        else:
            channel = min(owners, key=lambda c: abs(parts[owners[c]].program - part.program))
        result[index] = replace(part, channel=channel)
    return tuple(result)
