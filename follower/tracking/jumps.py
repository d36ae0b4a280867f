"""How likely the player is to jump just now, and where to. Places are marked seconds."""

import math

from follower.features.grid import HOP_S
from follower.tracking.estimate import Estimate

# Log chance that an attack begins a jump. Higher finds a restart sooner, and strays more.
IN_FLOW = -9.5
AFTER_STOP = -2.3
WHEN_LOST = -8.5
AT_FIRST = -5.6
# The log weight with which the best lead enters the frontier, and the least it is marked down by.
LEAD_MOST = -4.1
LEAD_MOST_IN_FLOW = -6.9
LEAD_DISCOUNT = 3.7

# Pedal and room hide a short stop. It shows as a gap that is too long, as a log ratio: from the
# first figure on, and surely when longer by the second.
SUSPECT_LATENESS = 0.63
CERTAIN_LATENESS = 0.67
HUSH_S = 0.27  # of silence in that gap; with none, it counts for SOUNDING_STOP
SOUNDING_STOP = 0.28
STOP_CARRIES = 0.2  # to the next attack, in case the first was garbled
BEGUN_ELSEWHERE = 0.2  # a first note that fits the awaited place counts as this much of a stop
RESTART_ATTACKS = 12  # a jump within this many attacks of a stop is a restart

# Steadiness, from 0 to 1, is how hard it is to dislodge the answer. A stop takes it all away.
FIRST_STEADINESS = 0.47  # for a player who begins where they were awaited
STEADY_S = 1.5  # of sure following wins it back
DOUBT_UNSETTLES = 0.16  # the share lost at each attack that does not fit
CONTENT = 0.48  # the fit above which there is no doubt


class Jumps:
    def __init__(self, chord: int, estimate: Estimate) -> None:
        """The player is awaited at `chord`."""
        self.steadiness = 0.0
        self.stopped = 0.0  # the chance that the newest attack ended a stop
        self.practised = chord  # where the last run that proved itself began
        self.slowness = estimate.usual_slowness  # when last surely followed
        self._landed = chord
        self._trusted_s = self._resume_s = estimate.marked_s
        self._expected_s = self._hush_s = 0.0
        self._attacks_since_stop = 0

    @property
    def restarting(self) -> bool:
        return self._attacks_since_stop < RESTART_ATTACKS

    def begin(self) -> None:
        self.steadiness = FIRST_STEADINESS
        self.stopped = min(self.stopped, BEGUN_ELSEWHERE)

    def land(self, chord: int) -> None:
        self._landed = chord

    def hint(self, chord: int) -> None:
        self.practised, self.stopped = chord, 1.0

    def watch(self, estimate: Estimate, quiet_s: float, sure: bool) -> None:
        """Take in one frame. `quiet_s` is the time since the last attack."""
        if quiet_s < 0.2:
            self._expected_s, self._hush_s = estimate.length_s, 0.0
        elif estimate.silent_s > self._hush_s:
            self._hush_s = estimate.silent_s
        if sure:
            self.steadiness = min(1.0, self.steadiness + HOP_S / STEADY_S)
            self._trusted_s = self._resume_s = estimate.marked_s
            self.slowness, self.practised = estimate.usual_slowness, self._landed
        elif estimate.silent_s < 0.5 and estimate.state != "waiting":
            self._resume_s += HOP_S / self.slowness

    def weigh_gap(self, gap_s: float) -> None:
        """An attack has just ended this gap. Was it a stop?"""
        lateness = math.log((gap_s + 0.1) / (self._expected_s + 0.1))
        late = (lateness - SUSPECT_LATENESS) / CERTAIN_LATENESS
        silent = SOUNDING_STOP + (1 - SOUNDING_STOP) * min(1.0, self._hush_s / HUSH_S)
        self.stopped = max(self.stopped, min(1.0, late * silent))

    def price(
        self, awaited: bool, fit: float
    ) -> tuple[float, float, tuple[float, float, int, float]]:
        """Once for each attack: the odds of a jump, of its best lead, and Search.step's haunts."""
        stopped, doubt = 1.0 if awaited else self.stopped, max(0.0, 1 - fit / CONTENT)
        odds = IN_FLOW + max(stopped * (AFTER_STOP - IN_FLOW), doubt * (WHEN_LOST - IN_FLOW))
        self.steadiness *= (1 - stopped) * (1 - DOUBT_UNSETTLES * doubt)
        self.stopped *= STOP_CARRIES
        self._attacks_since_stop = 0 if stopped > 0.3 else self._attacks_since_stop + 1
        lead = LEAD_MOST + self.steadiness * (1 - doubt) * (LEAD_MOST_IN_FLOW - LEAD_MOST)
        haunts = (self._trusted_s, self._resume_s, self.practised, stopped)
        return AT_FIRST if awaited else odds, lead, haunts
