"""How well the sound of one frame agrees with each thing that the score could expect.

`table[expectation, row + PADDING]` is the log of how much likelier the sound is with that
expectation of that pitch than with none. A place in the score scores the sum over its notes.
"""

import numpy as np

from follower.features.grid import (
    FRESH,
    HELD,
    HOP_S,
    PITCHES,
    RECENT,
    SILENT,
    STAGE_ENDS_S,
    STAGES,
    STRUCK,
)
from follower.jit import Floats, f32, kernel, quick_log

PADDING = 16  # blank rows either side, so that a transposed pitch needs no bounds check
_WIDTH = PITCHES + 2 * PADDING
# Expectations 0 to ATTACK_FRAMES - 1 are of a note struck that many frames ago. The next two are
# of an earlier chord's notes, whose age is known only roughly.
ATTACK_FRAMES = 16
JUST_BEFORE, A_WHILE_BEFORE, SOUNDING, ENDED = range(ATTACK_FRAMES, ATTACK_FRAMES + 4)

# Two questions are asked of each pitch: is it being attacked, and is it sounding at all?
# The network's belief above which the answer counts as yes.
ATTACK_PAR = 0.0067
CROWD_PAR = 0.0056  # added for each attack in the frame, since one leaks into every pitch
# Where attacks keep coming, as in a wide vibrato, one more of them means less.
HABIT = 0.28
HABIT_NEIGHBOURS = 0.14
HABIT_FRAMES = 56.0
SOUND_PAR = 0.058
# The share of attacks and of sounds that the score does not explain. More forgives added notes.
ATTACK_SURPRISE = 0.54
SOUND_SURPRISE = 0.9
MISSING = 0.12  # the share of written attacks that go unheard; more forgives missing notes
STRAGGLING = 0.18  # the share that come apart from the rest of their chord
# How often a note that should be held, or over, seems to be attacked again.
RESTRUCK = 0.0083
RESTRUCK_ENDED = 0.01
FADED = 0.73  # the share of a written length for which a note is not heard
OVERHELD = 0.076  # how often it is heard past its written end
SPREAD_S = 0.0095  # of a chord's notes about its time, and of the network's sense of age
SPREAD_GROWTH = 0.04
# Frames in a row say much the same, so each counts for a fraction. More decides sooner, and is
# misled more easily.
WEIGHT_NO_ATTACK = 0.25
WEIGHT_STRUCK = 1.0
WEIGHT_FRESH = 0.43
WEIGHT_RECENT = 0.061
CROWDING = 0.13  # the notes of a chord say much the same, too
WEIGHT_SILENT = 0.016
WEIGHT_SOUNDING = 0.086
# How much a note counts for a written one that is a semitone, an octave or any way off.
SEMITONE_SLIP = 0.0056
OCTAVE_SLIP = 0.0052
ANY_SLIP = 0.0025
# The same for a line, in proportion to the square of the share of its notes that are off pitch.
STRAYING_SEMITONE = 0.42
STRAYING_TONE = 0.16
STRAYING_ANY = 0.024


def _stage_shares(age_s: float, spread_s: float) -> np.ndarray:
    """The stage in which a note should be heard, given roughly this age."""
    reached = 1 / (1 + np.exp(-1.7 * (age_s - np.array([0, *STAGE_ENDS_S])) / spread_s))
    return -np.diff([1, *reached, 0])


class Evidence:
    def __init__(self) -> None:
        ages_s = (np.arange(ATTACK_FRAMES) + 0.5) * HOP_S
        attacks = [_stage_shares(age_s, SPREAD_S + SPREAD_GROWTH * age_s) for age_s in ages_s]
        attacks += [_stage_shares(0.065, 0.035), _stage_shares(0.14, 0.05)]
        timely = (1 - MISSING) * (1 - STRAGGLING) * np.array(attacks)
        restruck = np.array([[RESTRUCK], [RESTRUCK_ENDED]]) * np.ones(STAGES)
        self._expected = f32(np.vstack([timely + (1 - MISSING) * STRAGGLING / 3, restruck]))
        self.heard = np.zeros((STAGES, _WIDTH), np.float32)
        self._odds = np.zeros((STAGES + 1, _WIDTH), np.float32)
        self._habit = np.zeros((ATTACK_FRAMES + 1, _WIDTH), np.float32)
        self._frames = 0
        self.table = np.zeros((ENDED + 1, _WIDTH), np.float32)

    def weigh(self, stages: Floats, straying: float) -> tuple[float, float]:
        """Fill `table`. Returns the most that any score could gain, and the clearest note."""
        self._frames += 1
        return _weigh(
            stages, straying**2, self._expected, self.heard, self._odds, self._habit,
            self._frames % ATTACK_FRAMES, self.table,
        )  # fmt: skip


