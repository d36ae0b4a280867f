"""Bowed, blown, sung and spoken sound from one continuous oscillator.

Samples cannot slur, scoop or change vowel, and live players do all three.
"""

import itertools

import numba
import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from follower.features.grid import RATE
from training.music import Note, log_uniform

CONTROL_RATE = 400
PARTIALS = 40
# The first three formants of i, e, a, o, u and a neutral vowel, in Hz.
VOWELS = np.array([
    [300, 2300, 3000], [480, 1950, 2600], [780, 1250, 2600],
    [500, 850, 2600], [330, 750, 2400], [520, 1450, 2500],
])  # fmt: skip
NASAL = np.array([260, 1200, 2500])


@numba.njit(cache=True, fastmath=True)
def _oscillate(hertz: np.ndarray, gains: np.ndarray) -> np.ndarray:
    step = RATE // CONTROL_RATE
    sound, phase = np.zeros(len(hertz) * step, np.float32), 0.0
    for i in range(len(hertz) - 1):
        count = min(PARTIALS, int(7800 / hertz[i]))
        for j in range(step):
            mix = j / step
            phase += 2 * np.pi * (hertz[i] + mix * (hertz[i + 1] - hertz[i])) / RATE
            before, sine, twice_cosine, total = 0.0, np.sin(phase), 2 * np.cos(phase), 0.0
            for k in range(count):
                total += sine * (gains[i, k] + mix * (gains[i + 1, k] - gains[i, k]))
                before, sine = sine, twice_cosine * sine - before
            sound[i * step + j] = total
    return sound


def wander(rng: Generator, size: int, hertz: float) -> np.ndarray:
    """Smooth noise of about unit size at the control rate."""
    knots = np.arange(0, size + CONTROL_RATE / hertz, CONTROL_RATE / hertz)
    return np.interp(np.arange(size), knots, rng.normal(size=len(knots)))


def _smooth(values: np.ndarray, seconds: float) -> np.ndarray:
    return ndimage.uniform_filter1d(values, max(1, round(seconds * CONTROL_RATE)), axis=0)


def _span(start: float, end: float) -> slice:
    return slice(max(0, round(start * CONTROL_RATE)), max(0, round(end * CONTROL_RATE)))


