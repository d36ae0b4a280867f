"""A score from a MIDI file. Each channel of each track that has notes is a part."""

from __future__ import annotations

import math
import re
from collections import defaultdict, deque
from dataclasses import dataclass, field
from operator import itemgetter

from follower.errors import FollowerError
from follower.score import limits
from follower.score.instruments import instrument_name
from follower.score.model import (
    DRUM_CHANNEL,
    QUARTER_TOLERANCE,
    Bar,
    Control,
    Note,
    Part,
    Score,
    Tempo,
    Text,
)
from follower.score.smf import SYSEX, MidiFile, Track, parse_midi
from follower.score.text import clean_text, guess_encoding

TEXT, TRACK_NAME, INSTRUMENT_NAME, LYRIC, MARKER = 0x01, 0x03, 0x04, 0x05, 0x06
PORT, TEMPO, TIME_SIGNATURE = 0x21, 0x51, 0x58
BANK_SELECT = 0
GM2_DRUM_BANK, GM2_MELODY_BANK, XG_DRUM_BANKS = 120, 121, (126, 127)
NOTES_OFF_CONTROLLERS = (120, 123, 124, 125, 126, 127)
DEFAULT_BPM = 120.0
DEFAULT_TICKS_PER_QUARTER = 480
# Drum machines write notes with no length; this is long enough to sound.
SHORTEST_QUARTERS = 1 / 16
_GS_RHYTHM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_XG_ON = re.compile(rb"\x43[\x10-\x1f]\x4c\x00\x00\x7e\x00")

Metre = tuple[int, int]


@dataclass
class _Channel:
    """What one track sends on one channel."""

    notes: list[list[int]] = field(default_factory=list)  # start tick, end tick, pitch, velocity
    controls: list[Control] = field(default_factory=list)


def read_midi(data: bytes) -> Score:
    warnings: list[str] = []
    file = parse_midi(data, warnings)
    if file.format == 2:
        _play_in_turn(file.tracks)
    metas = sorted((meta for track in file.tracks for meta in track.metas), key=itemgetter(0))
    tempos = {tick: 6e7 / us for tick, us in _microseconds_per_quarter(metas, warnings)}
    ticks_per_quarter = _ticks_per_quarter(file.division, tempos, warnings)
    wanted = (TRACK_NAME, INSTRUMENT_NAME, LYRIC, MARKER, *((TEXT,) if _is_karaoke(metas) else ()))
    encoding = guess_encoding([text for _, kind, text in metas if kind in wanted])
    if encoding != "utf-8":
        warnings.append(f"its text is not UTF-8; read it as {encoding}")
    parts = _read_parts(file, ticks_per_quarter, encoding, warnings)
    if not parts:
        raise FollowerError("it has no notes; choose a file with music in it")

    def texts(kind: int) -> list[Text]:
        return [
            Text(tick / ticks_per_quarter, clean_text(text.decode(encoding, "replace")))
            for tick, this_kind, text in metas
            if this_kind == kind
        ]

    title, lyrics = "", texts(LYRIC)
    if _is_karaoke(metas):
        title = next((text[2:] for _, text in texts(TEXT) if text.startswith("@T")), "")
        lyrics = lyrics or [word for word in texts(TEXT) if not word.text.startswith("@")]
    first = file.tracks[0]
    if not title and (len(file.tracks) == 1 or not any(m[1] >> 4 == 9 for m in first.messages)):
        title = _track_text(first, TRACK_NAME, encoding)
    last_onset = max(part.notes[-1].quarter for part in parts)
    end = max(note.quarter + note.length for part in parts for note in part.notes)
    metres = {tick / ticks_per_quarter: metre for tick, metre in _metres(metas, warnings)}
    return Score(
        title=title,
        parts=tuple(parts),
        bars=_lay_bars(metres, last_onset, end),
        tempos=tuple(
            Tempo(tick / ticks_per_quarter, bpm)
            for tick, bpm in ({0: DEFAULT_BPM} | tempos).items()
        ),
        lyrics=tuple(Text(at, word) for at, text in lyrics if (word := text.lstrip("/\\ "))),
        marks=tuple(mark for mark in texts(MARKER) if mark.text),
        warnings=tuple(warnings),
    )


def _is_karaoke(metas: list[tuple[int, int, bytes]]) -> bool:
    return any(kind == TEXT and text.startswith((b"@K", b"@T")) for _, kind, text in metas)


