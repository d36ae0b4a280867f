"""The tempo estimator: when the next chord should fall, and what its arrival teaches.

Every cell of the frontier carries its own estimate, a Kalman filter on `stretch`: the log of
played time over marked time. Stretch is a slow `base` plus rubato, which fades back to it.
"""

import math
from typing import Any

from follower.jit import Doubles, kernel, quick_exp, quick_log
from follower.tracking.manner import FREEDOM, LILT, LOOSENESS

Cell = Any  # a record of frontier.CELL
Chord = Any  # and of reference.CHORD

FIRST_VARIANCE = 0.2  # of stretch before a note is heard: half to twice the mark is plausible
# Added to every gap before taking logs. It makes short gaps loose by a fixed time, not a ratio.
SLACK_S = 0.031
JITTER_S = 0.0049  # of any onset, however short the note
DRIFT = 0.0098  # variance that stretch gains in a second; more follows rubato, less rides it out
DRIFT_A_CHORD = 0.00089
# Rubato is half gone by the end of a gap this long, and after this much playing.
RUBATO_FADES_S = 7.3
RUBATO_LASTS_S = 3.2
BASE_MEMORY_S = 6.0  # more steadies interludes, and is slower to take a new tempo
EARLINESS = 1.8  # players hold back further than they rush
LEAST_STRETCH, MOST_STRETCH = -1.1, 2.0  # from three times the marked tempo to a seventh
OUTLIER = 1.8  # spreads; a gap that is this far out counts for half
ROLL_S = 0.3  # between the notes of a spread chord, whatever the tempo
ROLL_SPREAD = 0.8
# A marked fermata is longer by this log ratio, give or take as much.
FERMATA_STRETCH = 0.4
FERMATA_SPREAD = 0.4
# The chance that a gap has nothing to do with the tempo: a hesitation, a stop, a rest cut short.
WILD = 0.0089
WILD_WHEN_LONG = 0.041  # more, for each second up to one: long notes end phrases
WILD_STRETCH = 0.46  # such a gap's usual excess and its spread, as log ratios
WILD_SPREAD = 0.7


@kernel
def expect(cell: Cell, chord: Chord, manner: Doubles) -> None:
    """Set when the cell expects to leave its chord."""
    if cell.unrolled > 0:
        cell.length_s, cell.centre, cell.spread = ROLL_S, math.log(ROLL_S + SLACK_S), ROLL_SPREAD
        cell.survival = survival(cell, cell.age_s)
        return
    gap_s = chord.gap_s
    stretch = cell.stretch + (cell.base - cell.stretch) * gap_s / (gap_s + RUBATO_FADES_S)
    stretch += manner[LILT + chord.figure] + FERMATA_STRETCH * chord.fermata + chord.lean
    cell.length_s = gap_s * quick_exp(stretch)
    cell.centre = quick_log(cell.length_s + SLACK_S)
    leverage = cell.length_s / (cell.length_s + SLACK_S)
    noise = manner[LOOSENESS] ** 2 + manner[FREEDOM + chord.figure] + chord.freedom
    noise += FERMATA_SPREAD**2 * chord.fermata + (JITTER_S / (cell.length_s + SLACK_S)) ** 2
    cell.spread = math.sqrt(noise + leverage**2 * cell.variance)
    cell.survival = survival(cell, cell.age_s)


@kernel
def survival(cell: Cell, age_s: float) -> float:
    """The chance that the chord lasts longer than `age_s`. Student's t, for its heavy tails."""
    late = float(quick_log(age_s + SLACK_S) - cell.centre)
    late *= EARLINESS if late < 0 else 1.0
    z = late / cell.spread
    u = z / math.sqrt(4 + z * z)
    in_tempo = 0.5 - u * (0.75 - 0.25 * u * u)
    late -= WILD_STRETCH
    wild = 0.5 - 0.5 * late / math.sqrt(2 * WILD_SPREAD**2 + late * late)
    share = WILD + WILD_WHEN_LONG * min(float(cell.length_s), 1.0)
    return float((1 - share) * in_tempo + share * wild)


@kernel
def learn(cell: Cell) -> tuple[float, float, float, float]:
    """Stretch, base, variance and surprise, if the next chord has just come."""
    surprise = quick_log(cell.age_s + SLACK_S) - cell.centre
    leverage = cell.length_s / (cell.length_s + SLACK_S)
    trust = 1 / (1 + (surprise / (OUTLIER * cell.spread)) ** 4)
    gain = trust * cell.variance * leverage / cell.spread**2
    stretch = min(max(cell.stretch + gain * surprise, LEAST_STRETCH), MOST_STRETCH)
    elapsed_s = min(cell.length_s, 2.0)
    variance = cell.variance * (1 - gain * leverage) + DRIFT * elapsed_s + DRIFT_A_CHORD
    # While the tempo is still unknown, all of a surprise belongs to the base.
    settling = min(1.0, elapsed_s / BASE_MEMORY_S + (cell.variance / FIRST_VARIANCE) ** 2 * 4)
    base = cell.base + settling * (stretch - cell.base)
    stretch += (base - stretch) * elapsed_s / (elapsed_s + RUBATO_LASTS_S)
    return stretch, base, variance, surprise