@kernel
def _weigh(
    stages: Floats,
    straying: float,
    expected: Floats,
    padded: Floats,
    odds: Floats,
    past: Floats,
    oldest: int,
    table: Floats,
) -> tuple[float, float]:
    """Row SILENT of `padded` is turned into "sounding"; the last row of `odds` holds weights."""
    attacks = f32(0)
    semitone, tone = (
        f32(SEMITONE_SLIP + STRAYING_SEMITONE * straying),
        f32(STRAYING_TONE * straying),
    )
    for row in range(PITCHES):
        padded[SILENT, PADDING + row] = f32(1) - stages[SILENT, row]
    for stage in range(HELD):
        anywhere = f32(0)
        for row in range(PITCHES if stage else 0):
            padded[stage, PADDING + row] = stages[stage, row]
            anywhere += stages[stage, row]
        attacks += anywhere
        anywhere = f32(ANY_SLIP + STRAYING_ANY * straying) * min(anywhere, f32(1))
        for at in range(12, _WIDTH - 12):
            near = semitone * (padded[stage, at - 1] + padded[stage, at + 1])
            near += tone * (padded[stage, at - 2] + padded[stage, at + 2])
            near += f32(OCTAVE_SLIP) * (padded[stage, at - 12] + padded[stage, at + 12])
            odds[stage, at] = padded[stage, at] + near + anywhere
    # The habit lags by a whole attack, so that no attack counts against itself.
    habit, delayed = past[ATTACK_FRAMES], past[oldest]
    for at in range(_WIDTH):
        habit[at] += (delayed[at] + f32(1e-6) - habit[at]) * f32(1 / HABIT_FRAMES)
        delayed[at] = padded[STRUCK, at] + padded[FRESH, at] + padded[RECENT, at]
    par = f32(ATTACK_PAR + CROWD_PAR * attacks)
    for at in range(8, _WIDTH - 8):
        usual = par + f32(HABIT) * habit[at]
        usual += f32(HABIT_NEIGHBOURS) * (habit[at - 1] + habit[at + 1])
        odds[HELD, at] = f32(1) / (usual * (f32(1) - f32(1 - ATTACK_SURPRISE) * delayed[at]))
    share = f32(1 / (1 + CROWDING * attacks))
    for at in range(_WIDTH):
        struck, fresh, recent = padded[STRUCK, at], padded[FRESH, at], padded[RECENT, at]
        odds[STAGES, at] = share * (
            f32(WEIGHT_NO_ATTACK) * (f32(1) - struck - fresh - recent)
            + f32(WEIGHT_STRUCK) * struck
            + f32(WEIGHT_FRESH) * fresh
            + f32(WEIGHT_RECENT) * recent
        )
    sounding, ended = np.empty(_WIDTH, np.float32), np.empty(_WIDTH, np.float32)
    for at in range(_WIDTH):
        level = padded[SILENT, at]
        ratio = odds[SILENT, at] / (f32(SOUND_PAR) * (f32(1) - f32(1 - SOUND_SURPRISE) * level))
        weight = f32(WEIGHT_SILENT) + f32(WEIGHT_SOUNDING - WEIGHT_SILENT) * level
        sounding[at] = weight * quick_log(f32(FADED) + f32(1 - FADED) * ratio)
        # Silence costs an ended note nothing, or a long rest would wear its cell away.
        ended[at] = weight * quick_log(f32(1) + f32(OVERHELD) * ratio)
    for expectation in range(ENDED + 1):
        shares, sound = expected[expectation], ended if expectation == ENDED else sounding
        struck, fresh, recent = shares[STRUCK], shares[FRESH], shares[RECENT]
        none = f32(1) if expectation == ENDED else f32(1) - struck - fresh - recent
        for at in range(_WIDTH):
            heard = struck * odds[STRUCK, at] + fresh * odds[FRESH, at] + recent * odds[RECENT, at]
            attack = odds[STAGES, at] * quick_log(none + heard * odds[HELD, at])
            table[expectation, at] = attack + sound[at]
    most = clearest = f32(0)
    for at in range(PADDING, PADDING + PITCHES):
        most += max(table[1, at], table[5, at], table[11, at], table[SOUNDING, at], f32(0))
    for at in range(PADDING, PADDING + PITCHES):
        clearest = max(clearest, padded[SILENT, at])
    return float(most), float(clearest)
