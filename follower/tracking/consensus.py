"""Reads one answer off the frontier."""

import numpy as np

from follower.jit import Doubles, kernel
from follower.tracking import tempo

REACH = 10  # chords either side of the last answer that vote on the next
MAJORITY = 0.68  # more steps onto a chord later, and less often too early
# Other passages lose this share of their weight in each frame, so that continuity wins a tie.
LOYALTY = 0.0085
HEEDED_EARLINESS = 0.57  # a chord that comes earlier than this, as a log ratio, is not foretold

# The fields of a reading.
(
    CHORD,  # the median chord near the last answer, or -1 if no cell is near
    SHIFT,
    NEAR,  # the share of the frontier that is within REACH
    AGREED,  # and within one chord
    WAITING,  # the rest are means over the cells at that chord
    AGE_S,
    LENGTH_S,
    STRETCH,
    BASE,
    LATENESS,
    SOON,  # the chance that the next chord will have come in `soon_s`
    DUE,  # and in `due_s`
    FIELDS,
) = range(13)


@kernel
def _distance(origin: int, chord: int, loop: tuple[int, int]) -> int:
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
    steadiness: float,
    soon_s: float,
    due_s: float,
    reading: Doubles,
) -> None:
    """Fill `reading`. With a `last` of -1, the vote is held around the heaviest cell."""
    total = top = near = 0.0
    centre = last
    for i in range(count):
        total += cells[i].weight
        if last < 0 and cells[i].weight > top:
            top, centre = cells[i].weight, cells[i].chord
    votes = np.zeros(2 * REACH + 3)
    for i in range(count):
        ahead = _distance(centre, cells[i].chord, loop)
        if abs(ahead) <= REACH:
            votes[ahead + REACH + 1] += cells[i].weight
            near += cells[i].weight
        else:
            cells[i].weight *= 1 - LOYALTY * steadiness
    at, beyond = 2 * REACH + 1, 0.0
    while at > 1 and beyond + votes[at] < near * MAJORITY:
        beyond += votes[at]
        at -= 1

    reading[:] = 0
    reading[CHORD], reading[NEAR] = -1, near / total
    reading[AGREED] = (votes[at - 1] + votes[at] + votes[at + 1]) / total
    top = 0.0
    for i in range(count if near else 0):
        cell = cells[i]
        ahead = _distance(centre, cell.chord, loop) - (at - REACH - 1)
        if 0 < ahead <= 2 and cell.surprise > -HEEDED_EARLINESS:
            reading[SOON] += cell.weight / near
            reading[DUE] += cell.weight / near
        if ahead:
            continue
        if cell.weight > top:
            top, reading[CHORD], reading[SHIFT] = cell.weight, cell.chord, cell.shift
        share = cell.weight / votes[at]
        reading[STRETCH] += share * cell.stretch
        reading[BASE] += share * cell.base
        reading[WAITING] += share * cell.waiting
        if cell.waiting:
            continue
        if cell.unrolled > 0:  # the chord's own time starts with its last note
            reading[LENGTH_S] += share * cell.length_s * (1 + cell.unrolled)
            continue
        reading[AGE_S] += share * cell.age_s
        reading[LENGTH_S] += share * cell.length_s
        reading[LATENESS] += share * cell.surprise
        if share > 1e-3:
            for field, ahead_s in ((SOON, soon_s), (DUE, due_s)):
                staying = tempo.survival(cell, cell.age_s + ahead_s) / cell.survival
                reading[field] += cell.weight / near * (1 - staying)
    for field in (AGE_S, LENGTH_S, LATENESS):
        reading[field] /= max(1 - reading[WAITING], 1e-9)
