"""Joins the frontier, the wider search and the confidence into one tracker."""

import math

import numpy as np

from follower.features.grid import HOP_S, PITCHES, STAGE_ENDS_S, STAGES
from follower.features.reference import Reference
from follower.jit import Floats
from follower.tracking import consensus, frontier, jumps, manner, search, tempo
from follower.tracking.confidence import Confidence
from follower.tracking.estimate import Estimate
from follower.tracking.evidence import Evidence

# The position steps onto a chord when it is this likely to have come, or to come this soon.
SOON = 0.66
SOON_S = 0.019
DUE_S = 0.033  # how far beyond the latency the accompanist looks
SHORT_OF_CHORD_S = 0.005  # the position waits here for a chord that is late
# A chord that comes much too early must last before it is believed: vibrato and rolled chords fake
# such attacks. The proof grows with its earliness, as a log ratio, past PROMPT.
PROMPT = 0.68
PROOF_S = 0.55
LONGEST_PROOF_S = 0.33
# A singer who is often off pitch also slides into notes ahead of time.
STRAYING_PROOF_S = 0.34
STRAYING_SOON = 0.37
# The answer leaves a passage once that has had under HOLD of the weight for PATIENCE_S, or sooner
# by the log of the margin. Both are for full steadiness; more holds the place, and a wrong one too.
HOLD = 0.025
UNSTEADY_HOLD = 0.24
PATIENCE_S = 1.0
WIDEST_MARGIN = 5.8

AUDIBLE = 0.32  # the belief in a note above which the player is not silent
STOPPING_S = 0.5  # of silence beyond what is written may be a stop,
RESTING_S = 1.0  # and this much is reported as waiting
KEY_KNOWN_S = 3.0  # of sure following
OTHER_KEY_ODDS = -5.0  # from then on
LEAD_VARIANCE = 0.045  # of the tempo that the search found
LEAD_AGE_S = 0.11  # how long ago an attack began, when the search hears of it
EARLY_ENTRY_S = 0.5  # how long before the end of an introduction the player may come in