def _play_in_turn(tracks: list[Track]) -> None:
    """The tracks of format 2 follow one another."""
    offset = 0
    for track in tracks:
        track.messages = [(tick + offset, s, a, b) for tick, s, a, b in track.messages]
        track.metas = [(tick + offset, kind, data) for tick, kind, data in track.metas]
        offset = track.end_tick = track.end_tick + offset


def _microseconds_per_quarter(
    metas: list[tuple[int, int, bytes]], warnings: list[str]
) -> list[tuple[int, int]]:
    found = [(tick, data[:3]) for tick, kind, data in metas if kind == TEMPO]
    sound = [(tick, int.from_bytes(data)) for tick, data in found if len(data) == 3 and any(data)]
    if len(sound) < len(found):
        warnings.append("ignored a damaged tempo")
    return sound


def _metres(metas: list[tuple[int, int, bytes]], warnings: list[str]) -> list[tuple[int, Metre]]:
    found = [(tick, data) for tick, kind, data in metas if kind == TIME_SIGNATURE]
    sound = [(tick, (d[0], 2 ** d[1])) for tick, d in found if len(d) >= 2 and d[0] and d[1] <= 6]
    if len(sound) < len(found):
        warnings.append("ignored a damaged time signature")
    return sound


def _ticks_per_quarter(division: int, tempos: dict[int, float], warnings: list[str]) -> float:
    """With SMPTE time a tick is a fixed time, so `tempos` is cut down to its first."""
    if division & 0x8000 and division & 0xFF:
        frames_per_s = 256 - (division >> 8)
        ticks_per_s = (30_000 / 1001 if frames_per_s == 29 else frames_per_s) * (division & 0xFF)
        bpm = next(iter(tempos.values()), DEFAULT_BPM)
        tempos.clear()
        tempos[0] = bpm
        warnings.append(f"it is timed in SMPTE frames; counted bars at {bpm:g} quarters a minute")
        return ticks_per_s * 60 / bpm
    if division == 0 or division & 0x8000:
        warnings.append(f"it has no time unit; took {DEFAULT_TICKS_PER_QUARTER} ticks a quarter")
        return DEFAULT_TICKS_PER_QUARTER
    return division


def _track_text(track: Track, kind: int, encoding: str) -> str:
    texts = (data.decode(encoding, "replace") for _, this, data in track.metas if this == kind)
    return next(filter(None, map(clean_text, texts)), "")


def _read_channels(
    track: Track, ticks_per_quarter: float, warnings: list[str]
) -> dict[int, _Channel]:
    channels: defaultdict[int, _Channel] = defaultdict(_Channel)
    # A release ends the oldest such note, so one struck again before its release keeps its length.
    held: list[defaultdict[int, deque[list[int]]]] = [defaultdict(deque) for _ in range(16)]
    for tick, status, first, second in track.messages:
        kind, number = status & 0xF0, status & 0x0F
        if kind == 0x90 and second:
            note = [tick, -1, first, second]
            channels[number].notes.append(note)
            held[number][first].append(note)
        elif kind <= 0x90:
            if sounding := held[number][first]:
                sounding.popleft()[1] = tick
        elif kind == 0xB0 and first in NOTES_OFF_CONTROLLERS:
            for pitch, sounding in list(held[number].items()):
                while sounding and sounding[0][0] < tick:
                    sounding.popleft()[1] = tick
                if not sounding:
                    del held[number][pitch]
        elif kind != 0xA0:
            data = (first,) if kind in (0xC0, 0xD0) else (first, second)
            channels[number].controls.append(Control(tick / ticks_per_quarter, kind, data))
    for number, channel in channels.items():
        if any(held[number].values()):
            _end_unreleased(channel.notes, track.end_tick)
            if number != DRUM_CHANNEL:
                warnings.append("some notes are never released; ended them")
    return dict(sorted(channels.items()))


def _end_unreleased(notes: list[list[int]], end_tick: int) -> None:
    """With releases missing, no note of that pitch may outlast the next."""
    pitches = {pitch for _, end, pitch, _ in notes if end < 0}
    next_start: dict[int, int] = {}
    for note in reversed(notes):
        start, end, pitch, _ = note
        if pitch in pitches:
            latest = next_start.get(pitch, end_tick)
            note[1] = latest if end < 0 else min(end, latest)
            next_start[pitch] = start


