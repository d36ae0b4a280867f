"""Reads one answer off the frontier."""

import numpy as np

from follower.features.grid import FRESH, PITCHES, SILENT, STRUCK
from follower.jit import Floats, kernel
from follower.tracking import tempo
from follower.tracking.evidence import PADDING, SOUNDING

REACH = 10  # chords either side of the last answer that vote on the next
MAJORITY = 0.8  # more steps onto a chord later, and less often too early
PROMPT = 0.25
SETTLED_S = 0.125  # the age at which a chord's time is known


@kernel
def distance(origin: int, chord: int, loop: tuple[int, int]) -> int:
    """Chords from `origin` on to `chord`: within a loop, the shorter way round."""
    first, end = loop
    if first <= origin < end and first <= chord < end:
        return (chord - origin + (end - first) // 2) % (end - first) - (end - first) // 2
    return chord - origin


@kernel
def agree(
    cells: np.ndarray,
    count: int,
    last: int,
    loop: tuple[int, int],
    move: bool,
    soon_s: float,
    due_s: float,
) -> tuple[
    int,
    int,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
    float,
]:
    """The median chord near `last`, and what the cells there believe."""
    votes = np.zeros(2 * REACH + 1)
    heaviest, total = 0, 0.0
    for i in range(count):
        total += cells[i].weight
        if cells[i].weight > cells[heaviest].weight:
            heaviest = i
    centre, near = cells[heaviest].chord if move else last, 0.0
    for i in range(count):
        ahead = distance(centre, cells[i].chord, loop)
        if abs(ahead) <= REACH:
            votes[ahead + REACH] += cells[i].weight
            near += cells[i].weight
    at, beyond = 2 * REACH, 0.0
    while at and beyond + votes[at] < near * MAJORITY:
        beyond += votes[at]
        at -= 1
    chord, weight = -1, votes[at]
    agreed = weight + votes[max(0, at - 1) : at].sum() + votes[at + 1 : at + 2].sum()

    waiting = age_s = stretch = base = length_s = spread = top = settled = surprise = lateness = 0.0
    soon = due = 0.0
    shift = 0
    for i in range(count):
        cell = cells[i]
        if cell.surprise and abs(cell.age_s - SETTLED_S) < 0.005:
            settled += cell.weight
            surprise += cell.weight * min(abs(cell.surprise), 0.5)
        ahead = distance(centre, cell.chord, loop) - (at - REACH)
        if 0 < ahead <= 2 and cell.surprise > -PROMPT:
            soon += cell.weight
            due += cell.weight
        if ahead:
            continue
        if cell.weight > top:
            top, chord, shift = cell.weight, cell.chord, cell.shift
        share = cell.weight / weight
        stretch += share * cell.stretch
        base += share * cell.base
        if cell.waiting:
            waiting += share
            continue
        age_s += share * cell.age_s
        length_s += share * cell.length_s
        lateness += share * cell.surprise
        spread += share * cell.spread
        if share > 1e-3:
            soon += cell.weight * (1 - tempo.survival(cell, cell.age_s + soon_s) / cell.survival)
            due += cell.weight * (1 - tempo.survival(cell, cell.age_s + due_s) / cell.survival)
    near += 1e-30
    playing = max(1 - waiting, 1e-9)
    return (
        chord, shift, agreed / total, waiting, age_s / playing, length_s / playing,
        spread / playing, stretch, base, soon / near, due / near, settled, surprise, lateness, near / total,
    )  # fmt: skip


@kernel
def survey(stages: Floats, table: Floats) -> tuple[float, float, float]:
    """The most that any score could gain from this frame, its attacks, and its clearest note."""
    most = attacks = clearest = np.float32(0)
    for row in range(PITCHES):
        at = PADDING + row
        best = max(table[1, at], table[5, at], table[11, at], table[SOUNDING, at], np.float32(0))
        most += best
        attacks += stages[STRUCK, row] + stages[FRESH, row]
        clearest = max(clearest, np.float32(1) - stages[SILENT, row])
    return float(most), float(attacks), float(clearest)