def _hiss(rng: Generator, envelope: np.ndarray, lowest_hz: float) -> np.ndarray:
    band = signal.butter(2, [lowest_hz, min(7500, lowest_hz * 5)], "band", fs=RATE, output="sos")
    noise = signal.sosfilt(band, rng.normal(size=len(envelope) * RATE // CONTROL_RATE))
    return noise / noise.std() * np.repeat(envelope, RATE // CONTROL_RATE)


def _contours(
    rng: Generator, notes: list[Note], size: int, voice: bool, mix: str = "general"
) -> tuple[np.ndarray, np.ndarray]:
    """Pitch and loudness through time."""
    clock = np.arange(size) / CONTROL_RATE
    pitch, loudness = np.full(size, float(notes[0].pitch)), np.zeros(size)
    depth = rng.choice([0, 0.1, 0.25, 0.5 if voice else 0.35]) * rng.uniform(0.6, 1.3)
    roughness = rng.uniform(1, 2.2) if mix == "amateur" else 1
    if mix == "amateur":
        depth = rng.uniform(0, 0.15)
    elif mix == "lyrical":
        depth = max(0, rng.uniform(-0.5, 0.8)) if voice else rng.uniform(0.1, 0.5)
    vibrato = depth * np.sin(2 * np.pi * np.cumsum(5.7 + 0.5 * wander(rng, size, 1)) / CONTROL_RATE)
    attack, release = log_uniform(rng, 0.01, 0.09), log_uniform(rng, 0.01, 0.06)
    before = None
    for note in notes:
        rise = attack * rng.lognormal(0, 0.4)
        span = _span(note.start - 0.4 * rise, note.end + 5 * release)
        age = clock[span] - note.start
        shape = np.clip(age / rise + 0.4, 0, 1) ** 1.3
        shape *= np.exp(-np.maximum(0, clock[span] - note.end) / release)
        shape *= np.exp(rng.normal(-0.2, 0.5) * np.minimum(age, 1.5))
        loudness[span] = np.maximum(loudness[span], shape * (note.velocity / 90) ** 1.7)
        joined = before is not None and note.start - before.end < 0.04
        if before and joined and (before.pitch == note.pitch or rng.random() < 0.6):
            dip = np.exp(-(((clock - note.start + 0.015) / rng.uniform(0.012, 0.035)) ** 2))
            loudness *= 1 - rng.uniform(0.55 if before.pitch == note.pitch else 0.2, 0.95) * dip
        span = _span(note.start - (0 if joined else min(0.04, rise)), note.end + 4)
        age = np.maximum(clock[span] - note.start, 0)
        scoop = rng.normal(-0.9, 1.2) if voice else rng.normal(0, 0.15)
        pitch[span] = note.pitch + note.cents / 100 + vibrato[span] * np.minimum(1, age / 0.25)
        pitch[span] += (
            roughness**0.5 * scoop * np.exp(-age / rng.uniform(0.015, 0.12 if voice else 0.07))
        )
        if voice and rng.random() < 0.4:
            # The end of a sung note sags, or sets off early towards the next.
            ending = np.clip((clock[span] - note.end) / rng.uniform(0.05, 0.2) + 1, 0, 1)
            pitch[span] += rng.normal(-0.6, 1.2) * ending**2
        before = note
    pitch = _smooth(pitch, rng.uniform(0.03, 0.15) if voice else log_uniform(rng, 0.004, 0.04))
    pitch += (rng.uniform(0.04, 0.3) if voice else 0.04) * wander(rng, size, 6)
    pitch += roughness * rng.uniform(0, 0.1 if voice else 0.04) * wander(rng, size, 70)
    return pitch, loudness * np.exp(roughness * rng.uniform(0.03, 0.2) * wander(rng, size, 9))


def play(rng: Generator, notes: list[Note], seconds: float, mix: str) -> np.ndarray:
    """A made-up string or wind instrument."""
    size = round(seconds * CONTROL_RATE)
    pitch, loudness = _contours(rng, notes, size, False, mix)
    hertz, partials = 440 * 2 ** ((pitch - 69) / 12), np.arange(1, PARTIALS + 1)
    frequencies = hertz[:, None] * partials
    grid = np.geomspace(30, 8000, rng.integers(12, 120))
    body = np.interp(frequencies, grid, rng.normal(0, rng.uniform(0.2, 0.8), len(grid)))
    slope = rng.uniform(0.5, 2.4) - 0.3 * np.log(loudness + 0.05) + 0.1 * wander(rng, size, 5)
    gains = np.exp(body - slope[:, None] * np.log(partials))
    gains /= 1 + (log_uniform(rng, 50, 500) / frequencies) ** 2
    if rng.random() < 0.2:
        gains[:, 1:6:2] *= rng.uniform(0.03, 0.3)
    gains *= (loudness / np.linalg.norm(gains, axis=1))[:, None]
    scrape = loudness * log_uniform(rng, 0.003, 0.08)
    chiff = log_uniform(rng, 0.005, 0.15)
    for note in notes:
        scrape[_span(note.start - 0.02, note.start + rng.uniform(0, 0.05))] += chiff * rng.random()
    return _oscillate(hertz, gains) + _hiss(rng, scrape, log_uniform(rng, 300, 2000))


def _vocalise(
    rng: Generator, notes: list[Note], pitch: np.ndarray, loudness: np.ndarray
) -> np.ndarray:
    formants, hiss = np.tile(NASAL, (len(pitch), 1)).astype(float), np.zeros(len(pitch))
    for note in notes:
        formants[_span(note.start, note.end + 1)] = VOWELS[rng.integers(6)] * rng.normal(1, 0.07, 3)
        consonant = _span(note.start - rng.uniform(0.03, 0.11), note.start - 0.005)
        kind = rng.choice(["none", "nasal", "fricative", "stop"], p=[0.15, 0.4, 0.25, 0.2])
        if kind == "nasal":
            formants[consonant] = NASAL
            loudness[consonant] = np.maximum(loudness[consonant], 0.3) * rng.uniform(0.3, 0.8)
        elif kind != "none":
            loudness[consonant] *= 0.04
            burst = consonant if kind == "fricative" else _span(note.start - 0.025, note.start)
            hiss[burst] = log_uniform(rng, 0.02, 0.3)
    formants = _smooth(formants, 0.04) * rng.uniform(0.92, 1.2)
    hertz, partials = 440 * 2 ** ((pitch - 69) / 12), np.arange(1, PARTIALS + 1)
    frequencies = hertz[:, None] * partials
    gains = np.tile(partials ** -rng.uniform(0.8, 2.0), (len(pitch), 1))
    for formant in [*formants.T, np.full(len(pitch), rng.uniform(3300, 4200))]:
        ratio = frequencies / formant[:, None]
        gains /= np.hypot(1 - ratio**2, ratio * rng.uniform(80, 220) / formant[:, None])
    loudness = _smooth(loudness, 0.015)
    gains *= (loudness / np.linalg.norm(gains, axis=1))[:, None]
    breath = _hiss(rng, loudness * log_uniform(rng, 0.005, 0.08), 700)
    return _oscillate(hertz, gains) + breath + _hiss(rng, _smooth(hiss, 0.01), 2500)


def sing(rng: Generator, notes: list[Note], seconds: float, mix: str) -> np.ndarray:
    return _vocalise(rng, notes, *_contours(rng, notes, round(seconds * CONTROL_RATE), True, mix))


def speak(rng: Generator, seconds: float) -> np.ndarray:
    """The singer's voice with a pitch that never settles, so that only this tells them apart."""
    size = round(seconds * CONTROL_RATE)
    starts = np.cumsum(rng.uniform(0.09, 0.26, 60))
    notes = [Note(a, b, 50, rng.integers(50, 100)) for a, b in itertools.pairwise(starts)]
    notes = [note for note in notes if note.end < seconds and rng.random() > 0.08]
    _, loudness = _contours(rng, notes, size, voice=True)
    pitch = rng.uniform(43, 60) + 2.2 * wander(rng, size, 8) + 2 * wander(rng, size, 1.5)
    return _vocalise(rng, notes, pitch + 0.15 * wander(rng, size, 70), loudness)
