"""Joins the frontier, the wider search and the confidence into one tracker."""

import math

import numpy as np

from follower.features.grid import HOP_S, PITCHES, STAGES
from follower.features.reference import Reference
from follower.jit import Floats
from follower.tracking import consensus, frontier, manner, search, tempo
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
PROMPT = 0.83
PROOF_S = 0.29
LONGEST_PROOF_S = 0.22
# A singer who is often off pitch also slides into notes ahead of time.
STRAYING_PROOF_S = 0.37
STRAYING_SOON = 0.51
# The answer leaves a passage when that has had under HOLD of the weight for PATIENCE_S. Patience
# is lost at a stop, and comes back over STEADY_S.
HOLD = 0.038
UNSTEADY_HOLD = 0.25
PATIENCE_S = 1.1
WIDEST_MARGIN = 4.4  # patience runs out faster, by the log of the margin, up to this many times
FIRST_STEADINESS = 0.39  # for a player who begins where they were awaited
DOUBT_UNSETTLES = 0.23
STEADY_S = 2.3

# Log chance that an attack begins a jump. Higher finds a restart sooner, and strays more.
JUMP_IN_FLOW = -7.9
JUMP_AFTER_STOP = -2.4
JUMP_WHEN_LOST = -6.7
JUMP_AT_FIRST = -4.3
CONTENT = 0.49  # the fit above which it has no doubt
OTHER_KEY_ODDS = -5.0  # once the key is known
STOP_S = 0.5  # of silence beyond what is written, for a stop to be certain
# Short of that, a stop shows as a gap that is too long, as a log ratio, and more so if it is silent.
SUSPECT_LATENESS = 0.4
CERTAIN_LATENESS = 0.74
HUSH_S = 0.27
SOUNDING_STOP = 0.26
STOP_CARRIES = 0.27  # to the next attack, in case the first was garbled
RESTING_S = 1.0  # a stop this long is reported as waiting
AUDIBLE = 0.28
# What a lead from the search starts with in the frontier.
LEAD_MOST = -2.2
LEAD_MOST_IN_FLOW = -7.0
LEAD_DISCOUNT = 2.9
LEAD_VARIANCE = 0.056
LEAD_AGE_S = 0.17
KEY_KNOWN_S = 3.0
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
            keys[estimate.shift] = 1.0
        self._count = len(keys)
        self._cells[:] = 0
        cells = self._cells[: self._count]
        cells["chord"], cells["waiting"], cells["survival"] = chord - 1, True, 1
        cells["shift"], cells["weight"] = list(keys), list(keys.values())
        cells["stretch"] = cells["base"] = math.log(estimate.usual_slowness)
        cells["variance"], cells["length_s"] = tempo.FIRST_VARIANCE, max(0, in_s - EARLY_ENTRY_S)
        cells["centre"], cells["spread"] = math.log(in_s + tempo.SLACK_S), manner.LEAST_LOOSENESS
        self._search.forget()
        self._confidence.reset()
        self._practised = self._landed = chord
        self._left = -1
        self._stopped = self._expected_s = self._hush_s = self._outvoted_s = self._steadiness = 0.0
        estimate.chord, estimate.awaited, estimate.state = chord - 1, True, "waiting"
        estimate.marked_s = self._seconds[chord - 1] + self._gaps_s[chord - 1] - SHORT_OF_CHORD_S
        self._trusted_s = self._resume_s = estimate.marked_s
        self._trusted_slowness = estimate.usual_slowness

    def hint(self, chord: int) -> None:
        """The player is probably about to go to this chord."""
        self._practised, self._stopped = min(chord, len(self._seconds) - 1), 1.0

    def change_key(self, semitones: int) -> None:
        """From now on, the same notes will be heard this much higher."""
        cells = self._cells[: self._count]
        moved = np.clip(cells["shift"] + semitones, -frontier.WIDEST_SHIFT, frontier.WIDEST_SHIFT)
        cells["shift"] = np.where(cells["waiting"] & (not self._key_known), cells["shift"], moved)

    def warm_up(self) -> None:
        """Run every kernel once. The tracker is of no use afterwards."""
        self.step(np.zeros((STAGES, PITCHES), np.float32))
        self._look_around()
        self._plant(0.0, 1, 0, 0.0)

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
            self._look_around()
        elif not self._search.quiet_s:
            self._weigh_gap()
        estimate.silent_s = 0.0 if clearest > AUDIBLE else estimate.silent_s + HOP_S
        agreed = self._read_frontier(straying)
        self._judge(gain, most, agreed)

    @property
    def _key_known(self) -> bool:
        return self._proven_s > KEY_KNOWN_S

    def _read_frontier(self, straying: float) -> float:
        """Move the estimate. Returns the share of the frontier that agrees with it."""
        estimate = self.estimate
        moving = self._outvoted_s > PATIENCE_S * self._steadiness
        consensus.agree(
            self._cells, self._count, -1 if moving else estimate.chord, self._reference.loop,
            self._steadiness, SOON_S, self.latency_s + DUE_S, self._reading,
        )  # fmt: skip
        (
            chord, shift, near, agreed, waiting, age_s, length_s, stretch, base, lateness, soon, due,
        ) = self._reading.tolist()  # fmt: skip
        chord = int(chord)
        hold = UNSTEADY_HOLD + self._steadiness * (HOLD - UNSTEADY_HOLD)
        margin = min(math.log(hold / (near + 1e-9)), WIDEST_MARGIN)
        self._outvoted_s = 0.0 if moving else max(0.0, self._outvoted_s + margin * HOP_S)
        proof_s = min(PROOF_S * (-lateness - PROMPT) + STRAYING_PROOF_S * straying, LONGEST_PROOF_S)
        if chord < 0 or (chord != estimate.chord and age_s < proof_s):
            estimate.age_s, estimate.due = estimate.age_s + HOP_S, 0.0
            return float(agreed)
        if chord != estimate.chord and chord != self._left:
            step = 1 if chord == self._following[estimate.chord] else chord - estimate.chord
            self._confidence.next_chord(step, shift == estimate.shift)
            self._left = estimate.chord
        if moving and not self._is_turn(chord):
            self._confidence.jump()
            self._landed = chord
        if estimate.awaited and waiting <= 0.5 and not moving:
            if shift == self._search.known_key and chord == self._practised:
                self._steadiness = FIRST_STEADINESS
            else:
                self._confidence.jump()
        estimate.chord, estimate.shift, estimate.awaited = chord, int(shift), waiting > 0.5
        estimate.age_s, estimate.length_s, estimate.due = age_s, length_s, due
        estimate.slowness, estimate.usual_slowness = math.exp(stretch), math.exp(base)
        if soon > SOON + STRAYING_SOON * straying and self._following[chord]:
            estimate.marked_s = self._seconds[self._following[chord]]
        else:
            gap_s = self._gaps_s[chord]
            along_s = gap_s if estimate.awaited else gap_s * age_s / (length_s + 1e-6)
            estimate.marked_s = self._seconds[chord] + min(along_s, gap_s - SHORT_OF_CHORD_S)
        return float(agreed)

    def _is_turn(self, chord: int) -> bool:
        """Whether this chord is just past a fork in the repeats that the player had reached."""
        last, reach = self.estimate.chord, consensus.REACH // 2
        near = self._reference.chords[max(0, last - reach) : last + 2]
        turns = self._reference.turns[near["turns"][0] : near["turns_end"][-1]]
        return any(0 <= chord - turn <= consensus.REACH for turn in turns.tolist())

    def _judge(self, gain: float, most: float, agreed: float) -> None:
        """Set the state and the confidence."""
        estimate, confidence = self.estimate, self._confidence
        stop_s, overdue_s = 0.0, estimate.age_s - estimate.length_s
        if overdue_s > 0:
            rest_s = max(0.0, estimate.length_s - self._rings_s[estimate.chord] * estimate.slowness)
            stop_s = min(estimate.silent_s - rest_s, overdue_s + STOP_S)
        if self._search.quiet_s < 0.2:
            self._expected_s, self._hush_s = estimate.length_s, 0.0
        elif estimate.silent_s > self._hush_s:
            self._hush_s = estimate.silent_s
        written = estimate.age_s < self._rings_s[estimate.chord] * estimate.slowness
        estimate.stopping = stop_s > STOP_S or (written and estimate.silent_s > RESTING_S)
        resting = estimate.awaited or stop_s > RESTING_S
        if resting:
            confidence.relax()
        confidence.update(gain, most, overdue_s > 0)
        estimate.confidence = confidence.fit * agreed
        estimate.state = "waiting" if resting else "lost" if confidence.lost else "following"
        if confidence.proven and agreed > 0.9:
            self._proven_s += HOP_S
            if self._key_known:
                self._search.know_key(estimate.shift)
            self._steadiness = min(1.0, self._steadiness + HOP_S / STEADY_S)
            self._trusted_s = self._resume_s = estimate.marked_s
            self._trusted_slowness = estimate.usual_slowness
            self._practised = self._landed or self._practised
            self._landed = 0
        elif estimate.silent_s < STOP_S and not resting:
            self._resume_s += HOP_S / self._trusted_slowness

    def _weigh_gap(self) -> None:
        """An attack has just ended a gap. Was that a stop?"""
        lateness = math.log((self._search.gap_s + 0.1) / (self._expected_s + 0.1))
        late = (lateness - SUSPECT_LATENESS) / CERTAIN_LATENESS
        silent = SOUNDING_STOP + (1 - SOUNDING_STOP) * min(1.0, self._hush_s / HUSH_S)
        self._stopped = max(self._stopped, min(1.0, late * silent))

    def _look_around(self) -> None:
        estimate = self.estimate
        stopped, doubt = self._stopped, max(0.0, 1 - self._confidence.fit / CONTENT)
        jump_odds = JUMP_IN_FLOW + max(
            stopped * (JUMP_AFTER_STOP - JUMP_IN_FLOW), doubt * (JUMP_WHEN_LOST - JUMP_IN_FLOW)
        )
        if estimate.awaited:
            jump_odds, stopped = JUMP_AT_FIRST, 1.0
        self._steadiness *= (1 - stopped) * (1 - DOUBT_UNSETTLES * doubt)
        self._stopped *= STOP_CARRIES
        self._search.step(
            (estimate.chord, estimate.shift),
            math.log(self._trusted_slowness),
            (self._trusted_s, self._resume_s, self._practised, stopped),
            jump_odds,
            OTHER_KEY_ODDS if self._key_known else 0.0,
            not self._key_known or not self._confidence.proven or stopped > 0.1,
        )
        leads = self._search.leads.tolist()
        most = LEAD_MOST + self._steadiness * (1 - doubt) * (LEAD_MOST_IN_FLOW - LEAD_MOST)
        discount = max(LEAD_DISCOUNT, leads[0][0] - most)
        for odds, chord, shift, stretch in leads:
            if odds < search.WORTH_A_LOOK:
                break
            self._plant(odds - discount, int(chord), int(shift), stretch)

    def _plant(self, odds: float, chord: int, shift: int, stretch: float) -> None:
        weight = math.exp(odds)
        self._count = frontier.plant(
            self._cells, self._count, self._reference.chords, (chord, shift), weight, LEAD_AGE_S,
            (stretch, LEAD_VARIANCE), self._manner,
        )  # fmt: skip
