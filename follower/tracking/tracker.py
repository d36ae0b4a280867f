"""Joins the frontier, the wider search and the confidence into one tracker."""

import math

import numpy as np

from follower.features.grid import HOP_S, PITCHES, STAGES
from follower.features.reference import Reference
from follower.jit import Floats
from follower.tracking import consensus, frontier, search, tempo
from follower.tracking.confidence import Confidence
from follower.tracking.estimate import Estimate
from follower.tracking.evidence import Evidence

# The position steps onto a chord when it is this likely to have come, or to come this soon.
SOON = 0.69
SOON_S = 0.019
PROMPT = 0.25
PROOF_S = 0.4
LONGEST_PROOF_S = 0.25
HOLD = 0.1
PATIENCE_S = 0.3
STEADY_S = 3.0
DUE_S = 0.03
SHORT_OF_CHORD_S = 0.005  # the position waits here for a chord that is late

FIRST_LOOSENESS = 0.1  # how far gaps stray from the tempo, as a fraction; learned from there
LOOSENESS_GAIN = 0.04
LOOSENESS_SCALE = 0.81
LEAST_LOOSENESS = 0.032

# Log chance that an attack begins a jump: in full flow, after a stop, and when lost.
JUMP_IN_FLOW = -14.0
JUMP_AFTER_STOP = -1.0
JUMP_WHEN_LOST = -8.0
JUMP_AT_FIRST = -4.0
STOP_S = 0.5  # of silence beyond what is written
OTHER_KEY_ODDS = -8.0  # once the key is known
LEAD_MOST = -1.0
LEAD_DISCOUNT = 0.0
LEAD_VARIANCE = 0.06
LEAD_AGE_S = 0.05
EARLY_ENTRY_S = 0.5
AUDIBLE = 0.3
RESTING_S = 1.0


