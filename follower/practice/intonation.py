"""A single line, note by note: what pitch came out, and whether it was the written one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from follower.features.grid import FRAMES_PER_S, LOWEST_PITCH, PITCHES, RATE, pitch_to_hz
from follower.jit import Doubles, Floats
from follower.offline.frames import FULL
from follower.practice.findings import Finding, name_pitch
from follower.practice.hearing import Hearing, Run

Verdict = Literal["good", "flat", "sharp", "wrong", "missed", "unsure"]

OUT_OF_TUNE_CENTS = 20  # just and Pythagorean thirds lie within this of the tempered one
_QUICK_S, _QUICK_CENTS = 0.25, 25  # a quick note is heard, and measured, less finely
WRONG_CENTS = 65
_SHORTEST_S = 0.09  # a quicker note is not judged
_SHORTEST_TUNED_S = 0.15  # nor, below this, its intonation
_SETTLING, _LEAVING = 0.25, 0.15  # shares of a note that belong to its scoop and to its release
_PRESENT, _CLEAR = 0.3, 0.5  # how much of a note's middle a pitch must fill
_WINDOW_SAMPLES, _PADDED_SAMPLES, _MOST_WINDOWS = 1024, 8192, 24
_HARMONICS = np.arange(1, 7)
_SEARCHED = np.arange(-80, 81, 2) / 100  # semitones about a pitch
_OWN_SEMITONES = 0.3  # sound further off than this does not count towards a pitch's strength
_BETWEEN = 0.4  # a note this far off may belong to its neighbour
_CLEARLY_OTHER = 1.5  # how much stronger than the written pitch another must be
_LOW_PITCH = 52  # below this, harmonics lie close and need a longer window


@dataclass(frozen=True)
class PlayedNote:
    bar: int
    quarter: float
    along: float  # its place in the bar, from 0 to 1
    pitch: int  # as written
    start_s: float
    end_s: float
    cents: float | None  # from the written pitch, in the take's own key and tuning
    verdict: Verdict


def judge_notes(hearing: Hearing) -> tuple[list[PlayedNote], float]:
    """Also gives the player's own tuning, in cents from the written pitch at A=440."""
    notes = [note for run in hearing.runs for note in _listen_to_run(hearing, run)]
    grid = 100 * (hearing.shift + hearing.frames.tuning)
    near = [n.cents for n in notes if n.cents is not None and abs(n.cents) < WRONG_CENTS]
    centre = float(np.median(near)) if near else 0.0
    return [_judge(note, centre) for note in notes], grid + centre


def note_findings(hearing: Hearing, notes: list[PlayedNote]) -> Iterator[Finding]:
    for note in notes:
        if note.verdict in ("good", "unsure"):
            continue
        cents, name = note.cents or 0.0, name_pitch(note.pitch)
        where = f"in bar {hearing.score.bar_at(note.quarter).number}"
        if note.verdict == "missed":
            text = f"The {name} {where} was not heard"
        elif note.verdict == "wrong":
            text = f"The {name} {where} came out as {name_pitch(note.pitch + round(cents / 100))}"
        else:
            text = f"The {name} {where} was {abs(cents):.0f} cents {note.verdict}"
        yield Finding(note.verdict, note.bar, note.bar, note.start_s, note.end_s, cents, text)


def _judge(note: PlayedNote, centre: float) -> PlayedNote:
    if note.cents is None:
        return note
    cents, verdict = note.cents - centre, note.verdict
    if abs(cents) > WRONG_CENTS:
        verdict = "wrong"
    elif note.end_s - note.start_s < _SHORTEST_TUNED_S:
        return replace(note, cents=None)
    elif abs(cents) > (_QUICK_CENTS if note.end_s - note.start_s < _QUICK_S else OUT_OF_TUNE_CENTS):
        verdict = "flat" if cents < 0 else "sharp"
    return replace(note, cents=cents, verdict=verdict)