def _read_parts(
    file: MidiFile, ticks_per_quarter: float, encoding: str, warnings: list[str]
) -> list[Part]:
    tracks = [_read_channels(track, ticks_per_quarter, warnings) for track in file.tracks]
    ports = [next((d for _, kind, d in t.metas if kind == PORT), b"\0") for t in file.tracks]
    sysex = [data for track in file.tracks for _, kind, data in track.metas if kind == SYSEX]
    drum_channels = _drum_channels(sysex)
    drum_banks = (GM2_DRUM_BANK, *(XG_DRUM_BANKS if any(map(_XG_ON.match, sysex)) else ()))
    # A track of set-up or pedalling speaks for every part on its channel.
    shared: defaultdict[tuple[bytes, int], list[Control]] = defaultdict(list)
    programs: dict[tuple[bytes, int], Control] = {}
    for port, channels in zip(ports, tracks, strict=True):
        for number, channel in channels.items():
            if not channel.notes:
                shared[port, number] += channel.controls
            if change := next((c for c in channel.controls if c.status == 0xC0), None):
                programs.setdefault((port, number), change)
    parts = []
    for track, port, channels in zip(file.tracks, ports, tracks, strict=True):
        name = _track_text(track, TRACK_NAME, encoding)
        name = name or _track_text(track, INSTRUMENT_NAME, encoding)
        played = {number: channel for number, channel in channels.items() if channel.notes}
        for number, channel in played.items():
            notes = sorted(
                Note(
                    start / ticks_per_quarter,
                    (end - start) / ticks_per_quarter or SHORTEST_QUARTERS,
                    pitch,
                    velocity,
                )
                for start, end, pitch, velocity in channel.notes
            )
            controls = sorted(shared[port, number] + channel.controls, key=itemgetter(0))
            early = [control for control in controls if control.quarter <= notes[0].quarter]
            changes = [control for control in early if control.status == 0xC0]
            borrowed = programs.get((port, number))
            if not changes and borrowed and borrowed.quarter <= notes[0].quarter:
                changes = [borrowed]
            program = changes[-1].data[0] if changes else 0
            banks = [c.data[1] for c in early if c.status == 0xB0 and c.data[0] == BANK_SELECT]
            bank = banks[-1] if banks else 0
            drums = bank in drum_banks or (number in drum_channels and bank != GM2_MELODY_BANK)
            instrument = instrument_name(program, drums=drums)
            if len(played) == 1:
                label = name or instrument
            else:  # the name of a file's only track is its title
                label = f"{name} ({instrument})" if name and len(tracks) > 1 else instrument
            parts.append(Part(label, tuple(notes), number, program, tuple(controls), drums))
            limits.check_count(len(parts), limits.MAX_PARTS, "parts")
    return parts


def _drum_channels(sysex: list[bytes]) -> set[int]:
    channels = {DRUM_CHANNEL}
    for match in filter(None, map(_GS_RHYTHM_PART.match, sysex)):
        block = match[1][0] & 0x0F  # Roland counts the drum channel first
        channel = DRUM_CHANNEL if block == 0 else block - (block <= DRUM_CHANNEL)
        (channels.add if any(match[2]) else channels.discard)(channel)
    return channels


def _lay_bars(metres: dict[float, Metre], last_onset: float, end: float) -> tuple[Bar, ...]:
    """A time signature starts a bar. A short first bar is a pickup, and is bar 0."""
    changes = [(at, metre) for at, metre in ({0.0: (4, 4)} | metres).items() if at < end]
    spans: list[tuple[float, float, Metre]] = []
    for (start, metre), (stop, _) in zip(changes, [*changes[1:], (math.inf, None)], strict=True):
        full = 4 * metre[0] / metre[1]
        count = max(1, math.ceil((min(stop, end) - start) / full - QUARTER_TOLERANCE))
        limits.check_count(len(spans) + count, limits.MAX_BARS, "bars")
        starts = (start + index * full for index in range(count))
        spans += [(at, min(full, stop - at), metre) for at in starts]
    # Releases a tick or two late make no further bar.
    while spans[-1][0] > last_onset and end - spans[-1][0] < SHORTEST_QUARTERS:
        spans.pop()
    lead_in = 0.0
    if len(changes) > 1 and len(spans) > 1 and spans[1][0] == changes[1][0]:
        lead_in = max(0.0, 4 * spans[1][2][0] / spans[1][2][1] - spans[0][1])
    bars = [
        Bar(at, length, str(index + (not lead_in)), index, metre)
        for index, (at, length, metre) in enumerate(spans)
    ]
    if lead_in:
        bars[0] = bars[0]._replace(metre=bars[1].metre, lead_in=lead_in)
    return tuple(bars)