class Tracker:
    def __init__(self, reference: Reference, slowness: float) -> None:
        self.estimate = Estimate(slowness=slowness, usual_slowness=slowness)
        self.latency_s = 0.02
        self._reference = reference
        self._seconds = reference.chords["seconds"].tolist()
        self._gaps_s = reference.chords["gap_s"].tolist()
        self._rings_s = reference.chords["ring_s"].tolist()
        self._following = reference.chords["following"].tolist()
        self._forks = reference.forks()
        self._evidence = Evidence()
        self._search = search.Search(reference)
        self._confidence = Confidence(reference.single_line)
        self._cells = np.zeros(frontier.ROOM, frontier.CELL)
        self._reading = np.zeros(consensus.FIELDS)
        self._manner = manner.first_manner()
        self._proven_s = 0.0
        self.seek(1)

    def seek(self, chord: int, in_s: float = 0.0) -> None:
        """Wait for the player at this chord. An introduction would reach it in `in_s`."""
        estimate = self.estimate
        keys = search.LINE_KEYS if self._reference.single_line else search.KEYS
        if self._key_known:
            keys = {shift: chance * math.exp(OTHER_KEY_ODDS) for shift, chance in keys.items()}
            keys[self._search.known_key] = 1.0
        self._count = len(keys)
        self._cells[:] = 0
        cells = self._cells[: self._count]
        cells["chord"], cells["waiting"], cells["survival"] = chord - 1, True, 1
        cells["unrolled"] = -1
        cells["shift"], cells["weight"] = list(keys), list(keys.values())
        cells["stretch"] = cells["base"] = math.log(estimate.usual_slowness)
        cells["variance"], cells["length_s"] = tempo.FIRST_VARIANCE, max(0, in_s - EARLY_ENTRY_S)
        cells["centre"], cells["spread"] = math.log(in_s + tempo.SLACK_S), manner.LEAST_LOOSENESS
        self._search.forget()
        self._confidence.reset()
        self._left, self._outvoted_s = -1, 0.0
        estimate.chord, estimate.awaited, estimate.state = chord - 1, True, "waiting"
        estimate.marked_s = self._seconds[chord - 1] + self._gaps_s[chord - 1] - SHORT_OF_CHORD_S
        self._jumps = jumps.Jumps(chord, estimate)

    def hint(self, chord: int) -> None:
        """The player is probably about to go to this chord."""
        self._jumps.hint(chord)

    def change_key(self, semitones: int) -> None:
        """From now on, the same notes will be heard this much higher."""
        cells = self._cells[: self._count]
        moved = np.clip(cells["shift"] + semitones, -frontier.WIDEST_SHIFT, frontier.WIDEST_SHIFT)
        cells["shift"] = np.where(cells["waiting"] & (not self._key_known), cells["shift"], moved)

    def warm_up(self) -> None:
        """Run every kernel once. The tracker is of no use afterwards."""
        self.step(np.zeros((STAGES, PITCHES), np.float32))
        self._look_around()
        self._plant(1.0, 1, 0, 0.0)

    def step(self, stages: Floats) -> None:
        """Take in one frame, and update `estimate`."""
        reference, estimate = self._reference, self.estimate
        straying = self._manner.item(manner.STRAYING) if reference.single_line else 0.0
        most, clearest = self._evidence.weigh(stages, straying)
        self._count, gain = frontier.advance(
            self._cells, self._count, reference.chords, reference.notes, reference.turns,
            self._evidence.table, self._evidence.heard, self._manner, reference.single_line,
        )  # fmt: skip
        if self._search.hear(stages):
            if not self._is_ornament():
                self._look_around()
        elif not self._search.quiet_s:
            self._jumps.weigh_gap(self._search.gap_s)
        estimate.silent_s = 0.0 if clearest > AUDIBLE else estimate.silent_s + HOP_S
        self._judge(gain, most, *self._read_frontier(straying))

    @property
    def _key_known(self) -> bool:
        return self._proven_s > KEY_KNOWN_S

    def _read_frontier(self, straying: float) -> tuple[float, float]:
        """Move the estimate. Returns the shares of the frontier that are at it and near it."""
        estimate = self.estimate
        at_fork = self._forks[estimate.chord]
        moving = self._outvoted_s > (0.0 if at_fork else PATIENCE_S * self._jumps.steadiness)
        consensus.agree(
            self._cells, self._count, -1 if moving else estimate.chord, self._reference.loop,
            self._jumps.steadiness, SOON_S, self.latency_s + DUE_S, self._reading,
        )  # fmt: skip
        (
            chord, shift, near, agreed, waiting, age_s, length_s, stretch, base, lateness,
            soon, due,
        ) = self._reading.tolist()  # fmt: skip
        chord = int(chord)
        hold = UNSTEADY_HOLD + self._jumps.steadiness * (HOLD - UNSTEADY_HOLD)
        margin = min(math.log(hold / (near + 1e-9)), WIDEST_MARGIN)
        self._outvoted_s = 0.0 if moving else max(0.0, self._outvoted_s + margin * HOP_S)
        proof_s = min(PROOF_S * (-lateness - PROMPT) + STRAYING_PROOF_S * straying, LONGEST_PROOF_S)
        unproven = chord != estimate.chord and age_s < proof_s
        if chord < 0 or unproven or (at_fork and self._outvoted_s):
            estimate.age_s, estimate.due = estimate.age_s + HOP_S, 0.0
            return agreed, near
        if chord != estimate.chord:
            self._leave_for(chord, int(shift), moving)
        estimate.chord, estimate.shift, estimate.awaited = chord, int(shift), waiting > 0.5
        estimate.age_s, estimate.length_s, estimate.due = age_s, length_s, due
        estimate.slowness, estimate.usual_slowness = math.exp(stretch), math.exp(base)
        if soon > SOON + STRAYING_SOON * straying and self._following[chord]:
            estimate.marked_s = self._seconds[self._following[chord]]
        else:
            gap_s = self._gaps_s[chord]
            along_s = gap_s if estimate.awaited else gap_s * age_s / (length_s + 1e-6)
            estimate.marked_s = self._seconds[chord] + min(along_s, gap_s - SHORT_OF_CHORD_S)
        return agreed, near

    def _leave_for(self, chord: int, shift: int, moving: bool) -> None:
        """Account for a change of answer. `moving` says that it is to another passage."""
        estimate, confidence = self.estimate, self._confidence
        estimate.restarted |= self._forks[estimate.chord]
        if chord != self._left:  # wavering between two chords proves nothing
            step = 1 if chord == self._following[estimate.chord] else chord - estimate.chord
            confidence.next_chord(step, shift == estimate.shift)
            self._left = estimate.chord
        if moving and not self._is_turn(chord):
            self._jumps.land(chord)
            estimate.restarted = self._jumps.restarting
            confidence.jump(estimate.restarted and self._key_known)
        elif estimate.awaited and not moving:
            if shift == self._search.known_key and chord == self._jumps.practised:
                self._jumps.begin()
                confidence.begin()
            else:
                confidence.jump(False)

    def _is_turn(self, chord: int) -> bool:
        """Whether this chord is just past a fork in the repeats that the player had reached."""
        last, reach = self.estimate.chord, consensus.REACH // 2
        near = self._reference.chords[max(0, last - reach) : last + 2]
        turns = self._reference.turns[near["turns"][0] : near["turns_end"][-1]]
        return any(0 <= chord - turn <= consensus.REACH for turn in turns.tolist())

    def _judge(self, gain: float, most: float, agreed: float, near: float) -> None:
        """Set the state and the confidence."""
        estimate, confidence = self.estimate, self._confidence
        ring_s = self._rings_s[estimate.chord] * estimate.slowness
        stop_s, overdue_s = 0.0, estimate.age_s - estimate.length_s
        if overdue_s > 0:
            rest_s = max(0.0, estimate.length_s - ring_s)
            stop_s = min(estimate.silent_s - rest_s, overdue_s + STOPPING_S)
        broken_off = estimate.age_s < ring_s and estimate.silent_s > RESTING_S
        estimate.stopping = stop_s > STOPPING_S or broken_off
        resting = estimate.awaited or stop_s > RESTING_S
        if resting:
            confidence.relax()
        confidence.update(gain, most, overdue_s > 0)
        estimate.confidence, estimate.passage = confidence.fit * agreed, confidence.fit * near
        estimate.state = "waiting" if resting else "lost" if confidence.lost else "following"
        sure = confidence.proven and agreed > 0.9
        self._jumps.watch(estimate, self._search.quiet_s, sure)
        if sure:
            self._proven_s += HOP_S
            if self._key_known:
                self._search.know_key(estimate.shift)

    def _is_ornament(self) -> bool:
        """Whether the attack just heard could be a trill on the note that is being held."""
        estimate, reference = self.estimate, self._reference
        if estimate.awaited or self._jumps.stopped > 0.1 or estimate.age_s > estimate.length_s:
            return False
        top = reference.notes["row"].item(reference.chords["struck_end"].item(estimate.chord) - 1)
        above = self._search.loudest_row - top - estimate.shift
        held = estimate.length_s > frontier.TRILL_S and estimate.age_s > STAGE_ENDS_S[-1]
        return bool(held and 0 <= above <= 2)

    def _look_around(self) -> None:
        estimate, confidence = self.estimate, self._confidence
        widely = not (self._key_known and confidence.proven) or self._jumps.stopped > 0.1
        jump_odds, lead_most, haunts = self._jumps.price(estimate.awaited, confidence.fit)
        self._search.step(
            (estimate.chord, estimate.shift),
            math.log(self._jumps.slowness),
            haunts,
            jump_odds,
            OTHER_KEY_ODDS if self._key_known else 0.0,
            widely,
        )
        leads = self._search.leads.tolist()
        discount = max(jumps.LEAD_DISCOUNT, leads[0][0] - lead_most)
        for odds, chord, shift, stretch in leads:
            if odds < search.WORTH_A_LOOK:
                break
            self._plant(math.exp(odds - discount), int(chord), int(shift), stretch)

    def _plant(self, weight: float, chord: int, shift: int, stretch: float) -> None:
        self._count = frontier.plant(
            self._cells, self._count, self._reference.chords, (chord, shift), weight, LEAD_AGE_S,
            (stretch, LEAD_VARIANCE), self._manner,
        )  # fmt: skip