def _listen_to_run(hearing: Hearing, run: Run) -> Iterator[PlayedNote]:
    reference, before = hearing.reference, -1
    next_s = [*run.times_s[1:], hearing.sound.seconds]
    for index, chord in enumerate(reference.chords[run.chords]):
        struck = reference.notes[chord["first"] : chord["struck_end"]]
        top = struck[struck["row"].argmax()]
        row, start_s = int(top["row"]) + hearing.shift, float(run.times_s[index])
        end_s = float(min(next_s[index], start_s + top["left_s"] * run.pace[index]))
        cents = None
        verdict: Verdict = "unsure"
        if len(struck) == 1 and end_s - start_s >= _SHORTEST_S and 0 <= row < PITCHES:
            cents, verdict = _listen(hearing, row, before, (start_s, end_s), run.heard[index])
        quarter, before = hearing.quarter_of(run.chords[index]), row
        if hearing.accompanied and cents is not None and abs(cents) > WRONG_CENTS:
            played = row - hearing.shift + LOWEST_PITCH + round(cents / 100)
            if played % 12 in _classes_of_others(hearing, quarter):
                cents, verdict = None, "unsure"
        bar, pitch = hearing.score.bar_at(quarter), int(top["row"]) + LOWEST_PITCH
        along = (quarter - bar.quarter) / bar.length
        yield PlayedNote(bar.written, quarter, along, pitch, start_s, end_s, cents, verdict)


def _classes_of_others(hearing: Hearing, quarter: float) -> set[int]:
    """The pitch classes that the accompaniment may be sounding about now."""
    others = (part for part in hearing.score.parts if part not in hearing.parts and not part.drums)
    notes = (note for part in others for note in part.notes)
    return {n.pitch % 12 for n in notes if n.quarter - 0.5 < quarter < n.quarter + n.length + 0.5}


def _listen(
    hearing: Hearing, row: int, before: int, span_s: tuple[float, float], attacked: bool
) -> tuple[float | None, Verdict]:
    """`row` is the pitch that is due, and `before` the one that was."""
    length_s = span_s[1] - span_s[0]
    start_s, end_s = span_s[0] + _SETTLING * length_s, span_s[1] - _LEAVING * length_s
    frames = hearing.frames.sounding[round(start_s * FRAMES_PER_S) : round(end_s * FRAMES_PER_S)]
    share = frames.mean(axis=0) / FULL
    if share.max() < _PRESENT:
        return None, "unsure" if attacked else "missed"
    samples = hearing.sound.samples[round(start_s * RATE) : round(end_s * RATE)]
    lowest, loudest = LOWEST_PITCH + hearing.frames.tuning, int(share.argmax())
    spectra = _spectra(samples, lowest + row)
    # The Ear may name the wrong octave, and the spectrum knows only near pitches apart.
    far = [loudest] * bool(share[loudest] > _CLEAR > share[row] and (loudest - row) % 12)
    fits = {each: _fit(spectra, lowest + each) for each in [*range(row - 2, row + 3), *far]}
    played = max(fits, key=lambda each: fits[each][0])
    if fits[played][0] < _CLEARLY_OTHER * fits[row][0]:
        if share[max(0, row - 1) : row + 2].sum() < _PRESENT:
            return None, "unsure"
        if abs(played - row) > 1 or abs(fits[row][1]) < _BETWEEN:
            played = row
    elif played == before != row and not attacked:
        return None, "missed"
    elif length_s < _SHORTEST_TUNED_S and (played == before or played != loudest):
        return None, "unsure"  # the last note may be ringing on
    return 100 * (played - row + fits[played][1]), "good"


def _spectra(samples: Floats, pitch: float) -> Doubles:
    size = min(len(samples), _WINDOW_SAMPLES * (2 if pitch < _LOW_PITCH else 1))
    count = min(_MOST_WINDOWS, 1 + (len(samples) - size) * 4 // size)
    starts = np.linspace(0, len(samples) - size, count).astype(int)
    windows = samples[starts[:, None] + np.arange(size)] * np.hanning(size)
    return np.asarray(np.abs(np.fft.rfft(windows, _PADDED_SAMPLES)), float)


def _fit(spectra: Doubles, pitch: float) -> tuple[float, float]:
    """How strong the harmonics of a pitch are, and how many semitones sharp over any vibrato."""
    bins = np.outer(2 ** (_SEARCHED / 12), _HARMONICS) * pitch_to_hz(pitch) * _PADDED_SAMPLES / RATE
    every = np.arange(spectra.shape[1])
    fits = np.array([np.interp(bins, every, row, right=0).sum(axis=1) for row in spectra])
    off = np.average(_SEARCHED[fits.argmax(axis=1)], weights=fits.max(axis=1) + 1e-12)
    return float(fits[:, np.abs(_SEARCHED) <= _OWN_SEMITONES].max(axis=1).mean()), float(off)