class Tracker:
    def __init__(self, reference: Reference, slowness: float) -> None:
        self.estimate = Estimate(slowness=slowness, usual_slowness=slowness)
        self.latency_s = 0.02
        self._cells = np.zeros(frontier.ROOM, frontier.CELL)
        self._count = 0
        self._looseness = FIRST_LOOSENESS
        self._key_known = False
        self._stop_s = 0.0
        self._reference = reference
        self._evidence = Evidence(reference.single_line)
        self._search = search.Search(reference)
        self._confidence = Confidence()
        self._seconds = reference.chords["seconds"].tolist()
        self._gaps_s = reference.chords["gap_s"].tolist()
        self._following = reference.chords["following"].tolist()
        self._ring_s = reference.chords["ring_s"].tolist()
        self.seek(1)

    def seek(self, chord: int, in_s: float = 0.0) -> None:
        """Wait for the player at this chord, which is `in_s` away if an introduction leads to it."""
        estimate = self.estimate
        keys = search.LINE_KEYS if self._reference.single_line else search.KEYS
        if self._key_known:
            keys = {shift: chance * math.exp(OTHER_KEY_ODDS) for shift, chance in keys.items()}
            keys[estimate.shift] = 1.0
        self._count = len(keys)
        cells = self._cells[: self._count]
        cells["chord"], cells["waiting"], cells["surprise"] = chord - 1, True, 0
        cells["shift"], cells["weight"] = list(keys), list(keys.values())
        cells["stretch"] = cells["base"] = math.log(estimate.usual_slowness)
        cells["variance"] = tempo.FIRST_VARIANCE
        cells["age_s"], cells["length_s"], cells["survival"] = 0, max(0, in_s - EARLY_ENTRY_S), 1
        cells["centre"], cells["spread"] = math.log(in_s + tempo.SLACK_S), 0.03
        self._outvoted_s = self._steadiness = 0.0
        self._practised = chord
        estimate.awaited = True
        self._search.forget()
        self._confidence.reset()
        estimate.chord, estimate.state = chord - 1, "waiting"
        estimate.marked_s = self._seconds[chord - 1] + self._gaps_s[chord - 1] - SHORT_OF_CHORD_S

    def warm_up(self) -> None:
        """Run every kernel once. The tracker is of no use afterwards."""
        self.step(np.zeros((STAGES, PITCHES), np.float32))
        self._look_around()
        self._plant(0.0, 1, 0, 0.0)

    def change_key(self, semitones: int) -> None:
        """From now on, the same notes will be heard this much higher."""
        cells = self._cells[: self._count]
        moved = np.clip(cells["shift"] + semitones, -frontier.WIDEST_SHIFT, frontier.WIDEST_SHIFT)
        cells["shift"] = np.where(cells["waiting"] & (not self._key_known), cells["shift"], moved)

    def hint(self, chord: int) -> None:
        """The player is probably about to go to this chord."""
        self._practised, self._stop_s = min(chord, len(self._seconds) - 1), STOP_S

    def step(self, stages: Floats) -> None:
        """Take in one frame, and update `estimate`."""
        reference, estimate, table = self._reference, self.estimate, self._evidence.table
        self._evidence.weigh(stages)
        self._count, gain = frontier.advance(
            self._cells, self._count, reference.chords, reference.notes, reference.turns, table,
            self._looseness, reference.single_line,
        )  # fmt: skip
        if self._search.hear(stages):
            self._look_around()
        patience_s = PATIENCE_S * self._steadiness
        (
            chord, shift, agreed, waiting, age_s, length_s, spread, stretch, base,
            soon, due, settled, surprise, lateness, near,
        ) = consensus.agree(
            self._cells, self._count, estimate.chord, reference.loop, self._outvoted_s > patience_s, SOON_S, self.latency_s + DUE_S
        )  # fmt: skip
        if settled > 1e-3:
            change = LOOSENESS_GAIN * (LOOSENESS_SCALE * surprise - settled * self._looseness)
            self._looseness = max(LEAST_LOOSENESS, self._looseness + change)
        unproven = age_s < min(PROOF_S * (-lateness - PROMPT), LONGEST_PROOF_S)
        if chord < 0 or (chord != estimate.chord and unproven):
            shift, spread = estimate.shift, estimate.spread
            stretch, base = math.log(estimate.slowness), math.log(estimate.usual_slowness)
            chord, age_s, length_s = estimate.chord, estimate.age_s + HOP_S, estimate.length_s
            soon = due = 0.0
        estimate.shift, estimate.spread, estimate.due = shift, spread, due
        self._outvoted_s = self._outvoted_s + HOP_S if near < HOLD else 0.0
        self._steadiness = min(
            1.0, self._steadiness + HOP_S / STEADY_S * (near > 0.9) * (not estimate.awaited)
        )
        jumped = abs(chord - estimate.chord) > consensus.REACH
        estimate.chord, estimate.age_s, estimate.length_s = chord, age_s, length_s
        estimate.slowness, estimate.usual_slowness = math.exp(stretch), math.exp(base)
        estimate.awaited = waiting > 0.5

        most, attacks, clearest = consensus.survey(stages, table)
        estimate.silent_s = 0.0 if clearest > AUDIBLE else estimate.silent_s + HOP_S
        written_rest_s = max(0.0, length_s - self._ring_s[chord] * estimate.slowness)
        if age_s < length_s:
            stop_s = 0.0
        else:
            stop_s = min(estimate.silent_s - written_rest_s, age_s - length_s + 0.3)
        self._stop_s, estimate.stopping = max(self._stop_s, stop_s), stop_s > STOP_S
        self._confidence.update(gain, most, attacks, agreed, jumped)
        estimate.confidence = self._confidence.value
        self._key_known |= self._confidence.established
        self.debug = (gain, most, attacks, agreed, clearest, self._count, self._looseness)
        if self._confidence.lost:
            estimate.state = "lost"
        else:
            resting = estimate.awaited or stop_s > RESTING_S
            estimate.state = "waiting" if resting else "following"

        if soon > SOON and self._following[chord]:
            estimate.marked_s = self._seconds[self._following[chord]]
        else:
            gap_s = self._gaps_s[chord]
            along_s = gap_s if estimate.awaited else gap_s * age_s / (length_s + 1e-6)
            estimate.marked_s = self._seconds[chord] + min(along_s, gap_s - SHORT_OF_CHORD_S)

    def _look_around(self) -> None:
        estimate = self.estimate
        stopped = min(1.0, self._stop_s / STOP_S)
        jump_odds = JUMP_IN_FLOW + stopped * (JUMP_AFTER_STOP - JUMP_IN_FLOW)
        if estimate.awaited or estimate.chord <= self._practised + 1:
            jump_odds = max(jump_odds, JUMP_AT_FIRST)
        doubt = self._confidence.doubt
        jump_odds = max(jump_odds, JUMP_IN_FLOW + doubt * (JUMP_WHEN_LOST - JUMP_IN_FLOW))
        self._steadiness *= 1 - stopped
        self._stop_s = 0.0
        self._search.step(
            (estimate.chord, estimate.shift),
            math.log(estimate.usual_slowness),
            self._practised,
            jump_odds,
            OTHER_KEY_ODDS if self._key_known else 0.0,
            not self._key_known or doubt > 0.3 or stopped > 0.5,
        )
        for odds, chord, shift, stretch in self._search.leads.tolist():
            if odds < search.WORTH_A_LOOK:
                break
            self._plant(odds, int(chord), int(shift), stretch)

    def _plant(self, odds: float, chord: int, shift: int, stretch: float) -> None:
        self._count = frontier.plant(
            self._cells, self._count, self._reference.chords, (chord, shift),
            math.exp(min(odds - LEAD_DISCOUNT, LEAD_MOST)), LEAD_AGE_S, (stretch, LEAD_VARIANCE),
            self._looseness,
        )  # fmt: skip
