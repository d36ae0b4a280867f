"""A short duet, and the means to run the real command on it."""

import os
import subprocess
import sys

import mido

FOLLOWER = [sys.executable, "-m", "follower"]
MELODY = [72, 76, 79, 77, 74, 71, 72, 79, 81, 77, 76, 74, 83, 79, 74, 72]
BASS = [48, 43, 41, 45, 50, 47, 40, 36]  # all different, so a pitch tells the place
QUARTER_S = 0.4
_TICKS = 480


def write_duet(path, *, rest_quarters=0, title="Duet"):
    """Four bars: a violin in quarter notes, after any rest, over a pedalled piano in halves."""
    file = mido.MidiFile(ticks_per_beat=_TICKS, charset="utf-8")
    tempo = mido.MetaMessage("set_tempo", tempo=round(QUARTER_S * 1e6))
    file.tracks.append(mido.MidiTrack([mido.MetaMessage("track_name", name=title), tempo]))
    violin = _track("Violin", 0, 40, MELODY[rest_quarters:], _TICKS, rest_quarters * _TICKS)
    piano = _track("Piano", 1, 0, BASS, 2 * _TICKS, 0)
    piano.insert(2, mido.Message("control_change", channel=1, control=64, value=127))
    piano.append(mido.Message("control_change", channel=1, control=64, value=0))
    file.tracks += [violin, piano]
    file.save(path)
    return path


def _track(name, channel, program, pitches, ticks, rest_ticks):
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=name)])
    track.append(mido.Message("program_change", channel=channel, program=program))
    for index, pitch in enumerate(pitches):
        key = {"channel": channel, "note": pitch}
        track.append(mido.Message("note_on", velocity=90, time=0 if index else rest_ticks, **key))
        track.append(mido.Message("note_off", time=ticks, **key))
    return track


def strikes(messages):
    return [m.note for m in messages if m.type == "note_on" and m.velocity]


def left_down(messages):
    """The keys and sustain pedals that the messages never release."""
    down = set()
    for message in messages:
        if message.type in ("note_on", "note_off"):
            key = (message.channel, message.note)
            pressed = message.type == "note_on" and message.velocity
        elif message.is_cc(64):
            key, pressed = (message.channel, "pedal"), message.value
        else:
            continue
        (down.add if pressed else down.discard)(key)
    return down


def run_follower(*arguments, env=None):
    return subprocess.run(
        [*FOLLOWER, *map(str, arguments)],
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=180,
    )
